"""How many scans a base takes: roughly from the width of peaks, exactly from their rhythm."""

import numpy as np

from bcs_dask.filters import blurred, running_max, running_mean
from bcs_dask.reconstruct.kernels.warps import best_ridge
from bcs_dask.reconstruct.signal.stretch import SLOW, SPACING

SPACING_RANGE = (2.8, 44.0)  # scans a base; 11 to 14 is usual
HALF_WIDTHS = 2.3  # a base is about so many times the lag at which peaks are half alike
ROUGHNESS = 0.4  # how far, as a logarithm, that estimate is usually out
WINDOW = 64 * SPACING  # of the local spectrum: resolves the spacing to about 1 %
STEP = 0.004  # grid of the spacing's logarithm
SPACINGS = SPACING * np.exp(np.arange(-0.9, 0.9, STEP))
SWING = round(0.25 / STEP)  # steps by which the local spacing may stray from the overall one
STIFFNESS = 0.03  # price of moving one step between windows, squared
RIVALS = 3  # spacings: the likeliest may be half or double the true one


def rough_spacing(channels: np.ndarray) -> float:
    """From how long one channel stays ahead of the others, which no overtone misleads."""
    contrast = channels - channels.mean(axis=0)
    contrast -= running_mean(contrast, SLOW)
    size = 1 << (contrast.shape[1] + SLOW).bit_length()
    alike = np.fft.irfft(np.square(np.abs(np.fft.rfft(contrast, size))).sum(axis=0), size)[:SLOW]
    falling = np.minimum.accumulate(alike / (alike[0] + 1e-20))
    lag = np.interp(-0.5, -falling, np.arange(len(falling)))
    return float(np.clip(HALF_WIDTHS * lag, *SPACING_RANGE))


def rival_axes(levelled: np.ndarray, rough: float) -> list[np.ndarray]:
    """The bases passed at each scan, for each rhythm that the peaks may have, likeliest first.

    Each is the strongest smooth ridge through the local spectra, near one overall spacing.
    """
    strength = _line_strength(levelled)
    profile = blurred(strength.mean(axis=0), 5)
    profile -= np.median(profile)
    profile *= np.exp(-0.5 * (np.log(SPACINGS / rough) / ROUGHNESS) ** 2)
    tops = np.flatnonzero(profile == running_max(profile, SWING))
    axes: list[np.ndarray] = []
    for top in tops[np.argsort(-profile[tops], kind="stable")][:RIVALS].tolist():
        if axes and profile[top] < 0.2 * profile.max():
            break
        near = slice(max(top - SWING, 0), top + SWING)
        ridge = best_ridge(np.ascontiguousarray(strength[:, near]), STIFFNESS)
        smooth = blurred(SPACINGS[near][ridge], 1, level_ends=True)
        local = np.interp(np.arange(levelled.shape[1]), np.arange(len(ridge)) * WINDOW / 2, smooth)
        axes.append(np.cumsum(1 / local) - 1 / local[0])
    return axes


def _line_strength(channels: np.ndarray) -> np.ndarray:
    """(window, spacing): how far the power at each spacing stands above the power around it.

    Windows overlap by half. The peaks of one template make a line in each channel and in their
    sum, which survives in a mixture even where the members are out of phase.
    """
    rooted = np.sqrt(np.maximum(channels - np.median(channels[:, ::8], axis=1)[:, None], 0))
    rows = np.vstack([rooted, channels.sum(axis=0) / (rooted.sum(axis=0).mean() + 1e-9)])
    rows = np.pad(np.diff(rows, 2), ((0, 0), (WINDOW // 2, WINDOW // 2 + 2)))
    frames = np.lib.stride_tricks.sliding_window_view(rows, WINDOW, axis=1)[:, :: WINDOW // 2]
    size = 3 * WINDOW
    spectra = np.fft.rfft(frames * np.hanning(WINDOW).astype(np.float32), size)
    power = np.abs(spectra[..., : int(1.3 * size / SPACINGS[0])]) ** 2
    strength = np.zeros(power.shape[1:])
    for part in (power[:4].sum(axis=0), power[4]):
        logarithm = np.log(part + 1e-6 * part.mean() + 1e-30)
        around = running_mean(logarithm, size // (2 * SPACING))
        strength += np.log1p(np.exp(np.minimum(logarithm - around, 30)))
    bins = size / SPACINGS
    below = bins.astype(int)
    return strength[:, below] * (1 - bins + below) + strength[:, below + 1] * (bins - below)
