"""How two sequences of one gene differ, at the bases that both have settled.

A base is settled if it is a capital A, C, G or T.
"""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bcs_dask.alignment import align
from bcs_dask.variants.overlap import GAP
from bcs_dask.variants.words import REMEMBERED, WORD, base_codes, words_of

_LEAST_WORDS = 8  # at one shift, which chance hardly ever gives two sequences
_FLANK = 2  # bases on either side of a gap, and of the run that it lies in, which must be settled


class Differences(NamedTuple):
    bases: int = 0  # that are changed, or that one of the two lacks
    compared: int = 0

    @property
    def identity(self) -> float:
        return 1 - self.bases / self.compared if self.compared else 0.0


def parts_of(letters: str) -> list[str]:
    """The stretches between gaps."""
    return [part for part in re.split(f"{GAP}n*", letters) if part]


def settled_bases(letters: str) -> int:
    return sum(map(letters.count, "ACGT"))


def differences(one: str, other: str) -> Differences:
    """As far as they overlap. Both are on the same strand."""
    found = [_in_parts(own, its) for own in parts_of(one) for its in parts_of(other)]
    return Differences(*map(sum, zip(*found, strict=True)))


@lru_cache(maxsize=REMEMBERED)
def paired_places(one: str, other: str) -> tuple[np.ndarray, np.ndarray]:
    """The places in each of the bases that an alignment pairs; none if they do not overlap."""
    own, its = words_of(one), words_of(other)
    _, ours, theirs = np.intersect1d(own.numbers, its.numbers, True, return_indices=True)
    shifts = own.places[ours] - its.places[theirs]
    votes = np.bincount(shifts + len(other), minlength=1)
    if votes.max() < _LEAST_WORDS:
        return shifts[:0], shifts[:0]
    shift = int(votes.argmax()) - len(other)
    anchors = np.sort(own.places[ours][shifts == shift])
    here = int(anchors[len(anchors) // 2]) + WORD // 2
    there = here - shift
    before = _paired_from_start(one[:here][::-1], other[:there][::-1])
    after = _paired_from_start(one[here:], other[there:])
    return (
        np.append(here - 1 - before[0][::-1], here + after[0]).astype(np.int32),
        np.append(there - 1 - before[1][::-1], there + after[1]).astype(np.int32),
    )


def _paired_from_start(one: str, other: str) -> tuple[np.ndarray, np.ndarray]:
    if len(one) > len(other):
        theirs, ours = _paired_from_start(other, one)
        return ours, theirs
    return align(one.upper().encode(), other.upper().encode(), "prefix", iupac=True).pairs()


def _in_parts(one: str, other: str) -> Differences:
    ours, theirs = paired_places(one, other)
    own, its = _settled_codes(one), _settled_codes(other)
    both = (own[ours] >= 0) & (its[theirs] >= 0)
    changed = int((own[ours] != its[theirs])[both].sum())
    missing = sum(
        int(ours[k + 1] - ours[k] + theirs[k + 1] - theirs[k]) - 2
        for k in np.flatnonzero(np.diff(ours) + np.diff(theirs) > 2)
        if _is_settled_around(own, *ours[k : k + 2]) and _is_settled_around(its, *theirs[k : k + 2])
    )
    return Differences(changed + missing, int(both.sum()) + missing)


def _settled_codes(letters: str) -> np.ndarray:
    is_open = np.frombuffer(letters.encode("ascii", "replace"), np.uint8) >= ord("a")
    return np.where(is_open, -1, base_codes(letters))


def _is_settled_around(codes: np.ndarray, first: int, last: int) -> bool:
    """In a run of one base, a gap could lie anywhere."""
    while first > 0 and codes[first - 1] == codes[first]:
        first -= 1
    while last + 1 < len(codes) and codes[last + 1] == codes[last]:
        last += 1
    is_inside = first >= _FLANK and last + _FLANK < len(codes)
    return is_inside and bool((codes[first - _FLANK : last + _FLANK + 1] >= 0).all())
