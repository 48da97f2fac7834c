"""The search tree: reads gathered round leaders that they resemble and keep in phase with."""

import numpy as np

from bcs_dask.reference.index import WordIndex
from bcs_dask.reference.kernels import nearest_in_phase
from bcs_dask.reference.letters import row_lengths

COMPARED = 700  # bases; about as far as a trace is sharp
CLUSTER_RADIUS, CLADE_RADIUS = 0.03, 0.10  # edits for each base
NEAR_DUPLICATE_EDITS = 2  # as in the paper
_CANDIDATES = 24


def grow_tree(bases: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's cluster leader and clade leader. Earlier rows are preferred as leaders."""
    rows = np.ascontiguousarray(bases[:, :COMPARED])
    lengths = row_lengths(rows)
    cluster = _gather(rows, lengths * CLUSTER_RADIUS)
    leaders, sizes = np.unique(cluster, return_counts=True)
    # A large cluster is likelier than a small one to lie in the middle of its clade.
    leaders = leaders[np.lexsort((-sizes, -lengths[leaders]))]
    clade = np.zeros_like(cluster)
    clade[leaders] = leaders[_gather(rows[leaders], lengths[leaders] * CLADE_RADIUS)]
    return cluster, clade[cluster]


def near_duplicates(bases: np.ndarray) -> np.ndarray:
    """Which rows are within two edits of an earlier row that is itself kept."""
    leaders = _gather(bases, np.full(len(bases), NEAR_DUPLICATE_EDITS))
    return leaders != np.arange(len(bases))


def _gather(rows: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """Each row's nearest leader. A row with none within its radius becomes one."""
    reads = [row[:length] for row, length in zip(rows, row_lengths(rows), strict=True)]
    index = WordIndex(rows)
    leaders = np.zeros(len(rows), np.int32)
    edits = np.zeros(len(rows), np.int64)

    def nearest(row: int, limit: int) -> tuple[int, int]:
        return nearest_in_phase(reads[row], rows, index.search(reads[row], _CANDIDATES), limit)

    for row in range(len(rows)):
        leaders[row], edits[row] = nearest(row, int(radii[row]))
        if leaders[row] < 0:
            leaders[row], edits[row] = row, 0
            index.add(row)
    # A leader that came later may be nearer.
    for row in np.flatnonzero(edits > 1).tolist():
        leader, _ = nearest(row, int(edits[row]) - 1)
        if leader >= 0:
            leaders[row] = leader
    return leaders
