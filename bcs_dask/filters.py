"""Running filters along the last axis, with the results of ``scipy.ndimage``'s.

Importing that takes longer than solving a sample. Beyond its ends a row is mirrored, or with
``level_ends`` held at its last value.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bcs_dask.compiled import kernel

_SPLINE_REACH = 10  # values; those beyond weigh less than a millionth


def running_mean(values: np.ndarray, size: int, level_ends: bool = False) -> np.ndarray:
    padded = _padded(values, size, level_ends)
    means = np.empty(values.shape, values.dtype)
    if values.size:
        _fill_means(padded.reshape(-1, padded.shape[-1]), means.reshape(-1, values.shape[-1]))
    return means


def running_max(values: np.ndarray, size: int) -> np.ndarray:
    largest, covered = _padded(values, size, False), 1
    while covered < size:
        step = min(covered, size - covered)
        largest, covered = np.maximum(largest[..., :-step], largest[..., step:]), covered + step
    return largest


def running_median(values: np.ndarray, size: int, level_ends: bool = False) -> np.ndarray:
    """``size`` is odd."""
    windows = sliding_window_view(_padded(values, size, level_ends), size, axis=-1)
    return np.partition(windows, size // 2)[..., size // 2]


def correlated(values: np.ndarray, taps: np.ndarray, level_ends: bool = False) -> np.ndarray:
    if not values.size:
        return values
    padded, length = _padded(values, len(taps), level_ends), values.shape[-1]
    first, *others = taps.tolist()
    sums = first * padded[..., :length]
    for lag, tap in enumerate(others, 1):
        sums += tap * padded[..., lag : lag + length]
    return sums


def blurred(
    values: np.ndarray, sigma: float, reach: float = 4.0, level_ends: bool = False
) -> np.ndarray:
    """By a Gaussian, which is cut off at ``reach`` times its ``sigma``."""
    radius = int(reach * sigma + 0.5)
    bell = np.exp(-0.5 * (np.arange(-radius, radius + 1) / sigma) ** 2)
    return correlated(values, bell / bell.sum(), level_ends)


def splined(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The cubic spline through the values, at fractional places between the first and the last."""
    inverse = np.sqrt(3) * (np.sqrt(3) - 2) ** np.abs(np.arange(-_SPLINE_REACH, _SPLINE_REACH + 1))
    knots = correlated(_padded(values, 5, True), inverse, True)
    below = places.astype(np.intp)
    spline = np.zeros((*values.shape[:-1], len(places)), values.dtype)
    for lag in range(-1, 3):
        away = np.abs(below + lag - places)
        weight = ((2 - away) ** 3 - 4 * np.maximum(1 - away, 0) ** 3) / 6
        spline += weight * knots.take(below + lag + 2, axis=-1)
    return spline


def _padded(values: np.ndarray, size: int, level_ends: bool) -> np.ndarray:
    before, after, length = size // 2, (size - 1) // 2, values.shape[-1]
    if not length:
        return values
    places = np.concatenate([np.arange(-before, 0), np.arange(length, length + after)])
    if not level_ends:
        places = np.minimum(places % (2 * length), (-1 - places) % (2 * length))
    ends = values.take(places, axis=-1, mode="clip")
    whole = np.empty((*values.shape[:-1], length + size - 1), values.dtype)
    return np.concatenate([ends[..., :before], values, ends[..., before:]], axis=-1, out=whole)


@kernel
def _fill_means(padded: np.ndarray, means: np.ndarray) -> None:
    size = padded.shape[1] - means.shape[1] + 1
    for row in range(len(means)):
        summed, entering = 0.0, padded[row, size - 1 :]
        for place in range(size - 1):
            summed += padded[row, place]
        for place in range(means.shape[1]):
            means[row, place] = (summed + entering[place]) / size
            summed += np.float64(entering[place]) - np.float64(padded[row, place])
