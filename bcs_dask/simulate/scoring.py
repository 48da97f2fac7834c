"""How well a table of organisms found agrees with a table of those present."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

import pandas as pd

from bcs_dask.results.schema import LIST_SEPARATOR

REPORTED_FROM = 0.02  # a smaller share counts neither as found nor as a false name
WHOLE_TABLE = "all"  # the name of the row over every sample
FIGURES = [
    "samples",
    "species_recall",
    "species_precision",
    "genus_recall",
    "genus_precision",
    "error",
    "right_count",
]

Shares = Sequence[tuple[str, float]]  # (species, fraction) for each row of a sample


def score_tables(found: pd.DataFrame, truth: pd.DataFrame) -> pd.DataFrame:
    """The FIGURES for each ``group`` of the truth, if it has groups, and for all samples.

    Both tables have the columns ``sample``, ``species`` and ``fraction``. In the truth, ``species``
    may hold several accepted names joined by ``|``. A sample that ``found`` lacks scores zero.
    """
    found_in = {sample: _shares(rows) for sample, rows in found.groupby("sample")}
    groups: dict[str, list[dict[str, float]]] = defaultdict(list)
    for sample, members in truth.groupby("sample"):
        counts = _count(found_in.get(sample, []), _shares(members))
        group = members["group"].iloc[0] if "group" in members else ""
        for name in {group or WHOLE_TABLE, WHOLE_TABLE}:
            groups[name].append(counts)
    names = sorted(groups, key=lambda name: (name == WHOLE_TABLE, name))
    rows = [_figures(pd.DataFrame(groups[name])) for name in names]
    return pd.DataFrame(rows, index=pd.Index(names, name="group"), columns=FIGURES)


def side_by_side(found: pd.DataFrame, truth: pd.DataFrame) -> pd.DataFrame:
    """Each member of the truth beside the first row under its names, then the other rows."""
    missed = {"species": "", "fraction": 0.0, "alternatives": ""}
    rows = []
    for sample, members in truth.groupby("sample", sort=False):
        left = found.loc[found["sample"] == sample, list(missed)].to_dict("records")
        for member in members.itertuples():
            accepted = member.species.split(LIST_SEPARATOR)
            match = next((row for row in left if row["species"] in accepted), missed)
            left = [row for row in left if row is not match]
            rows.append((sample, member.member, member.fraction, *match.values()))
        rows += [(sample, "", 0.0, *row.values()) for row in left]
    return pd.DataFrame(rows, columns=["sample", "member", "true_fraction", *missed])


def _shares(rows: pd.DataFrame) -> Shares:
    return list(zip(rows["species"], rows["fraction"].astype(float), strict=True))


def _genus(species: str) -> str:
    return species.partition(" ")[0]


def _count(found: Shares, members: Shares) -> dict[str, float]:
    species = _match(found, members, str)
    genus = _match(found, members, _genus)
    return {
        **{f"species_{key}": value for key, value in species.items()},
        **{f"genus_{key}": value for key, value in genus.items()},
        "right_count": _reported(share for _, share in found) == len(members),
    }


def _match(found: Shares, members: Shares, at_rank: Callable[[str], str]) -> dict[str, float]:
    present = _distinct_taxa(members, at_rank)
    taxon_of = {name: names for names in present for name in names}
    right: dict[frozenset[str], float] = dict.fromkeys(present, 0.0)
    wrong: dict[str, float] = defaultdict(float)
    for species, share in found:
        name = at_rank(species.strip())
        if name in taxon_of:
            right[taxon_of[name]] += share
        else:
            wrong[name] += share
    misplaced = sum(abs(right[taxon] - present[taxon]) for taxon in present) + sum(wrong.values())
    unassigned = max(0.0, 1 - sum(share for _, share in found))
    return {
        "present": len(present),
        "right": _reported(right.values()),
        "wrong": _reported(wrong.values()),
        "error": (misplaced + unassigned) / 2,
    }


def _distinct_taxa(members: Shares, at_rank: Callable[[str], str]) -> dict[frozenset[str], float]:
    """The fraction of each set of accepted names. Members that share a name are one taxon."""
    taxa: dict[frozenset[str], float] = {}
    for accepted, fraction in members:
        names = frozenset(at_rank(name.strip()) for name in accepted.split(LIST_SEPARATOR))
        for other in [other for other in taxa if other & names]:
            names |= other
            fraction += taxa.pop(other)
        taxa[names] = fraction
    return taxa


def _reported(shares: Iterable[float]) -> int:
    return sum(share >= REPORTED_FROM for share in shares)


def _figures(counts: pd.DataFrame) -> dict[str, float]:
    total = counts.sum()
    figures = {
        "samples": len(counts),
        "error": counts["genus_error"].mean(),
        "right_count": counts["right_count"].mean(),
    }
    for rank in ("species", "genus"):
        right, wrong = total[f"{rank}_right"], total[f"{rank}_wrong"]
        figures[f"{rank}_recall"] = right / total[f"{rank}_present"]
        figures[f"{rank}_precision"] = right / max(right + wrong, 1)
    return figures
