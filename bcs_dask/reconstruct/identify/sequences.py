"""Sequences as letters, and one organism's sequence from several reads."""

import re
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from bcs_dask.reference.primers import Primer
from bcs_dask.variants.overlap import GAP, consensus, other_strand, overlap_of

_LETTERS = np.frombuffer(b"acgtnACGTn", np.uint8)


def spelt(bases: np.ndarray, sure: np.ndarray) -> str:
    return _LETTERS[bases + len(_LETTERS) // 2 * sure].tobytes().decode()


def joined(reads: Sequence[tuple[Primer, str]]) -> str:
    """On the gene's forward strand, where the primers' names tell which that is."""
    parts: list[str] = []
    for primer, letters in sorted(reads, key=lambda read: _place(read[0])):
        own = other_strand(letters) if primer.is_reverse else letters
        either = [own, other_strand(own)] if primer.name == primer.sequence else [own]
        merged = next(filter(None, (consensus(parts[-1], one) for one in either if parts)), None)
        parts[-1:] = [merged] if merged else [*parts[-1:], own]
    return GAP.join(parts)


def without_overlaps(reads: Sequence[str]) -> list[str]:
    """Each read, with n for the bases that a clearer read has too, so that none counts twice."""
    parts = list(reads)
    order = sorted(range(len(reads)), key=lambda k: -sum(map(reads[k].count, "ACGT")))
    for clearer, other in combinations(order, 2):
        for strand in (reads[clearer], other_strand(reads[clearer])):
            if overlap := overlap_of(reads[other], strand):
                start, end, own = overlap.starts[0], overlap.ends[0], parts[other]
                parts[other] = own[:start] + "n" * (end - start) + own[end:]
    return parts


def _place(primer: Primer) -> tuple[int, bool, str]:
    """About where a read lies. A 16S primer is named for its place, and reads some 700 bases."""
    number = re.match(r"\d*", primer.name)
    place, reverse = int(number[0] or 0) if number else 0, primer.is_reverse
    return max(place - 700 * reverse, 0), reverse, primer.name
