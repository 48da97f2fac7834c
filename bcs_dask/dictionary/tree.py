"""The search tree: reads gathered round leaders that they resemble and keep in phase with."""

import numpy as np

from bcs_dask.reference.index import WordIndex
from bcs_dask.reference.letters import row_lengths

COMPARED = 700  # bases; about as far as a trace is sharp
CLUSTER_RADIUS, CLADE_RADIUS = 0.03, 0.10  # edits for each base
NEAR_DUPLICATE_EDITS = 2  # as in the paper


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
    return WordIndex(rows).gather(row_lengths(rows), radii)
