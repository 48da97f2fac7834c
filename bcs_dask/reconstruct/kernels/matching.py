"""Aligns references to a member's sequence, each of whose bases is known as well as it is."""

import numpy as np

from bcs_dask.compiled import kernel
from bcs_dask.reconstruct.kernels.simd import LANES, larger, load, store

BAND = 4 * LANES  # variable regions differ by as much as half of this
BARRED = -1e30
INDEL = 5  # the row of a table that is for a base gained or lost


@kernel
def match_columns(table: np.ndarray, bases: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Each column's best score, with both ends free.

    ``table`` has the nats for each base, for an unknown one and for an indel, at each of the
    member's peaks. A column's first base is sought among its first ``BAND`` entries.
    """
    length, width = table.shape[1], BAND + 2 * LANES
    rows, scores = np.full((2, width), BARRED, np.float32), np.empty(len(columns), np.float32)
    for index in range(len(columns)):
        rows[0, LANES : LANES + BAND] = 0
        for peak in range(bases.shape[1]):
            at, indel = bases[columns[index], peak] * length + peak, INDEL * length + peak
            for lane in range(0, BAND, LANES):
                paired = load(rows, LANES + lane) + load(table, at + lane)
                skipped = load(rows, LANES + lane + 1) + load(table, indel + lane)
                store(rows, width + LANES + lane, larger(paired, skipped))
            for lane in range(0, BAND, LANES):
                extra = load(rows, width + LANES + lane - 1) + load(table, indel + lane)
                store(rows, LANES + lane, larger(load(rows, width + LANES + lane), extra))
        scores[index] = rows[0].max()
    return scores
