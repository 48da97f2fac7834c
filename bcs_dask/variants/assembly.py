"""Joins any number of reads of one organism by their evidence at each base."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from bcs_dask.reference.genes import site_of
from bcs_dask.reference.primers import Primer
from bcs_dask.variants.graded import SETTLED, Graded
from bcs_dask.variants.overlap import GAP, overlap_of

BEST_JOINT = 60  # Two reads share the errors of their PCR, so their evidence is not without end.
_AROUND = 3  # bases on either side of a missing one, whose qualities say how sure that is


def assembled(reads: Sequence[tuple[Primer, Graded]]) -> list[Graded]:
    """The stretches that the reads make, in the gene's order and on its forward strand.

    Reads that overlap are placed by that, and the others by where their primers bind.
    """
    placed = sorted((_placed(*pair) for pair in reads), key=lambda pair: pair[0])
    return overlapped([read for _, read in placed])


def overlapped(reads: Sequence[Graded]) -> list[Graded]:
    """Each read joined to the first that it overlaps, on either strand."""
    parts = list(reads)
    while joint := _first_joint(parts):
        one, other, both = joint
        parts[one] = both
        del parts[other]
    return parts


def with_gaps(parts: Sequence[Graded]) -> Graded:
    whole, *others = parts
    for part in others:
        whole += Graded.from_letters(GAP) + part
    return whole


def _placed(primer: Primer, read: Graded) -> tuple[tuple[float, str, str], Graded]:
    """With a key that sorts reads along the gene, and alike in whatever order they came."""
    site = site_of(primer)
    if site is None:
        return (np.inf, primer.name, read.letters), read
    key = site.place - len(read) * site.is_reverse, primer.name, read.letters
    return key, read.other_strand() if site.is_reverse else read


def _first_joint(parts: list[Graded]) -> tuple[int, int, Graded] | None:
    for one, other in combinations(range(len(parts)), 2):
        for strand in (parts[other], parts[other].other_strand()):
            if joint := joined(parts[one], strand):
                return one, other, joint
    return None


def joined(one: Graded, other: Graded) -> Graded | None:
    """Both as one sequence, or None if they do not overlap."""
    overlap = overlap_of(one.letters, other.letters)
    if overlap is None:
        return None
    (here, there), (end, its_end) = overlap.starts, overlap.ends
    lead, bases, doubts = one[:here] + other[:there], [], []
    for own, its in overlap.columns:
        if own and its:
            bases.append(_weighed(_base(one, here), _base(other, there)))
        else:
            letter, shown, quality = _base(one, here) if own else _base(other, there)
            lead_of_base = quality - (_absence(other, there) if own else _absence(one, here))
            if lead_of_base > 0:
                bases.append(
                    (letter if lead_of_base >= SETTLED else letter.lower(), shown, lead_of_base)
                )
            else:
                doubts.append((len(bases), -lead_of_base))
        here, there = here + bool(own), there + bool(its)
    for place, quality in doubts:  # A base that was dropped may be missing there after all.
        if place < len(bases) and quality < bases[place][2]:
            letter, shown, _ = bases[place]
            bases[place] = letter if quality >= SETTLED else letter.lower(), shown, quality
    letters, codes, qualities = zip(*bases, strict=True)
    middle = Graded("".join(letters), "".join(codes), np.array(qualities))
    return lead + middle + one[end:] + other[its_end:]


_Base = tuple[str, str, int]  # as in ``Graded``


def _base(read: Graded, place: int) -> _Base:
    return read.letters[place], read.shown[place], int(read.qualities[place])


def _absence(read: Graded, place: int) -> int:
    """How sure a read is that it lacks no base before this place."""
    return int(read.qualities[max(place - _AROUND, 0) : place + _AROUND].min())


def _weighed(one: _Base, other: _Base) -> _Base:
    """The better read decides. The other adds its evidence if it agrees, and else takes away."""
    (letter, shown, quality), (its_letter, its_shown, its_quality) = sorted(
        (one, other), key=lambda base: -base[2]
    )
    if letter.upper() == its_letter.upper():
        letter = min(letter, its_letter) if shown in "ACGT" else letter
        return letter, shown, min(quality + its_quality, BEST_JOINT)
    if shown == its_shown:  # Both have the two peaks, and differ only in which is the taller.
        return letter, shown, quality
    quality -= its_quality
    is_open = quality < SETTLED or its_letter.isupper()
    return letter.lower() if is_open else letter, shown, quality
