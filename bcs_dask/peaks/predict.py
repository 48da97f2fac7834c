"""Where a sequence's peaks lie and how high they are."""

import math

import numpy as np

from bcs_dask.peaks.kernels import add_up_terms
from bcs_dask.peaks.model import PeakModel


def predict_peaks(model: PeakModel, bases: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions and heights of ``bases`` (..., peak), from the model's widest context.

    Positions are in bases from the first peak, without the drift term. An unknown base takes
    its place in the row but has no height.
    """
    shape = np.shape(bases)
    rows = np.ascontiguousarray(bases, np.uint8).reshape(math.prod(shape[:-1]), shape[-1])
    positions, heights = np.empty(rows.shape, np.float32), np.empty(rows.shape, np.float32)
    add_up_terms(model.padded_terms, model.window_ends, rows, positions, heights)
    return positions.reshape(shape), heights.reshape(shape)
