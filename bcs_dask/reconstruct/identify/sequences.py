"""A read's bases as letters."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from bcs_dask.variants.overlap import other_strand, overlap_of

_LETTERS = np.frombuffer(b"acgtnACGTn", np.uint8)


def spelt(bases: np.ndarray, sure: np.ndarray) -> str:
    return _LETTERS[bases + len(_LETTERS) // 2 * sure].tobytes().decode()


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
