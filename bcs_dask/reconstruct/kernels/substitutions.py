"""What a fit gains when a member gets other bases, or two members exchange theirs.

A base also sets the heights and spacings of the peaks around it. So each trial predicts those
again, lets them find their places, and measures the residual.
"""

import numpy as np

from bcs_dask.compiled import inner, kernel
from bcs_dask.peaks.kernels import add_up_terms
from bcs_dask.reconstruct.kernels.grid import MARGIN, STEPS
from bcs_dask.reconstruct.kernels.shapes import DRIFT, JUMP, SHAPES, SLOPES, between_phases, locate
from bcs_dask.reconstruct.kernels.simd import LANES, load, spread, store, total

BEFORE, AFTER = 5, 11  # peaks on either side of changed bases that may move and change height
CONTEXT = 4  # further bases on either side that the peak model is shown
ROOM = BEFORE + CONTEXT, AFTER + CONTEXT  # peaks that a row must have around changed bases
TAILS = 8  # bases beyond those peaks that they, or the other member's, may reach
STIFF = 1 / DRIFT**2
# The rows of a table of peaks: the strain and stiffness of the link before each, where it lies
# and how high, and its row of the equations for a step.
STRAIN, LINK, POSITION, HEIGHT, INVERSE, FORCE = range(6)
BASE, CELL, SHAPE = range(3)  # and of its indices. Cell -1 is a peak that is not drawn.


@inner
def _redraw(
    residual: np.ndarray,
    widths: np.ndarray,
    peaks: np.ndarray,
    indices: np.ndarray,
    bells: np.ndarray,
    which: tuple[int, int],
    is_new: bool,
) -> None:
    """Take these peaks from the residual, in place of the ``bells`` that were taken before."""
    for peak in range(which[0], which[1]):
        first, shape = locate(peaks[POSITION, peak], widths)
        cell, old_cell = indices[BASE, peak] * len(widths) + first, indices[CELL, peak]
        if first < 0 or indices[BASE, peak] > 3:
            cell = -1
        bell = between_phases(SHAPES, SLOPES, shape, peaks[POSITION, peak])
        bell, old = spread(peaks[HEIGHT, peak]) * bell, load(bells, peak * LANES)
        store(bells, peak * LANES, bell)
        indices[CELL, peak], indices[SHAPE, peak] = cell, shape
        if is_new:  # The residual lacks it already.
            continue
        if cell == old_cell >= 0:
            store(residual, cell, load(residual, cell) + (old - bell))
            continue
        if old_cell >= 0:
            store(residual, old_cell, load(residual, old_cell) + old)
        if cell >= 0:
            store(residual, cell, load(residual, cell) - bell)


@inner
def _move(
    residual: np.ndarray,
    weights: np.ndarray,
    peaks: np.ndarray,
    indices: np.ndarray,
    which: tuple[int, int],
) -> None:
    """One Gauss-Newton step of the positions."""
    inverse, force = 0.0, 0.0
    for peak in range(which[0], which[1]):
        before, after, cell = peaks[LINK, peak], peaks[LINK, peak + 1], indices[CELL, peak]
        diagonal = 1e-3 + before + after
        pull = after * peaks[STRAIN, peak + 1] - before * peaks[STRAIN, peak]
        if cell >= 0:
            slope = spread(peaks[HEIGHT, peak]) * load(SLOPES, indices[SHAPE, peak])
            weighted = slope * load(weights, cell)
            pull += total(weighted * load(residual, cell))
            diagonal += total(weighted * slope)
        force, inverse = pull + before * inverse * force, 1 / (diagonal - before * before * inverse)
        peaks[FORCE, peak], peaks[INVERSE, peak] = force * inverse, inverse
    move = 0.0
    for peak in range(which[1] - 1, which[0] - 1, -1):
        move = peaks[FORCE, peak] + peaks[LINK, peak + 1] * peaks[INVERSE, peak] * move
        step = min(max(move, -0.25), 0.25)
        peaks[POSITION, peak] += step
        peaks[STRAIN, peak] += step
        peaks[STRAIN, peak + 1] -= step


@kernel
def trial_costs(
    residual: np.ndarray,
    weights: np.ndarray,
    widths: np.ndarray,
    members: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    model: tuple[np.ndarray, np.ndarray, float, np.ndarray],
    places: np.ndarray,
    blocks: np.ndarray,
) -> np.ndarray:
    """The nats that each trial adds to the cost of the fit.

    ``members`` has the bases, positions, strains and heights (member, peak), and the fractions.
    ``model`` has the peak model's terms and window ends, and the instrument's relief and triplets.
    A trial makes two changes: ``places`` has the member and the first peak of each, and ``blocks``
    the bases from there on. Member -1 is no change.
    """
    all_bases, positions, strains, heights, fractions = members
    size, relief, triplets = len(widths), model[2], model[3]
    scratch, costs, length = residual.copy(), np.empty(len(places)), blocks.shape[2]
    count = BEFORE + length + AFTER
    frame = ((count + 2 * TAILS) * STEPS // LANES + 1) * LANES
    shown = np.empty((2, ROOM[0] + length + ROOM[1]), np.uint8)
    spaced, tall = np.zeros(shown.shape, np.float32), np.zeros(shown.shape, np.float32)
    room = 2 * (count + 1)  # each change has one link more than peaks
    peaks, indices = np.empty((6, room)), np.zeros((3, room), np.int64)
    bells = np.empty((room, LANES), np.float32)
    for trial in range(len(places)):
        starts, cost = range(0, room if places[trial, 1, 0] >= 0 else 1, count + 1), 0.0
        for change, first in enumerate(starts):
            member, start = places[trial, change, 0], places[trial, change, 1]
            for place in range(shown.shape[1]):
                shown[0, place] = shown[1, place] = all_bases[member, start - ROOM[0] + place]
            new = 0  # the row with the changed bases, if any is changed
            for place in range(length):
                shown[1, ROOM[0] + place] = blocks[trial, change, place]
                new |= blocks[trial, change, place] != shown[0, ROOM[0] + place]
            if new:
                add_up_terms(model[0], model[1], shown, spaced, tall)
            for peak in range(count + 1):
                own, place, at = start - BEFORE + peak, CONTEXT + peak, first + peak
                strain = np.float64(strains[member, own])
                peaks[LINK, at] = STIFF * (abs(strain) <= JUMP)
                cost -= 0.5 * peaks[LINK, at] * strain**2
                strain += spaced[0, place] - spaced[0, place - 1]
                peaks[STRAIN, at] = strain - (spaced[new, place] - spaced[new, place - 1])
                peaks[POSITION, at] = positions[member, own]
                peaks[HEIGHT, at], indices[BASE, at] = heights[member, own], shown[0, place]
            _redraw(scratch, widths, peaks, indices, bells, (first, first + count), np.True_)
            if new:
                for peak in range(count):
                    place = CONTEXT + peak
                    taller = relief * (tall[1, place] - tall[0, place])
                    taller += triplets[shown[1, place], shown[1, place - 1], shown[1, place - 2]]
                    taller -= triplets[shown[0, place], shown[0, place - 1], shown[0, place - 2]]
                    peaks[HEIGHT, first + peak] += fractions[member] * taller
                    indices[BASE, first + peak] = shown[1, place]
                _redraw(scratch, widths, peaks, indices, bells, (first, first + count), np.False_)
        for _ in range(2):
            for first in starts:
                _move(scratch, weights, peaks, indices, (first, first + count))
                _redraw(scratch, widths, peaks, indices, bells, (first, first + count), np.False_)
        for first in starts:
            for at in range(first, first + count + 1):
                cost += 0.5 * peaks[LINK, at] * peaks[STRAIN, at] ** 2
        first = min(max(int((peaks[POSITION, 0] - TAILS + MARGIN) * STEPS), 0), size - frame)
        summed = spread(0)
        for channel in range(4):
            for at in range(channel * size + first, channel * size + first + frame, LANES):
                old, now = load(residual, at), load(scratch, at)
                summed = summed + load(weights, at) * (now * now - old * old)
                store(scratch, at, old)
        costs[trial] = cost + 0.5 * total(summed)
    return costs
