"""The edges of the ITS region, by which a trimmed record is lined up with a relative.

A spacer's length differs even within a genus, so a word that two records share inside it says
little about where their ends lie. The genes on both sides of it hardly change.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from bcs_dask.alignment import best_ends
from bcs_dask.reference.letters import reverse_complement, to_masks

_END_OF_18S = b"GTGAACCTGCGGAAGGATCATTA"
_START_OF_28S = b"GACCTCRRATCAGGTAGGRMTAC"
_MOST_EDITS = 4  # the like stretch of a 16S gene has more
_SHORTEST_STUB = 3  # bases of an edge that are believed, at a record's very end
_EDITS_IN_STUB = 0.125  # for each base
_TO_USUAL_PRIMERS = 56  # bases from an edge; ITS4's site ends there, and ITS1F's 12 further on
_NEAR_END = 40  # bases; a shared word further in does not show where a record was cut
_WELL_INSIDE = 20  # bases; a relative that has fewer left may just be the longer one
_JURY = 50  # reads


@dataclass(frozen=True)
class Spacer:
    """The edges as one primer meets them."""

    before: bytes
    after: bytes

    def is_crossed_by(self, read: bytes) -> bool:
        """Whether a read goes on through the far edge, to where a PCR product usually ends."""
        return (_room_beyond(read, self.after) or 0) >= _TO_USUAL_PRIMERS

    def anchor_start(self, own: bytes, relative: bytes, here: int, there: int) -> tuple[int, int]:
        """Places that match in both, near the start. The first shared word is at those given."""
        backwards = own[::-1], relative[::-1], len(own) - here, len(relative) - there
        here, there = _anchor(self.before[::-1], *backwards)
        return len(own) - here, len(relative) - there

    def anchor_end(self, own: bytes, relative: bytes, here: int, there: int) -> tuple[int, int]:
        """Places that match in both, near the end. The last shared word ends at those given."""
        return _anchor(self.after, own, relative, here, there)


_FORWARD = Spacer(_END_OF_18S, _START_OF_28S)
_REVERSE = Spacer(reverse_complement(_START_OF_28S), reverse_complement(_END_OF_18S))


def spacer_in(reads: Sequence[bytes]) -> Spacer | None:
    """The spacer that these reads run through; None if they are of another gene."""
    jury = reads[:_JURY]
    for spacer in (_FORWARD, _REVERSE):
        # Many records are trimmed of the far edge, but no other gene's reads have it at all.
        if 5 * sum(_room_beyond(read, spacer.after) is not None for read in jury) > len(jury):
            return spacer
    return None


def _anchor(edge: bytes, own: bytes, relative: bytes, here: int, there: int) -> tuple[int, int]:
    """Both sequences run towards ``edge``, and the last word that they share ends as given."""
    room = _room_beyond(relative, edge)
    if room is None or (at_edge := len(relative) - room) + _SHORTEST_STUB < there:
        return here, there
    own_room = _room_beyond(own, edge) or _stub(own, edge)
    left = len(own) - here
    if not own_room and left <= _NEAR_END and there + left + _WELL_INSIDE <= at_edge:
        return here, there
    # Most records without any of the edge were trimmed right at it.
    return len(own) - own_room, at_edge


def _room_beyond(sequence: bytes, edge: bytes) -> int | None:
    """The bases from the start of ``edge`` to the end of the sequence, if the edge is in it."""
    _, ends = best_ends(edge[::-1], sequence[::-1], "infix", limit=_MOST_EDITS, iupac=True)
    return ends[-1] if ends else None


def _stub(sequence: bytes, edge: bytes) -> int:
    """How many of the first bases of ``edge`` the sequence ends in."""
    wanted, last = to_masks(edge).tolist(), to_masks(sequence[-len(edge) :]).tolist()
    for length in range(len(last) - 1, _SHORTEST_STUB - 1, -1):
        unlike = sum(not a & b for a, b in zip(wanted[:length], last[-length:], strict=True))
        if unlike <= _EDITS_IN_STUB * length:
            return length
    return 0
