"""Our own running maximum and least squares, against SciPy's and NumPy's."""

import numpy as np
import pytest
from scipy import ndimage, optimize

from bcs_dask import filters
from bcs_dask.reconstruct.kernels import least_squares
from bcs_dask.reconstruct.kernels.grid import PIECE

SIZE = 11 * PIECE


@pytest.mark.parametrize("shape", [(0,), (1,), (5,), (200,), (4, 3), (4, 301)])
@pytest.mark.parametrize("size", [1, 2, 7, 12, 41])
def test_running_max(shape, size):
    values = np.random.default_rng(size).normal(size=shape[::-1]).T
    assert np.array_equal(filters.running_max(values, size), ndimage.maximum_filter1d(values, size))


@pytest.mark.parametrize("count", [1, 2, 5, 20])
def test_nonnegative_weights_of_rows_that_are_much_alike(count):
    rng = np.random.default_rng(count)
    for _ in range(30):
        rows = rng.normal(size=60) + 0.05 * rng.normal(size=(25, 60))
        target, chosen = rng.normal(size=25) @ rows, rng.permutation(25)[:count]
        ours = least_squares.nonnegative(rows @ rows.T, rows @ target, chosen)
        assert ours == pytest.approx(optimize.nnls(rows[chosen].T, target)[0], abs=1e-7)


def test_inner_products_are_taken_once():
    rows = np.random.default_rng(0).random((9, 64), np.float32)
    known, slots = np.full((9, 9), np.nan), np.array([0, 7, 2, 8, 3, 5, 1])
    least_squares.inner_products(rows, known, slots[:3])
    expected = rows[slots] @ rows[slots].T
    assert least_squares.inner_products(rows, known, slots) == pytest.approx(expected, rel=1e-4)
    assert least_squares.inner_products(0 * rows, known, slots) == pytest.approx(expected, rel=1e-4)


def test_term_products():
    rng = np.random.default_rng(0)
    traces, weights = rng.random((6, SIZE), np.float32), rng.random((4, SIZE), np.float32)
    weights[:, : 2 * PIECE] = 0
    sources = np.array([[0, 1, 2, 3], [-1, 5, -1, -1], [4, 4, 0, -1]])
    envelopes = np.linspace([1, -1, 1], [1, 1, -2], SIZE, axis=1, dtype=np.float32).clip(0)
    ours = least_squares.term_products(traces, sources, envelopes.copy(), weights, np.sqrt(weights))

    terms = traces[sources] * (sources >= 0)[..., None] * envelopes[:, None]
    pieces, by_piece = terms.reshape(3, -1, PIECE), weights.reshape(-1, PIECE)
    means = (pieces * by_piece).sum(axis=2) / (by_piece.sum(axis=1) + 1e-30)
    rows = ((pieces - means[..., None]) * np.sqrt(by_piece)).reshape(3, -1)
    assert ours == pytest.approx(rows @ rows.T, rel=1e-3, abs=1e-3)
