"""Aligns a reference to one member's signal peak by peak, allowing the member to differ from it.

A peak of height h at a tick gains h × ``match`` − h² × ``energy`` nats. The gain is clipped, so
that a clear difference costs the same wherever it is: the chance of a mutation.
"""

import numpy as np

from bcs_dask.compiled import inner, kernel
from bcs_dask.reconstruct.kernels.grid import TICKS
from bcs_dask.reconstruct.kernels.simd import LANES, larger, load, spread, store

BAND = 64  # ticks: four bases either way
EDGE = 16  # lanes on either side of the band that no path may use
BARRED = -1e30
EDIT_PRICE = 6.0  # nats: about one base in 130 differs, to any of three others
INDEL_PRICE = 7.0
SURE = EDIT_PRICE / 2
SLACK = 0.55  # spread of a spacing in ticks: the peak model's error and the rounding to ticks


@inner
def _step_price(ticks: int, spacing: float) -> float:
    return 0.5 * ((ticks - spacing * TICKS) / SLACK) ** 2


@inner
def _anchors(positions: np.ndarray, lowest: int, length: int) -> np.ndarray:
    """The tick of each peak's first lane."""
    anchors = np.empty(len(positions), np.int64)
    for peak in range(len(positions)):
        tick = int(positions[peak] * TICKS + 0.5) + lowest
        anchors[peak] = min(max(tick, 0), length - BAND)
    return anchors


@inner
def _fill(
    match: np.ndarray,
    energy: np.ndarray,
    stray: np.ndarray,
    bases: np.ndarray,
    heights: np.ndarray,
    positions: np.ndarray,
    anchors: np.ndarray,
    rows: np.ndarray,
) -> None:
    """Row 2k + 1 holds the best scores with peak k placed, and row 2k + 2 those after any indel."""
    width, length = rows.shape[1], match.shape[1]
    for peak in range(len(bases)):
        before = max(peak - 1, 0)
        stride = min(anchors[peak] - anchors[before], 2 * TICKS)
        spacing = positions[peak] - positions[before]
        height = spread(heights[peak])
        prices = (
            _step_price(stride + 2, spacing),
            _step_price(stride + 1, spacing),
            _step_price(stride, spacing),
            _step_price(stride - 1, spacing),
            _step_price(stride - 2, spacing),
        )
        # Measured from the cheapest step, so that no spacing pays for falling between two ticks.
        least = min(prices[1], prices[2], prices[3])
        for lane in range(0, BAND, LANES):
            at = 2 * peak * width + EDGE + lane
            best = spread(BARRED)
            for move in range(5):
                best = larger(best, load(rows, at + move - 2) - spread(prices[move] - least))
            if bases[peak] < 4:
                cell = bases[peak] * length + anchors[peak] + lane
                gain = height * (load(match, cell) - height * load(energy, cell))
                best = best - larger(spread(0) - larger(gain, spread(-SURE)), spread(-SURE))
            store(rows, at + width, best)
        for lane in range(0, BAND, LANES):
            at = (2 * peak + 1) * width + EDGE + lane
            extra = load(rows, at - TICKS) + load(stray, anchors[peak] + lane)
            indel = larger(extra, load(rows, at - width + stride)) - spread(INDEL_PRICE)
            store(rows, at + width, larger(load(rows, at), indel))


@kernel
def align_columns(
    match: np.ndarray,
    energy: np.ndarray,
    stray: np.ndarray,
    bases: np.ndarray,
    heights: np.ndarray,
    positions: np.ndarray,
    lowest: np.ndarray,
    opening: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The score of each row of peaks, and the filled rows of the last.

    ``stray`` is the clipped gain of the best base at each tick, for a peak that is inserted.
    """
    rows = np.empty((2 * bases.shape[1] + 1, BAND + 2 * EDGE), np.float32)
    rows[:, :EDGE] = BARRED
    rows[:, EDGE + BAND :] = BARRED
    scores = np.empty(len(bases), np.float32)
    for index in range(len(bases)):
        for lane in range(0, BAND, LANES):
            store(rows, EDGE + lane, load(opening, lowest[index] + lane))
        anchors = _anchors(positions[index], lowest[index], match.shape[1])
        _fill(match, energy, stray, bases[index], heights[index], positions[index], anchors, rows)
        scores[index] = rows[-1].max()
    return scores, rows


@kernel
def trace_back(
    rows: np.ndarray, stray: np.ndarray, positions: np.ndarray, lowest: int
) -> tuple[np.ndarray, np.ndarray]:
    """The member's peaks along the best path: the reference peak of each, or -1, and its tick."""
    anchors = _anchors(positions, lowest, len(stray))
    sources, ticks = np.empty(2 * len(positions), np.int64), np.empty(2 * len(positions), np.int64)
    count = 0
    lane = np.argmax(rows[-1])
    for peak in range(len(positions) - 1, -1, -1):
        before = max(peak - 1, 0)
        stride = min(anchors[peak] - anchors[before], 2 * TICKS)
        placed = rows[2 * peak + 1]
        if rows[2 * peak + 2, lane] > placed[lane]:
            tick = anchors[peak] + lane - EDGE
            if rows[2 * peak, lane + stride] > placed[lane - TICKS] + stray[tick]:
                lane += stride
                continue
            sources[count], ticks[count] = -1, tick
            count, lane = count + 1, lane - TICKS
        sources[count], ticks[count] = peak, anchors[peak] + lane - EDGE
        count += 1
        best, source = -np.inf, lane
        for move in range(-2, 3):
            price = _step_price(stride - move, positions[peak] - positions[before])
            if rows[2 * peak, lane + move] - price > best:
                best, source = rows[2 * peak, lane + move] - price, lane + move
        lane = source
    return sources[:count][::-1], ticks[:count][::-1]
