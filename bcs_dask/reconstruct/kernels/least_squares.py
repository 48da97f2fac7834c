"""The small least-squares problems that a fit solves by the hundred."""

import numpy as np

from bcs_dask.compiled import kernel
from bcs_dask.reconstruct.kernels.grid import PIECE
from bcs_dask.reconstruct.kernels.simd import LANES, load, spread, store, total

ABREAST = 4  # Products that are taken in one sweep along a row, which is then read only once.
MOST_PIVOTS = 50  # for each weight. Only rounding could make the search go round in circles.


@kernel
def inner_products(rows: np.ndarray, known: np.ndarray, slots: np.ndarray) -> np.ndarray:
    """Those of ``rows[slots]`` with each other, the first of which is the target.

    ``known`` keeps them for all rows, and has NaN for those that are not yet taken.
    """
    length, table = rows.shape[1], np.empty((len(slots), len(slots)))
    wanted = np.empty(len(slots) + ABREAST, np.int64)
    for one, own in enumerate(slots):
        count = 0
        for other in range(one + 1):
            wanted[count] = slots[other]
            count += np.isnan(known[own, slots[other]])
        wanted[count : count + ABREAST] = own
        for first in range(0, count, ABREAST):
            a, b, c, d = wanted[first], wanted[first + 1], wanted[first + 2], wanted[first + 3]
            of_a = of_b = of_c = of_d = spread(0)
            for at in range(0, length, LANES):
                values = load(rows, own * length + at)
                of_a = of_a + values * load(rows, a * length + at)
                of_b = of_b + values * load(rows, b * length + at)
                of_c = of_c + values * load(rows, c * length + at)
                of_d = of_d + values * load(rows, d * length + at)
            for place, summed in enumerate((total(of_a), total(of_b), total(of_c), total(of_d))):
                known[own, wanted[first + place]] = known[wanted[first + place], own] = summed
        for other in range(one + 1):
            table[one, other] = table[other, one] = known[own, slots[other]]
    return table


@kernel
def nonnegative(gram: np.ndarray, overlap: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """The best weights of zero or more for the chosen rows, by Murty's principal pivoting.

    The table's last column has the weight of each free row, and for a row that is held at zero the
    slope of the cost. At the minimum none is negative.
    """
    count = len(chosen)
    table, free = np.empty((count, count + 1)), np.zeros(count, np.bool_)
    for row in range(count):
        table[row, count] = -overlap[chosen[row]]
        for column in range(count):
            table[row, column] = gram[chosen[row], chosen[column]]
    for step in range(MOST_PIVOTS * count):
        pivot = step if step < count else 0
        while step >= count and pivot < count and not table[pivot, count] < 0:
            pivot += 1
        if pivot == count:
            break
        free[pivot], inverse = not free[pivot], 1 / table[pivot, pivot]
        for column in range(count + 1):
            table[pivot, column] *= -inverse
        table[pivot, pivot] = inverse
        for row in range(count):
            if row != pivot:
                factor, table[row, pivot] = table[row, pivot], 0
                for column in range(count + 1):
                    table[row, column] += factor * table[pivot, column]
    weights = np.empty(count)
    for row in range(count):
        weights[row] = max(table[row, count], 0.0) if free[row] else 0.0
    return weights


@kernel
def term_products(
    traces: np.ndarray,
    sources: np.ndarray,
    envelopes: np.ndarray,
    weights: np.ndarray,
    roots: np.ndarray,
) -> np.ndarray:
    """The inner products of whitened terms, most of which are zero in any one piece.

    In each channel a term is the row ``sources[term, channel]`` of ``traces``, or nothing for -1,
    times its row of ``envelopes``. No envelope may rise from zero and return within a piece.
    """
    table, active = np.zeros((len(sources), len(sources))), np.empty(len(sources), np.int64)
    size, rows = weights.shape[1], np.empty((len(sources), PIECE), np.float32)
    for first in range(0, 4 * size, PIECE):
        channel, step, mass, count = first // size, first % size, spread(0), 0
        for lane in range(0, PIECE, LANES):
            mass = mass + load(weights, first + lane)
        for term in range(len(sources) if total(mass) > 0 else 0):
            source = sources[term, channel]
            if source < 0 or envelopes[term, step] == envelopes[term, step + PIECE - 1] == 0:
                continue
            summed = spread(0)
            for lane in range(0, PIECE, LANES):
                at = step + lane
                value = load(traces, source * size + at) * load(envelopes, term * size + at)
                summed = summed + value * load(weights, first + lane)
                store(rows, count * PIECE + lane, value)
            mean = spread(total(summed) / total(mass))
            for lane in range(0, PIECE, LANES):
                at = count * PIECE + lane
                store(rows, at, (load(rows, at) - mean) * load(roots, first + lane))
            active[count], count = term, count + 1
        for one in range(count):
            for other in range(one + 1):
                summed = spread(0)
                for lane in range(0, PIECE, LANES):
                    own, its = load(rows, one * PIECE + lane), load(rows, other * PIECE + lane)
                    summed = summed + own * its
                table[active[one], active[other]] += total(summed)
                table[active[other], active[one]] = table[active[one], active[other]]
    return table
