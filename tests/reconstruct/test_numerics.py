"""Our own filters and least squares, against SciPy's and NumPy's."""

import numpy as np
import pytest
from scipy import ndimage, optimize

from bcs_dask.reconstruct.kernels import filters, least_squares
from bcs_dask.reconstruct.kernels.grid import PIECE, SIZE


@pytest.mark.parametrize("shape", [(0,), (1,), (5,), (200,), (4, 3), (4, 301)])
@pytest.mark.parametrize("size", [1, 2, 7, 12, 41])
@pytest.mark.parametrize("mode", ["reflect", "nearest"])
def test_filters(shape, size, mode):
    rng, level = np.random.default_rng(size), mode == "nearest"
    values, taps = rng.normal(size=shape[::-1]).T, rng.normal(size=size)
    pairs = [
        (filters.running_mean(values, size, level), ndimage.uniform_filter1d, size),
        (filters.correlated(values, taps, level), ndimage.correlate1d, taps),
        (filters.blurred(values, size / 3, level_ends=level), ndimage.gaussian_filter1d, size / 3),
    ]
    for ours, theirs, argument in pairs:
        assert ours == pytest.approx(theirs(values, argument, mode=mode))
    assert np.array_equal(filters.running_max(values, size), ndimage.maximum_filter1d(values, size))


@pytest.mark.parametrize("mode", ["reflect", "nearest"])
def test_running_median(mode):
    values = np.random.default_rng(0).normal(size=90)
    ours = filters.running_median(values, 41, mode == "nearest")
    assert ours.tolist() == ndimage.median_filter(values, 41, mode=mode).tolist()


def test_spline():
    values, places = np.random.default_rng(0).normal(size=(4, 90)), np.arange(0, 89, 0.37)
    theirs = np.array([ndimage.map_coordinates(row, [places], mode="nearest") for row in values])
    assert filters.splined(values, places) == pytest.approx(theirs, abs=1e-5)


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
