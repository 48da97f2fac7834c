"""A result collapsed to one taxonomic rank."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import xarray as xr

from bcs_dask.errors import UsageError
from bcs_dask.report.shares import Shares, without_left_out
from bcs_dask.results.reading import abundance_table, open_results, samples_table
from bcs_dask.taxonomy.lineage import GENUS, RANKS, SPECIES, split_lineage

Results = xr.Dataset | str | Path

VARIANT = "variant"  # the level below species
_NAMING = ("name", "rank", "lineage", "genus", "species")


def composition(
    results: Results,
    *,
    rank: str = "species",
    cells: bool = False,
    without: str | Sequence[str] = (),
) -> pd.DataFrame:
    """Fractions as samples x taxa, the most abundant taxon first. A failed sample's row is NaN.

    Parameters
    ----------
    results
        What `run` returned, or its output folder.
    rank
        One of domain, phylum, class, order, family, genus, species and variant. A member whose name
        does not hold down to that rank counts under the name that does, such as "Bacillus sp." or a
        family.
    cells, without
        As for `export`.

    Examples
    --------
    >>> composition("results", rank="genus").mean()  # doctest: +SKIP
    """
    shown = Shares.chosen(cells, without, None).of(as_dataset(results))
    return wide_table(without_left_out(shown), rank, "fraction")


def wide_table(ds: xr.Dataset, rank: str, values: str) -> pd.DataFrame:
    found, samples = fractions_at(abundance_table(ds), rank), samples_table(ds)
    table = found.pivot(index="sample", columns="taxon", values=values).fillna(0.0)
    table = table.reindex(index=samples["sample"], columns=by_abundance(found))
    is_empty = (samples["call"] == "blank") | (samples.get("left_out", 0) > 0)
    table.loc[is_empty.to_numpy()] = table.loc[is_empty.to_numpy()].fillna(0.0)
    return table.rename_axis(index="sample", columns=rank)


def as_dataset(results: Results) -> xr.Dataset:
    return results if isinstance(results, xr.Dataset) else open_results(results)


def members_table(ds: xr.Dataset) -> pd.DataFrame:
    """The abundance table, with the columns that only the store has, but for the own sequences."""
    kept = pd.Index(ds["member_sample"].values.tolist()).isin(ds["sample"].values.ravel().tolist())
    more = {
        name: ds[name].values[kept].tolist()
        for name in ("sequence", "runners_up", "amplicons")
        if name in ds
    }
    return abundance_table(ds).assign(**more)


def has_counts(abundance: pd.DataFrame) -> bool:
    reads = abundance.loc[abundance["fraction"] > 0, "reads"]
    return not reads.empty and bool(reads.notna().all())


def ranks_down_to(rank: str) -> list[str]:
    if rank not in (*RANKS, VARIANT):
        raise UsageError(f"{rank!r} is not a rank. Choose one of: {', '.join(RANKS)}, {VARIANT}.")
    return list(RANKS if rank == VARIANT else RANKS[: RANKS.index(rank) + 1])


def lineage_names(abundance: pd.DataFrame) -> pd.DataFrame:
    """Each row's names at every rank: empty below the one that holds, or if the reference is."""
    keys = list(zip(*(abundance[column].tolist() for column in _NAMING), strict=True))
    paths = {key: _held_path(*key) for key in dict.fromkeys(keys)}
    # A row's nearest record may lack its name's higher ranks, or be of another taxon.
    agreed = {key[:2]: path for key, (path, agrees) in reversed(paths.items()) if agrees}
    rows = [paths[key][0] if paths[key][1] else agreed.get(key[:2], paths[key][0]) for key in keys]
    return pd.DataFrame(rows, index=abundance.index, columns=list(RANKS), dtype=object)


def _held_path(
    name: str, rank: str, lineage: str, genus: str, species: str
) -> tuple[list[str], bool]:
    """The names down to ``rank``, and whether the nearest record agrees with ``name``."""
    path = list(split_lineage(lineage))
    # These two are known without a taxonomy, and known members bear the user's own names.
    path[GENUS], path[SPECIES] = genus or path[GENUS], species
    if rank not in RANKS:
        return [""] * len(RANKS), True
    depth = RANKS.index(rank)
    own = name.removesuffix(" sp.") if depth == GENUS else name
    return [*path[:depth], own, *[""] * (SPECIES - depth)], path[depth] == own


def taxon_labels(
    abundance: pd.DataFrame, names: pd.DataFrame, rank: str, by: str = "name"
) -> pd.Series:
    """What each row is counted under at ``rank``. ``names`` are its `lineage_names`.

    ``by`` is the column that stands in where a row's name stops above that rank.
    """
    ranks = ranks_down_to(rank)
    if rank == VARIANT:
        return abundance[VARIANT].where(abundance[VARIANT] != "", abundance["name"]).astype(object)
    rows = zip(abundance[by], abundance["rank"], names[ranks].to_numpy().tolist(), strict=True)
    labels = [
        name
        if held in ("", *ranks[:-1])
        else path[-1] or " ".join(["unclassified", *[above for above in path if above][-1:]])
        for name, held, path in rows
    ]
    return pd.Series(labels, index=abundance.index, dtype=object)


def fractions_at(abundance: pd.DataFrame, rank: str, by: str = "name") -> pd.DataFrame:
    """``sample``, ``taxon``, ``fraction`` and ``reads``: a row for each taxon of each sample."""
    rows = abundance.assign(taxon=taxon_labels(abundance, lineage_names(abundance), rank, by))
    rows = rows.astype({"fraction": float, "reads": float})
    groups = rows.groupby(["sample", "taxon"], sort=False, as_index=False)
    return groups[["fraction", "reads"]].sum()


def by_abundance(found: pd.DataFrame) -> list[str]:
    """The taxa of ``fractions_at``, the most abundant over the whole batch first."""
    totals = found.groupby("taxon")["fraction"].sum()
    return list(totals.sort_values(ascending=False, kind="stable").index)
