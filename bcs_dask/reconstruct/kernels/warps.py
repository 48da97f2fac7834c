"""Viterbi searches for the slow shift that lays a list of peaks best on a signal.

A score table has a row for each base and a fifth of zeros. It gives, for each step of the grid,
what a peak would gain there. A band is a run of shifts, one step apart. Scores are short integers,
``POINTS`` to a nat, of which the processor adds twice as many at once as of floats.
"""

from typing import Any

import numpy as np

from bcs_dask.compiled import inner, kernel
from bcs_dask.reconstruct.kernels.edits import SURE
from bcs_dask.reconstruct.kernels.grid import STEPS, TICKS
from bcs_dask.reconstruct.kernels.simd import (
    SHORT_LANES,
    larger,
    load,
    slider,
    spread_short,
    store,
)

POINTS = 12  # To a nat. Fewer would be too coarse to tell close relatives apart.
BLOCK = 12  # peaks that share one shift: a template drifts by half a step in as many
BAND = 2 * SHORT_LANES  # every band is a multiple of this
# What it costs to change the shift between blocks by so many steps. The first two are drift; the
# others are one or two bases gained or lost. Those are dear, or a template would hop onto the peaks
# of other members wherever the gene is conserved.
MOVES = (1, 2, STEPS, 2 * STEPS)
PRICES = tuple(nats * POINTS for nats in (2, 6, 24, 36))
EDGE = SHORT_LANES  # lanes on either side of a band that no path may use
BARRED = np.iinfo(np.int16).min + 2 * PRICES[-1]  # A move from there does not wrap around.
# A row of scores is brought back within half of its range often enough for a read of any length.
ROOM = -BARRED // 2
LIFT_EVERY = int((ROOM - PRICES[-1]) / (BLOCK * SURE * POINTS))  # blocks


@kernel
def score_table(sums: np.ndarray, squares: np.ndarray, height: float, ticks: int) -> np.ndarray:
    """For peaks of one height, given the signal under each and its square, up to so many ticks."""
    stride, tall, sure = TICKS // STEPS, np.float32(height), np.float32(SURE)
    table = np.zeros((5, sums.shape[1] // stride), np.int16)
    for base in range(4):
        for step in range(-(-ticks // stride)):
            tick = stride * step
            gain = tall * sums[base, tick] - np.float32(height**2 / 2) * squares[base, tick]
            table[base, step] = np.int32(np.rint(np.float32(POINTS) * min(max(gain, -sure), sure)))
    return table


def _mover(move: int, price: int) -> Any:
    """Slides lanes in the processor, which is slow to read a shifted row it has just written."""
    earlier, later = slider(-move), slider(move)

    @inner
    def moved(before: Any, own: Any, after: Any) -> Any:
        return larger(earlier(before, own), later(own, after)) - spread_short(price)

    return moved


_drift, _wide_drift, _jump, _wide_jump = map(_mover, MOVES, PRICES)


@inner
def _best_before(rows: np.ndarray, at: int) -> Any:
    near = load(rows, at - SHORT_LANES), load(rows, at), load(rows, at + SHORT_LANES)
    drifted = larger(near[1], larger(_drift(*near), _wide_drift(*near)))
    return larger(drifted, larger(_jump(*near), _wide_jump(*near)))


@inner
def _bring_in_range(rows: np.ndarray, row: int) -> int:
    """Lower a row until its best is within ``ROOM``, and lift the hopeless. Returns how far."""
    best = np.int16(ROOM)
    for lane in range(EDGE, rows.shape[1] - EDGE):
        best = max(best, rows[row, np.uintp(lane)])
    excess = best - ROOM
    for at in range(row * rows.shape[1] + EDGE, (row + 1) * rows.shape[1] - EDGE, SHORT_LANES):
        store(rows, at, larger(load(rows, at), spread_short(excess - ROOM)) - spread_short(excess))
    return int(excess)


@inner
def _fill(
    table: np.ndarray,
    peaks: tuple[np.ndarray, np.ndarray, int, int],
    lowest: int,
    opening: np.ndarray,
    cells: np.ndarray,
    rows: np.ndarray,
) -> int:
    """The hot loop: each row of best scores from the one before and the next block of peaks.

    ``peaks`` has all bases and positions, the column and its first peak. ``cells`` is scratch.
    Returns the points that were taken off the scores to keep them in range.
    """
    bases, positions, column, start = peaks
    width, length = rows.shape[1], np.int32(table.shape[1])
    first, last = np.int32(0), np.int32(length - (width - 2 * EDGE))
    for peak in range(len(cells)):
        own = np.uintp(column), np.uintp(start + peak)
        step = np.int32(positions[own] * np.float32(STEPS) + np.float32(lowest + 0.5))
        cells[peak] = np.int32(bases[own]) * length + min(max(step, first), last)
    for lane in range(0, width - 2 * EDGE, SHORT_LANES):
        store(rows, EDGE + lane, load(opening, lowest + lane))
    taken = 0
    for block in range(len(rows) - 1):
        if block and block % LIFT_EVERY == 0:
            taken += _bring_in_range(rows, block)
        for lane in range(0, width - 2 * EDGE, BAND):
            low, high = spread_short(0), spread_short(0)
            for peak in range(BLOCK):
                cell = cells[np.uintp(block * BLOCK + peak)] + lane
                low = low + load(table, cell)
                high = high + load(table, cell + SHORT_LANES)
            at = block * width + EDGE + lane
            store(rows, at + width, low + _best_before(rows, at))
            at += SHORT_LANES
            store(rows, at + width, high + _best_before(rows, at))
    return taken


@kernel
def score_columns(
    table: np.ndarray,
    bases: np.ndarray,
    positions: np.ndarray,
    columns: np.ndarray,
    lowest: np.ndarray,
    band: int,
    span: tuple[int, int],
    opening: np.ndarray,
) -> np.ndarray:
    """(column, lane): the best score over the peaks in ``span`` that ends at each shift.

    A peak reads the table at its position in steps plus the shift. Each column tries ``band``
    shifts from its own ``lowest``, and gains ``opening[shift]`` at the outset.
    """
    first, count = span[0], (span[1] - span[0]) // BLOCK
    rows = np.full((count + 1, band + 2 * EDGE), BARRED, np.int16)
    cells = np.empty(count * BLOCK, np.int32)
    ends = np.empty((len(columns), band), np.int32)
    for index, column in enumerate(columns):
        peaks = bases, positions, column, first
        taken = _fill(table, peaks, lowest[index], opening, cells, rows)
        for lane in range(band):
            ends[index, lane] = rows[count, np.uintp(EDGE + lane)] + taken
    return ends


@kernel
def trace_columns(
    table: np.ndarray,
    bases: np.ndarray,
    positions: np.ndarray,
    columns: np.ndarray,
    lowest: np.ndarray,
    band: int,
    span: tuple[int, int],
    opening: np.ndarray,
) -> np.ndarray:
    """(column, block): the shifts along the best path of ``score_columns``."""
    first, count = span[0], (span[1] - span[0]) // BLOCK
    rows = np.full((count + 1, band + 2 * EDGE), BARRED, np.int16)
    cells = np.empty(count * BLOCK, np.int32)
    shifts = np.empty((len(columns), count), np.int64)
    for index, column in enumerate(columns):
        _fill(table, (bases, positions, column, first), lowest[index], opening, cells, rows)
        lane = int(np.argmax(rows[count]))
        for block in range(count - 1, -1, -1):
            shifts[index, block] = lowest[index] + lane - EDGE
            best, source = np.int64(rows[block, lane]), lane
            for move in range(len(MOVES)):
                for other in (lane - MOVES[move], lane + MOVES[move]):
                    if rows[block, other] - PRICES[move] > best:
                        best, source = rows[block, other] - PRICES[move], other
            lane = source
    return shifts


@kernel
def best_tails(
    table: np.ndarray, bases: np.ndarray, steps: np.ndarray, shifts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each of a run of shifts: the best score of the peaks from some one on, and that peak."""
    count = len(shifts)
    sums, scores, firsts = np.zeros((3, count), np.int32)
    for peak in range(len(bases) - 1, -1, -1):
        start = min(max(steps[peak] + shifts[0], 0), table.shape[1] - count)
        gains = table[bases[peak], start : start + count]
        for lane in range(count):
            sums[lane] += gains[lane]
            firsts[lane] = peak if sums[lane] > scores[lane] else firsts[lane]
            scores[lane] = max(sums[lane], scores[lane])
    return scores, firsts


@kernel
def best_ridge(strength: np.ndarray, stiffness: float) -> np.ndarray:
    """The index in each row that collects most strength, less ``stiffness`` × each step squared."""
    count, width = strength.shape
    totals = strength.copy()
    sources = np.zeros((count, width), np.int64)
    for row in range(1, count):
        for index in range(width):
            best = -np.inf
            for other in range(max(index - 20, 0), min(index + 21, width)):
                value = totals[row - 1, other] - stiffness * (index - other) ** 2
                if value > best:
                    best, sources[row, index] = value, other
            totals[row, index] += best
    ridge = np.empty(count, np.int64)
    ridge[-1] = np.argmax(totals[-1])
    for row in range(count - 1, 0, -1):
        ridge[row - 1] = sources[row, ridge[row]]
    return ridge
