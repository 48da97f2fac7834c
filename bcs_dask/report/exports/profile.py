"""What every export starts from: the fractions at one rank, with taxonomy and sample data."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import pandas as pd
import xarray as xr
from scipy.sparse import csr_array

from bcs_dask.report.composition import (
    VARIANT,
    by_abundance,
    fractions_at,
    has_counts,
    lineage_names,
    ranks_down_to,
    taxon_labels,
)
from bcs_dask.results.reading import abundance_table, samples_table, variants_table
from bcs_dask.results.schema import LIST_SEPARATOR
from bcs_dask.taxonomy.lineage import RANKS, SPECIES


@dataclass(frozen=True)
class Profile:
    """Samples without members are left out: other programs cannot scale a sum of zero."""

    fractions: csr_array  # (taxon, sample)
    amounts: csr_array  # counts of reads where every member has them, else the fractions
    taxonomy: pd.DataFrame  # indexed by taxon; its name at each rank, or empty
    samples: pd.DataFrame  # indexed by sample; the other columns of samples.tsv
    variants: list[str]  # each taxon's most abundant one, or empty
    sequences: list[str]  # of those variants
    labels: list[str]  # of each taxon's members, joined by |; none above the species

    def renamed(self, clean: Callable[[str], str]) -> "Profile":
        """With the identifiers and column names that a format allows, still distinct."""
        samples = self.samples.set_axis(distinct(self.samples.index, clean))
        return replace(
            self,
            taxonomy=self.taxonomy.set_axis(distinct(self.taxonomy.index, clean)),
            samples=samples.set_axis(distinct(samples.columns, clean), axis="columns"),
        )

    def sequenced(self, labels: Iterable[str]) -> dict[str, str]:
        """The sequences of the taxa that have one, given a label for each taxon."""
        pairs = zip(labels, self.sequences, strict=True)
        return {label: sequence.upper() for label, sequence in pairs if sequence}

    def prefixed_lineages(self) -> list[list[str]]:
        """Each taxon's lineage as ``["d__Bacteria", "p__Bacillota", ...]``."""
        return [
            [f"{rank[0]}__{name}" for rank, name in zip(self.taxonomy.columns, names, strict=True)]
            for names in self.taxonomy.to_numpy()
        ]


def make_profile(ds: xr.Dataset, rank: str) -> Profile:
    abundance = abundance_table(ds)
    found, names = fractions_at(abundance, rank), lineage_names(abundance)
    labels = taxon_labels(abundance, names, rank)
    names = names[ranks_down_to(rank)].set_axis(pd.Index(labels))
    by_variant = variants_table(ds).set_index("variant")
    if rank == VARIANT:  # Its rows may have different names, so its own come first.
        names = pd.concat([lineage_names(by_variant.assign(genus="")), names])
    taxonomy = names[~names.index.duplicated()].loc[by_abundance(found)]
    samples = samples_table(ds).set_index("sample")
    samples = samples[samples.index.isin(found["sample"])]
    places = taxonomy.index.get_indexer(found["taxon"]), samples.index.get_indexer(found["sample"])
    fractions, amounts = (
        csr_array((found[column], places), shape=(len(taxonomy), len(samples)))
        for column in ("fraction", "reads" if has_counts(abundance) else "fraction")
    )
    fractions.eliminate_zeros()
    amounts.eliminate_zeros()
    rows = abundance.assign(taxon=labels)[abundance["variant"] != ""]
    totals = rows.groupby(["taxon", "variant"])["fraction"].sum()
    largest = dict(totals.sort_values(kind="stable").index)
    variants = [largest.get(taxon, "") for taxon in taxonomy.index]
    sequence_of = by_variant["sequence"].to_dict()
    sequences = [sequence_of.get(variant, "") for variant in variants]
    label_of = _labels_by_taxon(abundance, labels)
    if rank == VARIANT:
        label_of |= by_variant["label"].to_dict()
    has_labels = rank in (RANKS[SPECIES], VARIANT)
    own_labels = [label_of[taxon] for taxon in taxonomy.index if has_labels]
    return Profile(fractions, amounts, taxonomy, samples, variants, sequences, own_labels)


def _labels_by_taxon(abundance: pd.DataFrame, taxa: pd.Series) -> dict[str, str]:
    """The most abundant first."""
    totals = abundance.groupby([taxa, "label"])["fraction"].sum()
    found = defaultdict(list)
    for taxon, label in totals.sort_values(ascending=False, kind="stable").index:
        found[taxon].append(label)
    return {taxon: LIST_SEPARATOR.join(labels) for taxon, labels in found.items()}


def distinct_in_any_case(columns: Iterable[str]) -> list[str]:
    """For readers that take Status for status. Ours come first, so the sheet's are renamed."""
    names = list(columns)
    given, taken = {name.casefold() for name in names}, set()
    for place, own in enumerate(names):
        name = own
        while name.casefold() in taken or (name != own and name.casefold() in given):
            name = f"sheet_{name}"
        names[place] = name
        taken.add(name.casefold())
    return names


def distinct(names: Iterable[str], clean: Callable[[str], str]) -> list[str]:
    """Cleaned names. One that cleaning makes equal to another gets ``_2``, ``_3`` and so on."""
    cleaned = {name: clean(name) for name in names}
    taken = {name for name, new in cleaned.items() if new == name}
    for name, stem in cleaned.items():
        if stem != name:
            new, copy = stem, 1
            while new in taken:
                copy += 1
                new = f"{stem}_{copy}"
            cleaned[name] = new
            taken.add(new)
    return list(cleaned.values())
