"""Comparing two reads of one stretch of a gene. Lower case is a base left open."""

from collections import Counter
from typing import AnyStr, NamedTuple

from bcs_dask.alignment import Mode, align, distance

SEED = 12  # bases that place one read on the other
GAP = "n" * 10  # between reads that do not overlap, however far apart they are
LEAST_OVERLAP = 20
MOST_DIFFERENT = 0.1  # of an overlap; more, and the reads are of different things
_COMPLEMENTS = str.maketrans("ACGTRYKMBDHVacgtrykmbdhv", "TGCAYRMKVHDBtgcayrmkvhdb")
_OPEN_AS_N = bytes.maketrans(b"acgtn", b"NNNNN")


class Edits(NamedTuple):
    total: int
    sure: int  # those at bases that are not open
    bases: int


class Overlap(NamedTuple):
    """Where it starts in each read, and their letters column by column, with "" for a gap."""

    starts: tuple[int, int]
    columns: list[tuple[str, str]]

    @property
    def ends(self) -> tuple[int, ...]:
        return tuple(s + sum(bool(c[k]) for c in self.columns) for k, s in enumerate(self.starts))

    def differences(self) -> list[tuple[str, str]]:
        return [(one, other) for one, other in self.columns if one.upper() != other.upper()]


def other_strand(letters: str) -> str:
    return letters.translate(_COMPLEMENTS)[::-1]


def shared_places(one: AnyStr, other: AnyStr) -> list[tuple[int, int]]:
    """Where each word that both have starts in the one and in the other."""
    places = {other[k : k + SEED]: k for k in range(len(other) - SEED + 1)}
    return [(k, places[word]) for k in range(len(one)) if (word := one[k : k + SEED]) in places]


def masked(letters: bytes) -> bytes:
    return letters.translate(_OPEN_AS_N)


def edits_in_overlap(read: bytes, record: bytes, sure_record: bytes = b"") -> Edits:
    """As far as both go. An N fits any base, and ``sure_record`` has one for each that is open."""
    own, middle = read.upper(), len(read) // 2
    starts = (middle + side * k for k in range(0, middle - 2 * SEED, SEED) for side in (1, -1))
    anchors = ((here, record.find(own[here : here + 2 * SEED])) for here in starts)
    here, there = next((anchor for anchor in anchors if anchor[1] >= 0), (0, -1))

    def compared(one: bytes, other: bytes) -> tuple[int, int]:
        sides = [(one[here:], other[there:]), (one[:here][::-1], other[:there][::-1])]
        pairs = [sorted(side, key=len) for side in (sides if there >= 0 else [(one, other)])]
        mode: Mode = "prefix" if there >= 0 else "infix"
        edits = sum(distance(short, long, mode, iupac=True) for short, long in pairs)
        return edits, sum(len(short) for short, _ in pairs)

    total, bases = compared(own, record)
    if not total or (read == own and not sure_record):
        return Edits(total, total, bases)
    return Edits(total, compared(masked(read), sure_record or record)[0], bases)


def overlap_of(one: str, other: str) -> Overlap | None:
    """From the first word that they share to the last."""
    left, right = one.upper(), other.upper()
    shared = shared_places(left, right)
    if not shared:
        return None
    usual = Counter(k - place for k, place in shared).most_common(1)[0][0]
    shared = [(k, place) for k, place in shared if abs(k - place - usual) <= SEED]
    (first, its_first), (last, its_last) = shared[0], shared[-1]
    lead, tail = min(first, its_first), min(len(left) - last, len(right) - its_last)
    own, its = slice(first - lead, last + tail), slice(its_first - lead, its_last + tail)
    found = align(left[own].encode(), right[its].encode())
    if len(found.path) < LEAST_OVERLAP or found.edits > MOST_DIFFERENT * len(found.path):
        return None
    ours, theirs = iter(one[own]), iter(other[its])
    columns = [
        ("" if step == "D" else next(ours), "" if step == "I" else next(theirs))
        for step in found.path.decode()
    ]
    return Overlap((own.start, its.start), columns)
