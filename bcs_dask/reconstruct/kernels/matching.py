"""Aligns references to a member's sequence, each of whose bases is known as well as it is."""

import numpy as np

from bcs_dask.compiled import kernel
from bcs_dask.reconstruct.kernels.simd import SHORT_LANES, larger, load, spread_short, store

BAND = 2 * SHORT_LANES  # variable regions differ by as much as half of this
ABREAST = 8  # columns at a time, as the processor is slow to read a shifted row it has just written
# Scores are short integers, so many to a nat. A row spans at most BAND indels, and falls by at most
# as much again before it is lifted: under 1,000 nats in all.
POINTS, LIFT_EVERY = 32, 64
BARRED = -32000
INDEL = 5  # the row of a table that is for a base gained or lost


@kernel
def match_columns(table: np.ndarray, bases: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Each column's best score in nats, with both ends free.

    ``table`` has the points for each base, for an unknown one and for an indel, at each of the
    member's peaks. A column's first base is sought among its first ``BAND`` entries.
    """
    length, width, edge = table.shape[1], BAND + 2 * SHORT_LANES, SHORT_LANES
    rows, scores = np.full((2 * ABREAST, width), BARRED, np.int16), np.zeros(len(columns))
    for first in range(0, len(columns), ABREAST):
        count = min(ABREAST, len(columns) - first)
        rows[:count, edge : edge + BAND] = 0
        for peak in range(bases.shape[1]):
            indel = INDEL * length + peak
            for one in range(count):
                at, row = bases[columns[first + one], peak] * length + peak, one * width + edge
                for lane in range(0, BAND, SHORT_LANES):
                    paired = load(rows, row + lane) + load(table, at + lane)
                    skipped = load(rows, row + lane + 1) + load(table, indel + lane)
                    store(rows, ABREAST * width + row + lane, larger(paired, skipped))
            for one in range(count):
                row = one * width + edge
                for lane in range(0, BAND, SHORT_LANES):
                    at = ABREAST * width + row + lane
                    extra = load(rows, at - 1) + load(table, indel + lane)
                    store(rows, row + lane, larger(load(rows, at), extra))
            for one in range(count if (bases.shape[1] - 1 - peak) % LIFT_EVERY == 0 else 0):
                best = np.int16(BARRED)
                for lane in range(edge, edge + BAND):
                    best = max(best, rows[one, lane])
                for at in range(one * width + edge, one * width + edge + BAND, SHORT_LANES):
                    store(rows, at, load(rows, at) - spread_short(best))
                scores[first + one] += best / POINTS
    return scores
