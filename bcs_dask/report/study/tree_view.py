"""The page's tree: the variants among their nearest type strains."""

from typing import Any

import pandas as pd
import xarray as xr

from bcs_dask.phylogeny.tree import Join, tree_of
from bcs_dask.report.lookups import Records
from bcs_dask.report.study.new_species import near_species, nearest_strains

MOST_VARIANTS = 150  # the most abundant; more are no longer read on a page
_SPECIES_COMPARED, _STRAINS_SHOWN = 3, 2  # for each variant


def tree_view(ds: xr.Dataset, variants: pd.DataFrame, type_strains: Records) -> dict[str, Any]:
    """Its tips are the variants' ids, and then each type strain's species and record."""
    rows = list(variants.head(MOST_VARIANTS).itertuples())
    near = [near_species(row)[:_SPECIES_COMPARED] for row in rows]
    records = type_strains({name for own in near for name in own}, ds.attrs.get("provenance", {}))
    strains: dict[str, str] = {}  # one record for each species
    for row, names in zip(rows, near, strict=True):
        found = nearest_strains(row.sequence, {name: records.get(name, {}) for name in names})
        for name in list(dict.fromkeys(name for _, name, _ in found))[:_STRAINS_SHOWN]:
            strains.setdefault(name, next(key for _, own, key in found if own == name))
    sequences = [row.sequence for row in rows] + [records[n][key] for n, key in strains.items()]
    return {
        "variants": [(row.variant, row.label) for row in rows],
        "strains": list(strains.items()),
        "joins": rounded(tree_of(sequences)),
    }


def rounded(joins: list[Join]) -> list[tuple[int, int, float, float]]:
    return [(one, other, round(a, 5), round(b, 5)) for one, other, a, b in joins]
