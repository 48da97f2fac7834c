"""From a file's channels to a level signal with a time axis in bases. Uses no base calls."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from bcs_dask.reconstruct.kernels.warps import best_ridge

SPACING_RANGE = (6.0, 32.0)  # scans a base; 11 to 14 is usual
LEAST_BASES = 80  # a shorter stretch fits too many references to name one
MOST_BASES = 1100  # the latest start that is searched plus a whole read, with room to spare
SLOW_BASES = 40  # baseline and envelope change over this many bases, and peaks average out
SPECTRUM_BASES = 64  # window of the local spectrum: resolves the spacing to about 1 %
SPACING_SWING = 0.25  # how far, as a logarithm, the local spacing may stray from the overall one
RIDGE_STEP = 0.004  # grid of the spacing's logarithm
RIDGE_STIFFNESS = 0.03  # price of moving one grid step between windows, squared
USUAL_SPACING = 12
BLOB = 2.5  # times the typical level: what rises higher is no peak of the sequence
NOISY = 0.4  # see ``independence``: good reads stay below it, and failed ones above
FADED = 0.06  # of the envelope's high level: below it the product has ended


@dataclass(frozen=True)
class Signal:
    """Channels without baseline, scaled so that a pure sample's peaks have an area of one."""

    channels: np.ndarray  # (base, scan) float32
    base_of_scan: np.ndarray  # (scan,) bases since the start of the file
    usable: tuple[int, int]  # first scan and the one past the last
    noisy: bool  # whether it is much like noise

    @property
    def bases(self) -> float:
        """The length of the usable stretch."""
        return float(self.base_of_scan[self.usable[1] - 1] - self.base_of_scan[self.usable[0]])

    def at(self, scans: np.ndarray) -> np.ndarray:
        """The channels at fractional scans, and zero outside the usable stretch."""
        known = np.arange(*self.usable)
        return np.array(
            [np.interp(scans, known, row[known], left=0, right=0) for row in self.channels],
            dtype=np.float32,
        )

    def scan_of(self, bases: np.ndarray) -> np.ndarray:
        """The scans that lie so many bases into the file, continued evenly past its ends."""
        inside = np.clip(bases, 0, self.base_of_scan[-1])
        spacing = len(self.base_of_scan) / self.base_of_scan[-1]
        scans = np.interp(inside, self.base_of_scan, np.arange(len(self.base_of_scan)))
        return scans + (bases - inside) * spacing


def condition(channels: np.ndarray) -> Signal | None:
    """Level the channels and find their time axis. None if there is no stretch of signal."""
    raw = np.nan_to_num(np.asarray(channels, dtype=np.float32), posinf=0, neginf=0)
    raw = raw[:, : int(MOST_BASES * SPACING_RANGE[1])]
    if raw.shape[1] < LEAST_BASES * SPACING_RANGE[0] or not np.ptp(raw, axis=1).any():
        return None
    start, end, noisy = _sequence_stretch(raw)
    spacing = _overall_spacing(raw[:, start:end])
    raw = raw[:, : min(end, start + int(MOST_BASES * spacing))]
    width = int(SLOW_BASES * spacing)
    lifted = _lifted(raw, width)
    level = _typical_level(lifted.sum(axis=0), spacing)
    loud = level > FADED * np.quantile(level[start:], 0.9)
    first, last = _longest_run(loud & (np.arange(len(loud)) >= start))
    if last - first < LEAST_BASES * spacing:
        return None
    # A dye blob is cut down to size before it can lift the envelope of its neighbours.
    capped = np.minimum(lifted.sum(axis=0), BLOB * level)[first:last]
    envelope = ndimage.uniform_filter1d(ndimage.uniform_filter1d(capped, width), width // 2)
    envelope = np.maximum(envelope, FADED * np.median(level[first:last]))
    levelled = np.zeros_like(lifted)
    levelled[:, first:last] = lifted[:, first:last] / envelope
    local_spacing = _local_spacing(levelled, spacing)
    base_of_scan = np.cumsum(1 / local_spacing) - 1 / local_spacing[0]
    return Signal(levelled, base_of_scan, (first, last), noisy)


def independence(deviations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The square of the channels' sum, and the sum of their squares.

    Their ratio is about one in noise. In a sequence, pure or mixed, one channel rises as another
    falls, and it is 0.1 to 0.3.
    """
    return np.square(deviations.sum(axis=0)), np.square(deviations).sum(axis=0)


def best_stretch(gains: np.ndarray) -> tuple[int, int]:
    """The first index, and the one past the last, of the run with the largest sum."""
    running = np.concatenate([[0], np.cumsum(gains)])
    last = int(np.argmax(running - np.minimum.accumulate(running)))
    return int(np.argmin(running[: last + 1])), last


def _sequence_stretch(raw: np.ndarray) -> tuple[int, int, bool]:
    """The scans that look like a sequence; or, if none do, all scans and that they are noisy."""
    width = SLOW_BASES * USUAL_SPACING
    lifted = _lifted(raw, width)
    level = _typical_level(lifted.sum(axis=0), USUAL_SPACING)
    peaks = ndimage.uniform_filter1d(np.minimum(lifted / (level + 1e-9), BLOB), USUAL_SPACING // 2)
    together, apart = independence(peaks - ndimage.uniform_filter1d(peaks, 8 * USUAL_SPACING))
    together, apart = ndimage.uniform_filter1d([together, apart], width)
    ratio = np.minimum((together + 1e-4) / (apart + 1e-4), 1)
    start, end = best_stretch((np.quantile(ratio, 0.1) + 1) / 2 - ratio)
    if end - start < LEAST_BASES * SPACING_RANGE[0] or np.median(ratio[start:end]) > NOISY:
        return 0, len(ratio), True
    # The jumble at the start of every read is left for the fit to judge.
    return max(start - width, 0), end, False


def _lifted(raw: np.ndarray, width: int) -> np.ndarray:
    baseline = ndimage.uniform_filter1d(ndimage.minimum_filter1d(raw, width), width)
    return np.maximum(raw - baseline, 0)


def _typical_level(summed: np.ndarray, spacing: float) -> np.ndarray:
    """A running median, which follows the sudden end of a product and ignores blobs."""
    stride = round(spacing)
    by_base = ndimage.uniform_filter1d(summed, 2 * stride)[::stride]
    median = ndimage.median_filter(by_base, SLOW_BASES + 1, mode="reflect")
    return np.interp(np.arange(len(summed)), np.arange(len(median)) * stride, median)


def _longest_run(mask: np.ndarray) -> tuple[int, int]:
    edges = np.flatnonzero(np.diff(np.concatenate([[0], mask, [0]]))).reshape(-1, 2)
    if not len(edges):
        return 0, 0
    first, last = edges[np.argmax(edges[:, 1] - edges[:, 0])]
    return int(first), int(last)


def _line_strength(channels: np.ndarray, window: int, spacings: np.ndarray) -> np.ndarray:
    """(window, spacing): how far the power at each spacing stands above the power around it.

    Windows overlap by half. The peaks of one template make a line in each channel and in their
    sum, which survives in a mixture even where the members are out of phase.
    """
    rooted = np.sqrt(np.maximum(channels - np.median(channels[:, ::8], axis=1)[:, None], 0))
    rows = np.vstack([rooted, channels.sum(axis=0) / (rooted.sum(axis=0).mean() + 1e-9)])
    rows = np.pad(np.diff(rows, 2), ((0, 0), (window // 2, window // 2)))
    frames = np.lib.stride_tricks.sliding_window_view(rows, window, axis=1)[:, :: window // 2]
    size = fft.next_fast_len(3 * window, real=True)
    spectra = fft.rfft(frames * np.hanning(window).astype(np.float32), size)
    power = np.abs(spectra[..., : int(1.5 * size / spacings.min())]) ** 2
    strength = np.zeros(power.shape[1:])
    for part in (power[:4].sum(axis=0), power[4]):
        logarithm = np.log(part + 1e-6 * part.mean() + 1e-30)
        around = ndimage.uniform_filter1d(logarithm, int(0.5 * size / np.median(spacings)))
        strength += np.log1p(np.exp(np.minimum(logarithm - around, 30)))
    bins = size / spacings
    below = bins.astype(int)
    return strength[:, below] * (1 - bins + below) + strength[:, below + 1] * (bins - below)


def _overall_spacing(raw: np.ndarray) -> float:
    spacings = np.exp(np.arange(np.log(SPACING_RANGE[0]), np.log(SPACING_RANGE[1]), 0.01))
    strength = _line_strength(raw[:, :12000], 512, spacings)
    # Loud windows count for more, so that a long silent tail has no say.
    loudness = np.sqrt(np.add.reduceat(np.abs(np.diff(raw)).sum(axis=0), _starts(raw, strength)))
    profile = ndimage.gaussian_filter1d(loudness @ strength, 2)
    best = int(np.argmax(profile))
    # Sharp peaks repeat at half the spacing too. The longer period is the real one.
    double = best + round(np.log(2) / 0.01)
    floor = np.median(profile)
    if double < len(profile) and profile[double] - floor > 0.5 * (profile[best] - floor):
        best = double
    return float(spacings[best])


def _starts(raw: np.ndarray, strength: np.ndarray) -> np.ndarray:
    return np.minimum(np.arange(len(strength)) * 256, raw.shape[1] - 2)


def _local_spacing(levelled: np.ndarray, overall: float) -> np.ndarray:
    """Scans a base at each scan: the strongest smooth ridge through the local spectra."""
    window = 2 * round(SPECTRUM_BASES * overall / 2)
    spacings = overall * np.exp(np.arange(-SPACING_SWING, SPACING_SWING, RIDGE_STEP))
    ridge = best_ridge(_line_strength(levelled, window, spacings), RIDGE_STIFFNESS)
    smooth = ndimage.gaussian_filter1d(spacings[ridge], 1, mode="nearest")
    return np.interp(np.arange(levelled.shape[1]), np.arange(len(ridge)) * window / 2, smooth)
