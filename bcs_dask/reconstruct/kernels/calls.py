"""Loops on base calls: the search for a row of peaks, and the words that references share."""

import numpy as np

from bcs_dask.compiled import kernel
from bcs_dask.reconstruct.kernels.grid import TICKS

SPREAD = 0.95  # of a spacing, in ticks: that of real peaks, and the rounding to ticks
REWARD = 9.0  # nats between no peak and one of the usual height
# The mean spacings, in ticks, that a stretch may have. Near its start a read is often far from
# the rhythm of the rest.
PACES = TICKS * np.exp(0.1 * np.arange(-3, 5))
USUAL_PACE = 3
PACE_PRICE, OFF_PACE = 2.0, 0.1  # nats: for the next pace; for each peak and pace from the usual
SKIP_PRICE = 5.0  # nats for passing over a peak of the usual height
USUAL_PRICE = 1.0  # what a true peak costs on average, which is no reason to call fewer
WORD = 8  # bases

_SHORTEST = np.ceil(0.55 * PACES).astype(np.int64)
_LONGEST = np.floor(1.65 * PACES).astype(np.int64)
_STEP_PRICES = 0.5 * ((np.arange(_LONGEST[-1] + 1) - PACES[:, None]) / SPREAD) ** 2
_STEP_PRICES += OFF_PACE * np.abs(np.arange(len(PACES)) - USUAL_PACE)[:, None]


@kernel
def best_peaks(heights: np.ndarray, plain: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ticks of the likeliest row and its pace at each, given how high a peak at each would be.

    No peak gains by being tall, so that no run of one base pays to be miscounted. The pace may
    leave the usual one only where the signal is ``plain``: the peaks of a mixture fit many.
    """
    count, paces = len(heights), len(PACES)
    totals, placed = np.empty((count, paces)), np.empty(paces)
    steps, arrivals = np.zeros((count, paces), np.int8), np.empty((count, paces), np.int8)
    summits = np.zeros(count + 2)  # the price of all summits before each tick, less one
    for tick in range(1, count - 1):
        is_summit = heights[tick - 1] < heights[tick] >= heights[tick + 1]
        price = SKIP_PRICE * min(max(heights[tick], 0.0), 1.0) ** 2
        summits[tick + 2] = summits[tick + 1] + price * is_summit
    for tick in range(count):
        gain = REWARD * (np.sqrt(min(max(heights[tick], 0.0), 1.0)) - 1) + USUAL_PRICE
        for pace in range(paces):
            best = 0.0 if tick < TICKS else -np.inf
            for step in range(_SHORTEST[pace], min(_LONGEST[pace], tick) + 1):
                value = totals[tick - step, pace] - _STEP_PRICES[pace, step]
                value -= summits[tick] - summits[tick - step + 3]
                if value > best:
                    best, steps[tick, pace] = value, step
            placed[pace] = best + gain - REWARD * (pace != USUAL_PACE and not plain[tick])
        for pace in range(paces):
            totals[tick, pace], arrivals[tick, pace] = placed[pace], pace
            for other in (max(pace - 1, 0), min(pace + 1, paces - 1)):
                if placed[other] - PACE_PRICE > totals[tick, pace]:
                    totals[tick, pace], arrivals[tick, pace] = placed[other] - PACE_PRICE, other
    ticks, spacings, found = np.empty(count, np.int64), np.empty(count), 0
    last = int(np.argmax(totals[-TICKS:]))
    tick, pace = max(count - TICKS, 0) + last // paces, last % paces
    while found == 0 or tick < ticks[found - 1]:
        pace = arrivals[tick, pace]
        ticks[found], spacings[found], found = tick, PACES[pace], found + 1
        tick -= steps[tick, pace]
    return ticks[:found][::-1].copy(), spacings[:found][::-1].copy()


@kernel
def shared_words(bases: np.ndarray, rows: np.ndarray, which: np.ndarray) -> np.ndarray:
    """How many words of each of these rows are in ``bases`` too."""
    present, mask, word = np.zeros(4**WORD, np.uint8), 4**WORD - 1, 0
    for place in range(len(bases)):
        word = (4 * word + (bases[place] & 3)) & mask
        present[word] |= place >= WORD - 1 and word > 0
    counts = np.zeros(len(which), np.int64)
    for index in range(len(which)):
        count, row, recent = 0, rows[which[index]], np.uint64(0)
        for place in range(len(row)):
            # Old bases fall off the top, so the mask need not wait in the chain.
            recent = np.uint64(4) * recent + np.uint64(row[place] & 3)
            count += present[recent & np.uint64(mask)]
        counts[index] = count
    return counts
