"""What a fit gains when a member gets other bases, or two members exchange theirs.

A base also sets the heights and spacings of the peaks around it. So each trial predicts those
again, lets them find their places, and measures the residual.
"""

import numpy as np

from bcs_dask.compiled import kernel
from bcs_dask.peaks.kernels import add_up_terms
from bcs_dask.reconstruct.kernels.grid import MARGIN, SIZE, STEPS
from bcs_dask.reconstruct.kernels.shapes import DRIFT, JUMP, SHAPES, SLOPES, between_phases, locate
from bcs_dask.reconstruct.kernels.simd import LANES, load, spread, store, total

BEFORE, AFTER = 5, 11  # peaks on either side of changed bases that may move and change height
CONTEXT = 4  # further bases on either side that the peak model is shown
ROOM = BEFORE + CONTEXT, AFTER + CONTEXT  # peaks that a row must have around changed bases
TAILS = 8  # bases beyond those peaks that they, or the other member's, may reach
STIFF = 1 / DRIFT**2


@kernel
def _add(
    residual: np.ndarray, bases: np.ndarray, peaks: np.ndarray, sign: float, widths: np.ndarray
) -> None:
    """``peaks`` has a row each of positions and heights."""
    for peak in range(len(bases)):
        first, shape = locate(peaks[0, peak], widths)
        if first >= 0 and bases[peak] < 4:
            at = bases[peak] * SIZE + first
            drawn = between_phases(SHAPES, SLOPES, shape, peaks[0, peak])
            store(residual, at, load(residual, at) + spread(sign * peaks[1, peak]) * drawn)


@kernel
def _move(
    residual: np.ndarray,
    weights: np.ndarray,
    widths: np.ndarray,
    bases: np.ndarray,
    peaks: np.ndarray,
    links: np.ndarray,
    work: np.ndarray,
) -> None:
    """One Gauss-Newton step. ``links`` has the strain and the stiffness before each peak."""
    diagonal, force = work[0], work[1]
    for peak in range(len(bases)):
        diagonal[peak] = 1e-3 + links[1, peak] + links[1, peak + 1]
        force[peak] = links[1, peak + 1] * links[0, peak + 1] - links[1, peak] * links[0, peak]
        first, shape = locate(peaks[0, peak], widths)
        if first >= 0 and bases[peak] < 4:
            at = bases[peak] * SIZE + first
            slope = spread(peaks[1, peak]) * load(SLOPES, shape)
            weighted = slope * load(weights, at)
            force[peak] += total(weighted * load(residual, at))
            diagonal[peak] += total(weighted * slope)
        if peak:
            ratio = links[1, peak] / diagonal[peak - 1]
            diagonal[peak] -= ratio * links[1, peak]
            force[peak] += ratio * force[peak - 1]
    _add(residual, bases, peaks, 1.0, widths)
    move = 0.0
    for peak in range(len(bases) - 1, -1, -1):
        move = (force[peak] + links[1, peak + 1] * move) / diagonal[peak]
        step = min(max(move, -0.25), 0.25)
        peaks[0, peak] += step
        links[0, peak] += step
        links[0, peak + 1] -= step
    _add(residual, bases, peaks, -1.0, widths)


@kernel
def trial_costs(
    residual: np.ndarray,
    weights: np.ndarray,
    widths: np.ndarray,
    members: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    model: tuple[np.ndarray, np.ndarray],
    places: np.ndarray,
    blocks: np.ndarray,
) -> np.ndarray:
    """The nats that each trial adds to the cost of the fit.

    ``members`` has the bases, positions, strains and heights (member, peak), and for each member
    what a unit of predicted height is. A trial makes two changes: ``places`` has the member and
    the first peak of each, and ``blocks`` the bases from there on. Member -1 is no change.
    """
    all_bases, positions, strains, heights, units = members
    scratch, costs, length = residual.copy(), np.empty(len(places)), blocks.shape[2]
    count = BEFORE + length + AFTER
    frame = ((count + 2 * TAILS) * STEPS // LANES + 1) * LANES
    shown = np.empty((2, ROOM[0] + length + ROOM[1]), np.uint8)
    spaced, tall = np.empty(shown.shape, np.float32), np.empty(shown.shape, np.float32)
    bases, peaks = np.empty((2, count), np.uint8), np.empty((2, 2, count))
    links, work = np.empty((2, 2, count + 1)), np.empty((2, count))
    for trial in range(len(places)):
        changes, cost = 1 + (places[trial, 1, 0] >= 0), 0.0
        for change in range(changes):
            member, start = places[trial, change, 0], places[trial, change, 1]
            for place in range(shown.shape[1]):
                shown[0, place] = shown[1, place] = all_bases[member, start - ROOM[0] + place]
            for place in range(length):
                shown[1, ROOM[0] + place] = blocks[trial, change, place]
            add_up_terms(model[0], model[1], shown, spaced, tall)
            for peak in range(count + 1):
                own, place = start - BEFORE + peak, CONTEXT + peak
                strain = strains[member, own]
                links[change, 1, peak] = STIFF * (abs(strain) <= JUMP)
                cost -= 0.5 * links[change, 1, peak] * strain**2
                strain += spaced[0, place] - spaced[0, place - 1]
                links[change, 0, peak] = strain - spaced[1, place] + spaced[1, place - 1]
                if peak < count:
                    bases[change, peak] = shown[0, place]
                    peaks[change, 0, peak] = positions[member, own]
                    peaks[change, 1, peak] = heights[member, own]
            _add(scratch, bases[change], peaks[change], 1.0, widths)
            for peak in range(count):
                bases[change, peak] = shown[1, CONTEXT + peak]
                taller = tall[1, CONTEXT + peak] - tall[0, CONTEXT + peak]
                peaks[change, 1, peak] += units[member] * taller
            _add(scratch, bases[change], peaks[change], -1.0, widths)
        for _ in range(2):
            for change in range(changes):
                _move(scratch, weights, widths, bases[change], peaks[change], links[change], work)
        for change in range(changes):
            for peak in range(count + 1):
                cost += 0.5 * links[change, 1, peak] * links[change, 0, peak] ** 2
        first = min(max(int((peaks[0, 0, 0] - TAILS + MARGIN) * STEPS), 0), SIZE - frame)
        summed = spread(0)
        for channel in range(4):
            for at in range(channel * SIZE + first, channel * SIZE + first + frame, LANES):
                old, new = load(residual, at), load(scratch, at)
                summed = summed + load(weights, at) * (new * new - old * old)
                store(scratch, at, old)
        costs[trial] = cost + 0.5 * total(summed)
    return costs
