"""The search for a row of peaks about one base apart, with no reference."""

import numpy as np

from bcs_dask.compiled import kernel
from bcs_dask.reconstruct.kernels.grid import TICKS

SPREAD = 0.95  # of a spacing, in ticks: that of real peaks, and the rounding to ticks
REWARD = 9.0  # nats between no peak and one of the usual height


@kernel
def best_peaks(heights: np.ndarray) -> np.ndarray:
    """The ticks of the likeliest row, given how high a peak at each tick would be.

    A peak of the usual height gains nothing, so that no run of one base pays to be overcounted.
    """
    count = len(heights)
    totals, before = np.empty(count), np.full(count, -1)
    for tick in range(count):
        best = 0.0 if tick < TICKS else -np.inf
        for step in range(TICKS // 2, min(2 * TICKS - 2, tick + 1)):
            value = totals[tick - step] - 0.5 * ((step - TICKS) / SPREAD) ** 2
            if value > best:
                best, before[tick] = value, tick - step
        totals[tick] = best + REWARD * (np.sqrt(min(max(heights[tick], 0.0), 2.0)) - 1)
    ticks, found = np.empty(count, np.int64), 0
    tick = max(count - TICKS, 0) + np.argmax(totals[-TICKS:])
    while tick >= 0:
        ticks[found], found, tick = tick, found + 1, before[tick]
    return ticks[:found][::-1].copy()
