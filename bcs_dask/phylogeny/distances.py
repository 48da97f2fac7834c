"""Changes for each base between aligned sequences, also between those that do not overlap."""

import numpy as np

from bcs_dask.phylogeny.columns import NO_BASE

FARTHEST = 1.0  # the distance of sequences that nothing connects
# Parts of the gene change at different rates, so a short overlap says little about the whole.
_ENOUGH, _LEAST = 250, 40  # bases
_SATURATED = 0.55  # of the bases differ: as much as an alignment of unrelated sequences gives


def distances(table: np.ndarray) -> np.ndarray:
    """By Jukes and Cantor's model, over the columns where both have a base."""
    has_base = (table != NO_BASE).astype(np.float32)
    compared = has_base @ has_base.T
    differing = compared.copy()
    for base in range(4):
        has_it = (table == base).astype(np.float32)
        differing -= has_it @ has_it.T
    share = np.minimum(differing / np.maximum(compared, 1), _SATURATED)
    measured = np.where(compared >= _LEAST, -0.75 * np.log1p(-share / 0.75), FARTHEST)
    np.fill_diagonal(measured, 0)
    sizes = compared.diagonal()
    is_known = compared >= np.clip(np.minimum.outer(sizes, sizes) / 2, _LEAST, _ENOUGH)
    np.fill_diagonal(is_known, True)
    return np.where(is_known, measured, _by_detours(measured, is_known))


def _by_detours(measured: np.ndarray, is_known: np.ndarray) -> np.ndarray:
    """The shortest way over a third sequence that overlaps both, where there is any."""
    known, found = np.where(is_known, measured, np.inf), measured.copy()
    for row, own in enumerate(known):
        others = np.flatnonzero(~is_known[row, :row])
        ways = (known[others] + own).min(axis=1)
        found[row, others] = found[others, row] = np.where(ways < np.inf, ways, found[row, others])
    return found
