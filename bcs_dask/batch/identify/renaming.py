"""The members of earlier results, named by another reference."""

import math
from dataclasses import replace

import pandas as pd
import xarray as xr

from bcs_dask.batch.identify.namer import Namer, fits
from bcs_dask.naming.advice import is_note_on_relative, notes_on_relatives
from bcs_dask.naming.without_sequence import HOLDS
from bcs_dask.outcome import RELATIVE, Member
from bcs_dask.results.journal import Entry, rows_of
from bcs_dask.results.reading import abundance_table
from bcs_dask.taxonomy.lineage import GENUS, RANKS

_UNRELATED = "No record of this reference is related to some members, so they are unclassified."
_COMPARED = ["label", "candidates", "label_confidence", "name"]


def renamed(entry: Entry, namer: Namer) -> Entry:
    """Only names change: sequences, fractions and fitted traces stay."""
    earlier = entry.outcome().members
    if not any(map(can_be_named, earlier)):
        return entry
    members = [
        namer(replace(member, presence=_presence(member))) if can_be_named(member) else member
        for member in earlier
    ]
    notes = [note for note in entry.notes if not (is_note_on_relative(note) or note == _UNRELATED)]
    notes += notes_on_relatives(member for member in members if math.isnan(member.reads))
    if any(can_be_named(old) and not fits(new) for old, new in zip(earlier, members, strict=True)):
        notes.append(_UNRELATED)
    # Without its shape, no run takes this entry for the result of its own files and settings.
    return replace(entry, members=rows_of(members), notes=notes, shape="")


def can_be_named(member: Member) -> bool:
    """A known member keeps the name that the user gave it."""
    return bool(member.sequence) and not member.is_known_member


def _presence(member: Member) -> float:
    """Release 0.2.0 did not store it. It was at least the confidence, and enough for the name."""
    if not math.isnan(member.presence):
        return member.presence
    is_enough = RELATIVE in member.flags or member.rank in RANKS[GENUS:]
    return max(member.confidence, HOLDS * is_enough)


def changes(before: xr.Dataset, after: xr.Dataset) -> pd.DataFrame:
    """The rows whose label or name is now another, or stands for other species."""
    old, new = abundance_table(before), abundance_table(after)
    texts = ["label", "candidates", "name"]
    both = [
        new[["sample", "variant", "fraction"]],
        old[_COMPARED].add_prefix("old_"),
        new[_COMPARED],
    ]
    return pd.concat(both, axis="columns")[(old[texts] != new[texts]).any(axis="columns")]
