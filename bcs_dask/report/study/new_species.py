"""Isolates whose 16S gene is far from that of every type strain."""

from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from bcs_dask.outcome import HOST
from bcs_dask.report import wording
from bcs_dask.report.lookups import Records
from bcs_dask.results.own_sequences import own_sequences
from bcs_dask.taxonomy.lineage import is_prokaryote
from bcs_dask.variants.differences import Differences, differences, paired_places, parts_of
from bcs_dask.variants.graded import settled_letters
from bcs_dask.variants.overlap import other_strand

NEW_BELOW = 0.987  # identity to the nearest type strain (Chun and others, 2018)
LONG = 1200  # bases compared, which then stand for the whole gene
# Half a gene that is this near can still be of a whole that is under the limit.
UNSURE_BELOW = 0.993
_FEWEST_BASES = 200
_MOST_TIED = 4  # species that fit equally, of which so many are compared
_COVERED = 0.8  # of the longest comparison. A record that covers less gains by what it lacks.
_FULL_READ = 700  # bases that one more read can be counted on for
CANDIDATE, UNSURE = "candidate new species", "needs another read"


class Finding(NamedTuple):
    sample: str
    sequence_id: str
    label: str
    verdict: str
    nearest_species: str
    nearest_record: str
    identity: float
    differences: int
    compared: int
    next_primer: str


def new_species(
    ds: xr.Dataset, samples: pd.DataFrame, members: pd.DataFrame, type_strains: Records
) -> list[Finding]:
    """Of the pure samples. The candidates come first, and the farthest of each kind."""
    pure = samples.loc[(samples["call"] == "pure") & ~samples["control"], "sample"]
    mains = members[members["sample"].isin(pure)].drop_duplicates("sample")
    # The nearest record may be a further strain, and nearer than any type strain.
    rows = {
        row.sequence_id: row
        for row in mains[mains["identity"] < (1 + UNSURE_BELOW) / 2].itertuples()
        if row.sequence_id and is_prokaryote(row.lineage) and HOST not in row.flags
    }
    wanted = {name for row in rows.values() for name in near_species(row)}
    records = type_strains(wanted, ds.attrs.get("provenance", {}))

    @cache
    def judged(letters: str, species: tuple[str, ...]) -> tuple[Any, ...] | None:
        return _judged(letters, {name: records.get(name, {}) for name in species})

    found = []
    for own in own_sequences(ds, rows):
        row = rows[own.sequence_id]
        if verdict := judged(settled_letters(own.own_sequence, own.qualities), near_species(row)):
            found.append(Finding(row.sample, row.sequence_id, row.label, *verdict))
    return sorted(found, key=lambda each: (each.verdict != CANDIDATE, each.identity))


def near_species(row: Any) -> tuple[str, ...]:
    """The nearest record's species first."""
    tied = wording.split_list(getattr(row, "alternatives", ""))[:_MOST_TIED]
    others = (text.rpartition(" (")[0] for text in wording.split_list(row.runners_up))
    return tuple(dict.fromkeys(filter(None, [row.species, *tied, *others])))


def nearest_strains(
    letters: str, records: Mapping[str, Mapping[str, str]]
) -> list[tuple[Differences, str, str]]:
    """With their species and ids, the nearest first."""

    def on_either_strand(record: str) -> Differences:
        found = differences(letters, record)
        return found if found.compared else differences(other_strand(letters), record)

    found = [
        (on_either_strand(record), name, key)
        for name, own in records.items()
        for key, record in own.items()
    ]
    least = max(_COVERED * max((each[0].compared for each in found), default=0), 1)
    return sorted((f for f in found if f[0].compared >= least), key=lambda f: -f[0].identity)


def _judged(letters: str, records: Mapping[str, Mapping[str, str]]) -> tuple[Any, ...] | None:
    for found, name, key in nearest_strains(letters, records)[:1]:
        about = name, key, found.identity, *found
        if found.compared >= LONG:
            return (CANDIDATE, *about, "") if found.identity < NEW_BELOW else None
        if found.compared >= _FEWEST_BASES and found.identity < UNSURE_BELOW:
            return UNSURE, *about, _next_primer(letters, records[name][key])
    return None


def _next_primer(letters: str, record: str) -> str:
    """For the end of the gene that lacks more, or for the middle if both ends are read."""
    strands = (strand for part in parts_of(letters) for strand in (part, other_strand(part)))
    places = np.concatenate([paired_places(strand, record)[1] for strand in strands])
    before, after = places.min(), len(record) - places.max()
    if np.diff(np.sort(places)).max() > max(before, after):
        return "515F"
    if min(before, after) > _FULL_READ / 2:
        return "27F and 1492R"
    return "27F" if before > after else "1492R"


def sentence(finding: Finding) -> str:
    nearest = (
        f"It is {wording.identity(finding.identity)} identical to the nearest type strain, of "
        f"{finding.nearest_species}, over {finding.compared:,} bases."
    )
    limit = f"under {wording.identity(NEW_BELOW)}"
    if finding.verdict == CANDIDATE:
        return f"{nearest} That is {limit}, so it may be a new species."
    return f"{nearest} To tell if the whole gene is {limit}, read it from {finding.next_primer}."
