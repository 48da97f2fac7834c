"""From peaks to traces, and to the paper's PSSMs."""

import numpy as np

from bcs_dask.peaks.kernels import add_binned_peaks, add_gaussians
from bcs_dask.peaks.model import SCANS_PER_BASE, PeakModel
from bcs_dask.peaks.predict import predict_peaks

PAPER_WIDTH = 0.4  # the paper's c: a peak's standard deviation, in bases
_PAPER_BINS = 800  # The paper's method reads to bin 700, and a drifting peak may come from beyond.
_PHASES = 1024  # positions within a bin that are told apart: about a hundredth of a scan
_BINS_REACHED = 2  # on either side of a peak's own bin; further off is five widths away


def draw_trace(
    bases: np.ndarray,
    positions: np.ndarray,
    heights: np.ndarray,
    widths: np.ndarray | float,
    n_scans: int,
) -> np.ndarray:
    """Gaussian peaks as a trace (base, scan). Positions and standard deviations are in scans."""
    trace = np.zeros((4, n_scans), np.float32)
    per_peak = (
        np.array(np.broadcast_to(values, len(bases)), np.float64)
        for values in (positions, heights, widths)
    )
    add_gaussians(np.ascontiguousarray(bases, np.uint8), *per_peak, trace)
    return trace


def paper_pssm(model: PeakModel, bases: np.ndarray) -> np.ndarray:
    """The paper's predicted PSSMs (column, position, base) of ``bases`` (column, peak).

    A position is a bin of 12 scans, and there are as many as peaks, up to 800. It holds the square
    root of the bin's mean. The first peak lies one spacing from zero.
    """
    bases = np.ascontiguousarray(bases[:, :_PAPER_BINS], np.uint8)
    # One unknown base in front is the zero that the first spacing is counted from.
    led = np.pad(bases, ((0, 0), (1, 0)), constant_values=4)
    positions, heights = predict_peaks(model.narrowed(), led)
    peak = np.arange(bases.shape[1])
    drift = model.drift / SCANS_PER_BASE * peak * (peak + 1) / 2
    positions = positions[:, 1:] + drift.astype(np.float32)
    pssm = np.zeros((*bases.shape, 4), np.float32)
    add_binned_peaks(bases, positions, heights[:, 1:], _binned_shapes(), pssm)
    return np.sqrt(pssm, out=pssm)


def _binned_shapes() -> np.ndarray:
    """(phase, bin): the mean of a peak of height 1 over the scans of each bin near it."""
    phase = np.linspace(0, 1, _PHASES + 1)[:, None, None]
    bins = np.arange(-_BINS_REACHED, _BINS_REACHED + 1)[:, None]
    distance = bins + np.arange(SCANS_PER_BASE) / SCANS_PER_BASE - phase
    return np.exp(-0.5 * (distance / PAPER_WIDTH) ** 2).mean(axis=2).astype(np.float32)
