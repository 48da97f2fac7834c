"""What a user is told about a member that is of no species in the reference."""

from collections.abc import Iterable

from bcs_dask.outcome import RELATIVE, TRACE, Member
from bcs_dask.taxonomy.lineage import DOMAIN, split_lineage

_REMEDY = "Isolate it, or add its sequence to the reference."


def notes_on_relatives(members: Iterable[Member]) -> list[str]:
    """A faint member gets none, and a plant's or an animal's organelle is nothing to isolate."""
    return [
        f"A member differs from {member.species} at {member.differences:.0f} bases, so it is "
        f"probably only a relative of that species. {_REMEDY}"
        for member in members
        if RELATIVE in member.flags
        and TRACE not in member.flags
        and split_lineage(member.lineage)[DOMAIN] != "Eukaryota"
    ]


def is_note_on_relative(note: str) -> bool:
    return note.endswith(_REMEDY)
