"""Fit the peak model to measured peaks."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from bcs_dask.peaks.measure import CONTEXT, MeasuredPeaks
from bcs_dask.peaks.model import HEIGHT, SCANS_PER_BASE, SPACING, K, PeakModel

WINDOW_ENDS = np.arange(CONTEXT.start + K - 1, CONTEXT.stop)
# A k-mer's term is pulled to zero as if it had been seen this many more times without effect.
_SHRINKAGE = {1: 1.0, 2: 20.0, 3: 60.0, 4: 120.0, 5: 200.0, 6: 200.0}
_SIXMER_PRIOR = 6.0  # sightings that a 6-mer borrows from its last five bases, and so on down


def learn_model(traces: Sequence[MeasuredPeaks]) -> PeakModel:
    """The paper's tables and drift term, and the additive tables of the wider context."""
    contexts, values, weights = _pool(traces)
    drift = float(np.median([trace.drift for trace in traces]))
    sixmers = _average_by_sixmer(contexts, values, weights)
    # The drift is added from the first peak on, so the table holds the spacings there. With it,
    # they reach their mean in the middle of a read.
    sixmers[:, SPACING] -= drift / SCANS_PER_BASE * np.mean([trace.middle for trace in traces])
    terms = _fit_terms(contexts, values, weights)
    return PeakModel(sixmers.astype(np.float32), drift, terms.astype(np.float32), WINDOW_ENDS)


def kmer_rows(contexts: np.ndarray, end: int, k: int = K) -> np.ndarray:
    """The table rows of the k-mers whose last base lies ``end`` bases from the peak."""
    stop = end - CONTEXT.start + 1
    return contexts[:, stop - k : stop] @ 4 ** np.arange(k)


def _pool(traces: Sequence[MeasuredPeaks]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct contexts, their mean values and their weights.

    Labs read one gene many times. Its repeats share whatever the model cannot explain, so n of
    them count as the square root of n.
    """
    contexts = np.concatenate([trace.contexts for trace in traces])
    values = np.concatenate([trace.values for trace in traces])
    _, first, group, counts = np.unique(
        kmer_rows(contexts, CONTEXT[-1], len(CONTEXT)),
        return_index=True,
        return_inverse=True,
        return_counts=True,
    )
    return contexts[first], _sum_by(group, values, len(first)) / counts[:, None], np.sqrt(counts)


def _sum_by(rows: np.ndarray, values: np.ndarray, n_rows: int) -> np.ndarray:
    return np.stack([np.bincount(rows, column, n_rows) for column in values.T], axis=1)


def _average_by_sixmer(contexts: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The paper's means. A 6-mer that was seldom or never seen leans on its shorter endings."""
    table = np.ones((1, 2))
    for k in range(1, K + 1):
        rows = kmer_rows(contexts, 0, k)
        sums = _sum_by(rows, values * weights[:, None], 4**k)
        seen = np.bincount(rows, weights, 4**k)[:, None]
        table = (sums + _SIXMER_PRIOR * table.repeat(4, axis=0)) / (seen + _SIXMER_PRIOR)
    return table


def _fit_terms(contexts: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Ridge regression on every k-mer of the context, up to 6-mers, folded into 6-mer tables."""
    kmers = [(end, k) for k in _SHRINKAGE for end in CONTEXT[k - 1 :]]
    sizes = [4**k for _, k in kmers]
    starts = np.cumsum([0, *sizes])
    columns = np.stack([kmer_rows(contexts, end, k) for end, k in kmers], axis=1) + starts[:-1]
    design = sparse.csr_array(
        (np.ones(columns.size), columns.ravel(), np.arange(0, columns.size + 1, len(kmers))),
        shape=(len(contexts), starts[-1]),
    )
    ridge = np.repeat([_SHRINKAGE[k] for _, k in kmers], sizes)
    normal = LinearOperator(
        (len(ridge), len(ridge)), lambda x: design.T @ (weights * (design @ x)) + ridge * x
    )
    scaling = sparse.diags_array(1 / (design.T @ weights + ridge))
    effects = np.empty((len(ridge), 2))
    for quantity in (HEIGHT, SPACING):
        moments = design.T @ (weights * (values[:, quantity] - 1))
        effects[:, quantity], _ = cg(normal, moments, rtol=1e-4, M=scaling)

    terms = np.full((len(WINDOW_ENDS), 4**K, 2), 1 / len(WINDOW_ENDS))
    for (end, k), start in zip(kmers, starts, strict=False):
        window = max(0, end - WINDOW_ENDS[0])
        earlier_bases = K - k - (WINDOW_ENDS[window] - end)
        terms[window] += effects[start + np.arange(4**K) // 4**earlier_bases % 4**k]
    return terms
