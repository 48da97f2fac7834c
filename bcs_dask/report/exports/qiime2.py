"""QIIME 2's feature table, taxonomy, metadata, sequences and tree."""

import re
from dataclasses import replace

import pandas as pd

from bcs_dask.report.exports.biom import biom_file
from bcs_dask.report.exports.profile import Profile, distinct, distinct_in_any_case
from bcs_dask.report.exports.sequences import sequence_files
from bcs_dask.report.tsv import defuse, to_tsv

# Headers of the identifier column, which no identifier and no other column may bear.
_RESERVED = {"", "id", "sample_name"} | {
    f"{kind}{joint}id" for kind in ("sample", "feature") for joint in ("", " ", "-")
}


def qiime2_files(profile: Profile) -> dict[str, bytes]:
    profile = profile.renamed(_identifier)
    if any(profile.sequences):  # in FASTA, an identifier ends at its first space
        features = distinct(profile.taxonomy.index, lambda name: re.sub(r"\s", "_", name))
        profile = replace(profile, taxonomy=profile.taxonomy.set_axis(features))
    lineages = [
        "; ".join(name.replace(";", ",") for name in lineage)
        for lineage in profile.prefixed_lineages()
    ]
    taxonomy = pd.DataFrame({"Feature ID": profile.taxonomy.index, "Taxon": lineages})
    if profile.labels:
        taxonomy["Label"] = profile.labels
    metadata = profile.samples.set_axis(distinct_in_any_case(profile.samples), axis="columns")
    return {
        "feature-table.biom": biom_file(replace(profile, samples=profile.samples[[]])),
        "taxonomy.tsv": to_tsv(taxonomy).encode(),
        "metadata.tsv": to_tsv(metadata.reset_index(names="sample-id")).encode(),
    } | sequence_files(profile.sequenced(profile.taxonomy.index))


def _identifier(name: str) -> str:
    """QIIME 2 strips spaces from a cell, and takes a row that starts with # for a comment."""
    name = name.strip()
    return f"_{name}" if name.startswith("#") or name.lower() in _RESERVED else defuse(name)
