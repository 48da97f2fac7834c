"""Loops that lay Gaussian peaks on the grid, or match them against it.

``widths`` gives the row of ``SHAPES`` for each step of the grid. Peaks have an area of one.
"""

from typing import Any

import numpy as np

from bcs_dask.compiled import inner, kernel
from bcs_dask.reconstruct.kernels.grid import MARGIN, PIECE, STEPS, TICKS
from bcs_dask.reconstruct.kernels.simd import LANES, load, spread, store, total
from bcs_dask.reference.letters import UNKNOWN

WIDTHS = np.arange(0.16, 0.56, 0.01)  # Standard deviations in bases, from sharp to unreadable.
PHASES = 16  # shapes are tabled for so many places within a step
LEAD = LANES // 2 - 1  # steps drawn before a peak's centre

_distance = (np.arange(LANES) - LEAD - np.arange(PHASES)[:, None] / PHASES) / STEPS
_sigma = WIDTHS[:, None, None]
_bell = np.exp(-0.5 * (_distance / _sigma) ** 2) / (_sigma * np.sqrt(2 * np.pi))
_bell[_bell < 1e-9] = 0  # Products of the far tails would be denormal, and slow.
SHAPES = _bell.astype(np.float32)  # (width, phase, lane)
SLOPES = (_bell * _distance / _sigma**2).astype(np.float32)  # change as the peak moves later
BENDS = (_bell * (_distance**2 / _sigma**4 - 1 / _sigma**2)).astype(np.float32)  # and of that

# A template's shift takes a random step at each peak. Its spread in bases is what the peak model
# leaves unexplained of real spacings, less the error in measuring them.
DRIFT = 0.035
JUMP = 0.5  # a larger step is a base gained or lost
JUMP_PRICE = 20.0  # nats


@inner
def locate(position: float, widths: np.ndarray) -> tuple[int, int]:
    """The first step that a peak covers, and where its shape starts. Step -1 is off the grid."""
    fine = int((position + MARGIN) * (STEPS * PHASES) + 0.5)
    first = fine // PHASES - LEAD
    if first < 0 or first > len(widths) - LANES:
        return -1, 0
    return first, (widths[first + LEAD] * PHASES + fine % PHASES) * LANES


@inner
def between_phases(values: np.ndarray, slopes: np.ndarray, shape: int, position: float) -> Any:
    """A table's entry, moved from the nearest phase to the very place.

    Without that a peak would move in jumps, which turn a rounding error into another fit.
    """
    fine = (position + MARGIN) * (STEPS * PHASES)
    rest = (fine - int(fine + 0.5)) / (STEPS * PHASES)
    return load(values, shape) + spread(rest) * load(slopes, shape)


@kernel
def draw(
    bases: np.ndarray, positions: np.ndarray, heights: np.ndarray, widths: np.ndarray
) -> np.ndarray:
    """The trace of a list of peaks, (base, step)."""
    trace = np.zeros((4, len(widths)), np.float32)
    add_peaks(trace, bases, positions, heights, widths)
    return trace


@kernel
def add_peaks(
    trace: np.ndarray,
    rows: np.ndarray,
    positions: np.ndarray,
    heights: np.ndarray,
    widths: np.ndarray,
) -> None:
    """Add each peak to its row of ``trace``. One whose row is past the last is left out."""
    # Neighbours overlap in memory, and the processor would wait for each in turn.
    for lap in range(5):
        for peak in range(lap, len(rows), 5):
            first, shape = locate(positions[peak], widths)
            if first >= 0 and rows[peak] < len(trace):
                at = rows[peak] * len(widths) + first
                bell = between_phases(SHAPES, SLOPES, shape, positions[peak])
                store(trace, at, load(trace, at) + spread(heights[peak]) * bell)


@kernel
def adapted_heights(
    bases: np.ndarray, predicted: np.ndarray, relief: float, triplets: np.ndarray
) -> np.ndarray:
    """Predicted heights with so much relief, plus a term for each peak's last three bases."""
    heights, before, first = np.empty(len(bases), np.float32), UNKNOWN, UNKNOWN
    for peak, base in enumerate(bases):
        heights[peak] = 1 + relief * (predicted[peak] - 1) + triplets[base, before, first]
        before, first = base, before
    return heights


@kernel
def add_scaled(trace: np.ndarray, factor: float, other: np.ndarray) -> None:
    """Add ``factor`` times ``other`` to ``trace``, in place."""
    for at in range(0, trace.size, LANES):
        store(trace, at, load(trace, at) + spread(factor) * load(other, at))


@kernel
def correlate(values: np.ndarray, widths: np.ndarray, squared: bool) -> np.ndarray:
    """(base, tick): the sum of ``values`` under a peak, or under its square, at each tick."""
    size, ticks = len(widths), TICKS // STEPS
    sums = np.zeros((4, size * ticks), np.float32)
    part = np.empty(LANES, np.float32)
    for channel in range(4):
        for step in range(LANES, size - 2 * LANES, LANES):
            for tick in range(ticks):
                shape = SHAPES[widths[step + LEAD], tick * PHASES // ticks]
                running = spread(0)
                for lane in range(LANES):
                    tap = shape[lane] * shape[lane] if squared else shape[lane]
                    under = load(values, channel * size + step - LEAD + lane)
                    running = running + spread(tap) * under
                store(part, 0, running)
                for lane in range(LANES):
                    sums[channel, np.uintp((step + lane) * ticks + tick)] = part[lane]
    return sums


@kernel
def restore_own(
    sums: np.ndarray,
    weights: np.ndarray,
    bases: np.ndarray,
    positions: np.ndarray,
    heights: np.ndarray,
    widths: np.ndarray,
) -> None:
    """Add a member's peaks to the correlation of a residual, each near its own place only.

    A peak then does not lend its tail to the next, so peaks can be scored one at a time.
    """
    for peak in range(len(bases)):
        first, shape = locate(positions[peak], widths)
        if first < LANES or first > len(widths) - 2 * LANES or bases[peak] > 3:
            continue
        own = load(weights, bases[peak] * len(widths) + first)
        own = own * between_phases(SHAPES, SLOPES, shape, positions[peak])
        centre = (positions[peak] + MARGIN) * TICKS
        row = SHAPES[widths[first + LEAD]]
        for tick in range(int(centre) - 6, int(centre) + 8):
            near = min((0.9 * TICKS - abs(tick - centre)) / (0.4 * TICKS), 1.0)
            if near > 0:
                fine = tick * (STEPS * PHASES // TICKS)
                # The same shape slid sideways; what slides in from the next phase is tail.
                slide = first + LEAD - fine // PHASES
                at = (fine % PHASES) * LANES + slide
                other = load(SHAPES, max(widths[first + LEAD] * row.size + at, 0))
                sums[bases[peak], tick] += near * heights[peak] * total(own * other)


@kernel
def nudge(
    target: np.ndarray,
    weights: np.ndarray,
    bases: np.ndarray,
    positions: np.ndarray,
    predicted: np.ndarray,
    heights: np.ndarray,
    widths: np.ndarray,
) -> tuple[np.ndarray, float]:
    """One Gauss-Newton step of every peak's position, and the price of the warp in nats.

    ``target`` is what the peaks are to fit. The price counts the drift itself and, by Laplace's
    approximation, the freedom that it gave the fit.
    """
    count, fitted = len(bases), draw(bases, positions, heights, widths)
    stiff = 1 / DRIFT**2
    links = np.zeros(count + 1)  # links[k] ties peak k to peak k - 1
    strains, inverses, forces = np.zeros(count + 1), np.empty(count), np.empty(count)
    price = 0.0
    for peak in range(1, count):
        shift_before = positions[peak - 1] - predicted[peak - 1]
        strains[peak] = positions[peak] - predicted[peak] - shift_before
        links[peak] = stiff if abs(strains[peak]) <= JUMP else 0.0
        price += 0.0 if links[peak] else JUMP_PRICE
    # Each row of the tridiagonal system is eliminated as it is made, which hides the division.
    inverse, force, freedom = 0.0, 0.0, 1.0
    for peak in range(count):
        before, after = links[peak], links[peak + 1]
        diagonal, pull = 1e-3 + before + after, after * strains[peak + 1] - before * strains[peak]
        first, shape = locate(positions[peak], widths)
        if first >= 0 and bases[peak] < 4:
            at = bases[peak] * len(widths) + first
            slope = spread(heights[peak]) * between_phases(SLOPES, BENDS, shape, positions[peak])
            weighted = slope * load(weights, at)
            pull += total(weighted * (load(target, at) - load(fitted, at)))
            diagonal += total(weighted * slope)
        diagonal -= before * before * inverse
        force, inverse = pull + before * inverse * force, 1 / diagonal
        forces[peak], inverses[peak] = force * inverse, inverse
        freedom *= max(diagonal / stiff, 1.0)
        if freedom > 1e200:
            price, freedom = price + 0.5 * np.log(freedom), 1.0
    moved, move, step = np.empty(count), 0.0, 0.0
    for peak in range(count - 1, -1, -1):
        move = forces[peak] + links[peak + 1] * inverses[peak] * move
        later, step = step, min(max(move, -0.25), 0.25)
        moved[peak] = positions[peak] + step
        price += 0.5 * links[peak + 1] * (strains[peak + 1] + later - step) ** 2
    return moved, price + 0.5 * np.log(freedom)


@kernel
def whiten(
    trace: np.ndarray, weights: np.ndarray, roots: np.ndarray, row: np.ndarray
) -> np.ndarray:
    """Fill ``row`` with a trace less the weighted mean of each piece, times ``roots``.

    With the weights' roots, least squares on such rows is a weighted fit with free baselines.
    """
    for first in range(0, trace.size, PIECE):
        summed, mass = spread(0), spread(0)
        for at in range(first, first + PIECE, LANES):
            summed = summed + load(weights, at) * load(trace, at)
            mass = mass + load(weights, at)
        mean = spread(total(summed) / (total(mass) + 1e-20))
        for at in range(first, first + PIECE, LANES):
            store(row, at, (load(trace, at) - mean) * load(roots, at))
    return row
