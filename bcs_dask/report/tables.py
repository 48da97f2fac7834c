"""A run's tables and sequences, as the files that lie beside its store."""

from collections.abc import Mapping

import xarray as xr

from bcs_dask.report.tsv import one_line, to_tsv
from bcs_dask.results.reading import abundance_table, samples_table, variants_table

ABUNDANCE, SAMPLES = "abundance.tsv", "samples.tsv"
VARIANTS, FASTA = "variants.tsv", "variants.fasta"


def table_files(ds: xr.Dataset) -> dict[str, bytes]:
    variants = variants_table(ds)
    headers = (variants["variant"] + " " + variants["name"]).str.strip() if len(variants) else []
    return {
        ABUNDANCE: to_tsv(abundance_table(ds)).encode(),
        SAMPLES: to_tsv(samples_table(ds)).encode(),
        VARIANTS: to_tsv(variants.drop(columns="sequence")).encode(),
        FASTA: to_fasta(dict(zip(headers, variants["sequence"], strict=True))),
    }


def to_fasta(sequences: Mapping[str, str]) -> bytes:
    """Each sequence on one line, under its header."""
    return "".join(
        f">{one_line(name)}\n{letters}\n" for name, letters in sequences.items()
    ).encode()
