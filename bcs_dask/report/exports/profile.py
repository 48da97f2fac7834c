"""What every export starts from: the fractions at one rank, with taxonomy and sample data."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import pandas as pd
import xarray as xr
from scipy.sparse import csr_array

from bcs_dask.report.composition import (
    by_abundance,
    fractions_at,
    lineage_names,
    ranks_down_to,
    taxon_labels,
)
from bcs_dask.results.reading import abundance_table, samples_table


@dataclass(frozen=True)
class Profile:
    """Failed samples are left out: to other programs they would be samples of no bacteria."""

    fractions: csr_array  # (taxon, sample)
    taxonomy: pd.DataFrame  # indexed by taxon; its name at each rank, or empty
    samples: pd.DataFrame  # indexed by sample; the other columns of samples.tsv

    def renamed(self, clean: Callable[[str], str]) -> "Profile":
        """With the identifiers and column names that a format allows, still distinct."""
        samples = self.samples.set_axis(distinct(self.samples.index, clean))
        return replace(
            self,
            taxonomy=self.taxonomy.set_axis(distinct(self.taxonomy.index, clean)),
            samples=samples.set_axis(distinct(samples.columns, clean), axis="columns"),
        )

    def prefixed_lineages(self) -> list[list[str]]:
        """Each taxon's lineage as ``["d__Bacteria", "p__Bacillota", ...]``."""
        return [
            [f"{rank[0]}__{name}" for rank, name in zip(self.taxonomy.columns, names, strict=True)]
            for names in self.taxonomy.to_numpy()
        ]


def make_profile(ds: xr.Dataset, rank: str) -> Profile:
    abundance = abundance_table(ds)
    found = fractions_at(abundance, rank)
    names = lineage_names(abundance)[ranks_down_to(rank)]
    names.index = pd.Index(taxon_labels(names, rank))
    taxonomy = names[~names.index.duplicated()].loc[by_abundance(found)]
    samples = samples_table(ds).set_index("sample")
    samples = samples[samples["status"] != "failed"]
    places = taxonomy.index.get_indexer(found["taxon"]), samples.index.get_indexer(found["sample"])
    fractions = csr_array((found["fraction"], places), shape=(len(taxonomy), len(samples)))
    fractions.eliminate_zeros()
    return Profile(fractions, taxonomy, samples)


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
