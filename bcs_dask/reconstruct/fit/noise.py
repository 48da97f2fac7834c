"""How far to trust each step of a read."""

import numpy as np

from bcs_dask.filters import correlated, running_mean
from bcs_dask.reconstruct.kernels.grid import STEPS

# Noise is a floor plus a share of the signal, since heights are predicted only roughly. These are
# the floors tried, in units of signal: low for a clean pure read, high for an unfinished fit.
FLOORS = np.array([0.07, 0.14, 0.28, 0.56, 1.12], dtype=np.float32)
PEAK = np.array([0.16, 0.48, 0.70, 0.48, 0.16])  # a usual peak, step by step, of length one
REGION = 40 * STEPS  # over which the noise of a read changes little
BLOB = 5 * STEPS  # a dye blob is at least this wide, and a wrong base is not
ROOT_OF_NORMAL = 0.822  # mean of the square root of a standard normal's size
CLEANEST = 0.07  # no fit is trusted beyond this relative error, not even of a simulated trace


def noise_weights(signal: np.ndarray, residual: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """(base, step) weights under which half the weighted squared residual is in nats."""
    weights = np.zeros_like(signal)
    steps = np.flatnonzero(inside)
    if len(steps) < 2:
        return weights
    window = np.s_[:, steps[0] : steps[-1] + 1]
    signal, residual = signal[window], residual[window]
    expected = running_mean(np.maximum(signal - residual, 0), 3)
    floor = _likeliest_floor(np.abs(residual[:, ::5]).ravel(), expected[:, ::5].ravel())
    # Half from the signal itself, so that a peak which the fit lacks is no infinite surprise.
    spread = floor + 0.5 * (expected + running_mean(np.maximum(signal, 0), 3))
    size = np.abs(residual / spread)
    local = np.square(np.square(running_mean(np.sqrt(size), BLOB) / ROOT_OF_NORMAL))
    capped = np.minimum(size * size, 9 * running_mean(local.mean(axis=0), REGION))
    regional = running_mean(capped.mean(axis=0), REGION)
    regional = np.maximum(regional, max(0.5 * float(np.median(regional)), CLEANEST**2))
    precision = 1 / (spread * spread * np.maximum(regional, 0.5 * local))
    # Neighbouring residuals are alike, above all in the shape of a peak. Scale the weights so that
    # the evidence for a peak has the variance that they promise.
    under_peak = correlated(residual * np.sqrt(precision), PEAK)
    weights[window] = precision / max(float(np.mean(np.minimum(under_peak**2, 50))), 1)
    return weights


def _likeliest_floor(sizes: np.ndarray, expected: np.ndarray) -> float:
    """For Laplace noise in proportion to the floor and the signal, at its best scale."""
    spreads = FLOORS[:, None] + expected
    surprise = np.log((sizes / spreads).mean(axis=1) + 1e-9) + np.log(spreads).mean(axis=1)
    return float(FLOORS[np.argmin(surprise)])
