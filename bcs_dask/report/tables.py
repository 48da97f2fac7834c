"""A run's tables and sequences, as the files that lie beside its store."""

from collections.abc import Mapping
from io import BytesIO

import pandas as pd
import xarray as xr

from bcs_dask.report.composition import lineage_names
from bcs_dask.report.tsv import one_line, to_tsv
from bcs_dask.results.output_names import CHANGED_IDS
from bcs_dask.results.own_sequences import own_sequences
from bcs_dask.results.reading import abundance_table, samples_table, variants_table
from bcs_dask.results.schema import CHANGED_VARIANTS
from bcs_dask.taxonomy.lineage import join_lineage

ABUNDANCE, SAMPLES = "abundance.tsv", "samples.tsv"
VARIANTS, FASTA = "variants.tsv", "variants.fasta"
OWN_FASTA, OWN_FASTQ = "sequences.fasta", "sequences.fastq"


def table_files(ds: xr.Dataset) -> dict[str, bytes]:
    variants = named_variants(ds)
    headers = (variants["variant"] + " " + variants["name"]).str.strip() if len(variants) else []
    return {
        ABUNDANCE: to_tsv(abundance_table(ds)).encode(),
        SAMPLES: to_tsv(samples_table(ds)).encode(),
        VARIANTS: to_tsv(variants.drop(columns="sequence")).encode(),
        FASTA: to_fasta(dict(zip(headers, variants["sequence"], strict=True))),
    }


def further_files(ds: xr.Dataset) -> dict[str, bytes]:
    """Those that only some batches have: the rows' own sequences, and the ids that changed."""
    fasta, fastq = BytesIO(), BytesIO()
    for own in own_sequences(ds):
        header = one_line(f"{own.sequence_id} {own.label}")
        fasta.write(to_fasta({header: own.own_sequence}))
        fastq.write(f"@{header}\n{own.own_sequence}\n+\n{own.qualities}\n".encode())
    files = {OWN_FASTA: fasta.getvalue(), OWN_FASTQ: fastq.getvalue()} if fasta.tell() else {}
    if changed := ds.attrs.get(CHANGED_VARIANTS):
        table = pd.DataFrame(changed, columns=["old_variant", "variant"]).drop_duplicates()
        files[CHANGED_IDS] = to_tsv(table).encode()
    return files


def named_variants(ds: xr.Dataset) -> pd.DataFrame:
    """The table of variants, each with its lineage only as far down as its name holds."""
    variants = variants_table(ds)
    paths = lineage_names(variants.assign(genus="")).to_numpy().tolist()
    lineages = [join_lineage(path) if any(path) else "" for path in paths]
    return variants.assign(lineage=pd.Series(lineages, dtype=str))


def to_fasta(sequences: Mapping[str, str]) -> bytes:
    """Each sequence on one line, under its header."""
    return "".join(
        f">{one_line(name)}\n{letters}\n" for name, letters in sequences.items()
    ).encode()
