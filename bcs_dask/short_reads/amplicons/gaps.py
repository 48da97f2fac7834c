"""Mates that share too few bases to be merged by themselves. The nearest record shows how many."""

import numpy as np

from bcs_dask.alignment import best_ends
from bcs_dask.reference.letters import to_letters
from bcs_dask.short_reads.genes import GAP

LEAST_IDENTITY = 0.75  # of a mate to the record
VAGUE, LEAST_IF_VAGUE = 3, 4  # bases by which a relative's length may differ, and then be shared
WOULD_MERGE = 30  # bases of overlap. With so many, mates that did not merge disagree.


def shared_bases(codes: np.ndarray, record: np.ndarray) -> int:
    """How far the two mates overlap, if the organism is like the record. Below 0 for a gap."""
    left, right = map(to_letters, _mates(codes))
    gene = to_letters(record)
    ends, starts = (
        best_ends(mate, whole, "infix", limit=int((1 - LEAST_IDENTITY) * len(mate)))[1]
        for mate, whole in ((left, gene), (right[::-1], gene[::-1]))
    )
    return ends[-1] + starts[-1] - len(gene) if ends and starts else -len(gene)


def closed(codes: np.ndarray, expected: int) -> np.ndarray:
    """The mates as one stretch, if they share about the ``expected`` bases."""
    left, right = _mates(codes)
    sizes = sorted(range(expected - VAGUE, expected + VAGUE + 1), key=lambda n: abs(n - expected))
    for size in sizes:
        is_enough = size >= (1 if size == expected else LEAST_IF_VAGUE)
        if is_enough and np.array_equal(left[-size:], right[:size]):
            return np.concatenate([left, right[size:]])
    return codes


def _mates(codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    gap = np.flatnonzero(codes == GAP)
    return codes[: gap[0]], codes[gap[-1] + 1 :]
