"""Aligns references to a member's sequence, each of whose bases is known as well as it is."""

import numpy as np

from bcs_dask.compiled import kernel
from bcs_dask.reconstruct.kernels.simd import LANES, larger, load, store

BAND = 4 * LANES  # variable regions differ by as much as half of this
ABREAST = 8  # columns at a time, as the processor is slow to read a shifted row it has just written
BARRED = -1e30
INDEL = 5  # the row of a table that is for a base gained or lost


@kernel
def match_columns(table: np.ndarray, bases: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Each column's best score, with both ends free.

    ``table`` has the nats for each base, for an unknown one and for an indel, at each of the
    member's peaks. A column's first base is sought among its first ``BAND`` entries.
    """
    length, width = table.shape[1], BAND + 2 * LANES
    rows, scores = np.full((2 * ABREAST, width), BARRED, np.float32), np.empty(len(columns))
    for first in range(0, len(columns), ABREAST):
        count = min(ABREAST, len(columns) - first)
        rows[:count, LANES : LANES + BAND] = 0
        for peak in range(bases.shape[1]):
            indel = INDEL * length + peak
            for one in range(count):
                at, row = bases[columns[first + one], peak] * length + peak, one * width + LANES
                for lane in range(0, BAND, LANES):
                    paired = load(rows, row + lane) + load(table, at + lane)
                    skipped = load(rows, row + lane + 1) + load(table, indel + lane)
                    store(rows, ABREAST * width + row + lane, larger(paired, skipped))
            for one in range(count):
                row = one * width + LANES
                for lane in range(0, BAND, LANES):
                    at = ABREAST * width + row + lane
                    extra = load(rows, at - 1) + load(table, indel + lane)
                    store(rows, row + lane, larger(load(rows, at), extra))
        for one in range(count):
            scores[first + one] = rows[one].max()
    return scores
