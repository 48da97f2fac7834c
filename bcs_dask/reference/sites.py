"""Where a primer binds. A read is the primer, and then whatever follows its site."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from bcs_dask.alignment import best_ends
from bcs_dask.reference.kernels import best_match, count_matches
from bcs_dask.reference.letters import MEANINGS, reverse_complement, to_masks
from bcs_dask.reference.primers import Primer

MOST_MISMATCHES = 6  # as in the paper
# The chance of so good a site in a random sequence of the record's length. For a 20-base primer
# and a 16S gene, a firm site has up to 3 mismatches and a loose one up to 6.
FIRM, LOOSE = 1e-3, 0.3
# An N is no evidence of a site, so it must not match.
_SITE_MASKS = to_masks(bytes(range(256)).replace(b"N", b"-"))


def read_from_site(sequence: bytes, primer: Primer, chance: float = FIRM) -> bytes | None:
    """The read from the best site on either strand, unless chance could explain that site."""
    read, its_chance = best_site(sequence, primer)
    return read if its_chance <= chance else None


class Site(NamedTuple):
    is_reverse: bool  # whether the primer reads against the sequence
    place: int  # of its 5' end, along the sequence


def firm_site(sequence: bytes, primer: Primer) -> Site | None:
    read = read_from_site(sequence, primer)
    if read is None:
        return None
    is_reverse = not sequence.endswith(read[len(primer.sequence) :])
    return Site(is_reverse, len(read) if is_reverse else len(sequence) - len(read))


def best_site(sequence: bytes, primer: Primer) -> tuple[bytes, float]:
    """The read from the best site, and the chance of so good a site. An exact one is believed."""
    if len(sequence) < len(primer.sequence):
        return b"", math.inf
    letters = np.frombuffer(sequence, np.uint8)
    matches, strand, start = best_match(letters, _SITE_MASKS, _both_strands(primer))
    mismatches = len(primer.sequence) - matches
    if mismatches > MOST_MISMATCHES:
        return b"", math.inf
    chance = _chances(primer)[mismatches] * 2 * len(sequence) if mismatches else 0.0
    end = start + len(primer.sequence)
    return primer.plain + (reverse_complement(sequence) if strand else sequence)[end:], chance


def site_end_near(sequence: bytes, primer: Primer, expected: int, slack: int) -> int | None:
    """The end of a loose site within ``slack`` bases of where a relative has its own."""
    start = max(expected - len(primer.sequence) - slack, 0)
    stretch = sequence[start : expected + slack]
    letters = primer.sequence.encode()
    _, ends = best_ends(letters, stretch, "infix", limit=MOST_MISMATCHES, iupac=True)
    if not ends:
        return None
    # Mismatches at a primer's 3' end can pass for gaps, so the relative's place wins if it fits.
    in_place = to_masks(sequence[max(expected - len(primer.sequence), 0) : expected])
    matches = count_matches(in_place, to_masks(letters))
    if matches.size and len(primer.sequence) - int(matches[0]) <= MOST_MISMATCHES:
        return expected
    end = start + min(ends, key=lambda end: abs(start + end - expected))
    return end if abs(end - expected) <= slack else None


@cache
def _both_strands(primer: Primer) -> np.ndarray:
    letters = primer.sequence.encode()
    return np.array([to_masks(letters), to_masks(reverse_complement(letters))])


@cache
def _chances(primer: Primer) -> np.ndarray:
    """The chance that one random place has at most so many mismatches."""
    exactly = np.ones(1)
    for letter in primer.sequence:
        fits = len(MEANINGS[letter]) / 4
        exactly = np.convolve(exactly, [fits, 1 - fits])
    return np.cumsum(exactly)
