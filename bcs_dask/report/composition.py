"""A result collapsed to one taxonomic rank."""

from pathlib import Path

import pandas as pd
import xarray as xr

from bcs_dask.errors import UsageError
from bcs_dask.results.reading import abundance_table, open_results, samples_table
from bcs_dask.taxonomy.lineage import RANKS, split_lineage

Results = xr.Dataset | str | Path


def composition(results: Results, *, rank: str = "species") -> pd.DataFrame:
    """Fractions as samples x taxa, the most abundant taxon first. A failed sample's row is NaN.

    ``results`` is what ``run`` returned, or its output folder. ``rank`` is one of domain, phylum,
    class, order, family, genus and species. A tie counts under its likeliest name, and a relative
    under the name of its nearest reference.
    """
    ds = as_dataset(results)
    found = fractions_at(abundance_table(ds), rank)
    table = found.pivot(index="sample", columns="taxon", values="fraction").fillna(0.0)
    table = table.reindex(index=samples_table(ds)["sample"], columns=by_abundance(found))
    return table.rename_axis(index="sample", columns=rank)


def as_dataset(results: Results) -> xr.Dataset:
    return results if isinstance(results, xr.Dataset) else open_results(results)


def ranks_down_to(rank: str) -> list[str]:
    if rank not in RANKS:
        raise UsageError(f"{rank!r} is not a rank. Choose one of: {', '.join(RANKS)}.")
    return list(RANKS[: RANKS.index(rank) + 1])


def lineage_names(abundance: pd.DataFrame) -> pd.DataFrame:
    """The name of each row's organism at every rank; empty where the reference gives none."""
    split = {lineage: split_lineage(lineage) for lineage in set(abundance["lineage"])}
    names = pd.DataFrame(
        [split[lineage] for lineage in abundance["lineage"]],
        index=abundance.index,
        columns=list(RANKS),
        dtype=object,
    )
    # These two are known without a taxonomy, and known members bear the user's own names.
    for rank in ("genus", "species"):
        names[rank] = abundance[rank].where(abundance[rank] != "", names[rank])
    return names


def taxon_labels(names: pd.DataFrame, rank: str) -> pd.Series:
    """What each row is counted under: its name at ``rank``, or "unclassified" and one above."""
    labels = [
        path[-1] or " ".join(["unclassified", *[name for name in path if name][-1:]])
        for path in names[ranks_down_to(rank)].to_numpy().tolist()
    ]
    return pd.Series(labels, index=names.index, dtype=object)


def fractions_at(abundance: pd.DataFrame, rank: str) -> pd.DataFrame:
    """Columns ``sample``, ``taxon`` and ``fraction``: one row for each taxon of each sample."""
    rows = abundance.assign(taxon=taxon_labels(lineage_names(abundance), rank))
    rows = rows.astype({"fraction": float})
    return rows.groupby(["sample", "taxon"], sort=False, as_index=False)[["fraction"]].sum()


def by_abundance(found: pd.DataFrame) -> list[str]:
    """The taxa of ``fractions_at``, the most abundant over the whole batch first."""
    totals = found.groupby("taxon")["fraction"].sum()
    return list(totals.sort_values(ascending=False, kind="stable").index)
