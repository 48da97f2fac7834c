"""A mixed trace as a sequencer would deliver it, with faults that no solver is told of."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Polynomial
from scipy.ndimage import gaussian_filter1d

from bcs_dask.peaks.draw import draw_trace
from bcs_dask.peaks.model import PeakModel
from bcs_dask.peaks.predict import predict_peaks

# What the peak model leaves unexplained in real traces.
HEIGHT_SPREAD = 0.16  # relative
POSITION_JITTER = 0.032  # bases; two neighbours' jitter makes a spacing's spread of 0.045

DRIFT = 0.35  # bases by which a member strays from its predicted positions, ...
DRIFT_AT = 650  # ... at this base, as in the paper's physical mix
DRIFT_SMOOTHING = 15  # bases

NOISE = 0.02  # of a pure trace's peak height
PEAK_WIDTHS = (0.23, 0.35)  # standard deviation in bases, at the primer and at WIDEST_AT
WIDEST_AT = 700
SCANS_PER_BASE = (11.5, 13.5)  # the usual range of analysed traces
SPACING_WAVE = 0.04  # relative change of the spacing along a read
CHANNEL_GAIN_SPREAD = 0.08  # relative
MESSY_BASES = 15  # the shortest fragments are unresolved over about this many bases
FULL_SCALE = 1200  # signal units of a typical early peak


def simulate_trace(
    sequences: Sequence[np.ndarray],
    fractions: Sequence[float] | np.ndarray,
    model: PeakModel,
    rng: np.random.Generator,
    *,
    start: int = 30,
    length: int = 760,
    noise: float = NOISE,
    drift: float = DRIFT,
) -> np.ndarray:
    """The channels (base, scan) of one reaction on a mixture.

    ``sequences`` are base codes from the primer's 5' end. The file begins at base ``start`` and
    covers ``length`` bases; where the sequences end sooner, only baseline and noise remain.
    """
    end = start + length
    scan_of = _time_axis(start, end, rng)
    n_scans = int(scan_of(end))
    along = np.linspace(0, 1, n_scans)

    channels = np.zeros((4, n_scans))
    for bases, fraction in zip(sequences, fractions, strict=True):
        channels += fraction * _member_trace(bases, model, scan_of, start, end, drift, rng)

    channels = _spoil_start(channels, scan_of(start + MESSY_BASES), rng)
    channels *= np.exp(rng.normal(0, CHANNEL_GAIN_SPREAD, (4, 1)))
    channels *= np.exp(-rng.uniform(0.2, 1.0) * along)  # long fragments are scarcer
    channels += _background(n_scans, noise, rng)
    return (FULL_SCALE * np.maximum(channels, 0)).astype(np.float32)


def random_drift(n_bases: int, drift: float, rng: np.random.Generator) -> np.ndarray:
    """A smooth random walk in bases, with the standard deviation ``drift`` at DRIFT_AT."""
    steps = rng.normal(0, drift / np.sqrt(DRIFT_AT), n_bases)
    return gaussian_filter1d(np.cumsum(steps), DRIFT_SMOOTHING, mode="nearest")


def _time_axis(start: int, end: int, rng: np.random.Generator) -> Polynomial:
    """The scan at which each position, in bases, passes the detector."""
    relative = [1, *rng.uniform(-SPACING_WAVE, SPACING_WAVE, 2)]
    spacing = rng.uniform(*SCANS_PER_BASE) * Polynomial(relative, domain=[start, end])
    scan_of = spacing.integ()
    return scan_of - scan_of(start)


def _member_trace(
    bases: np.ndarray,
    model: PeakModel,
    scan_of: Polynomial,
    start: int,
    end: int,
    drift: float,
    rng: np.random.Generator,
) -> np.ndarray:
    bases = np.ascontiguousarray(bases, dtype=np.uint8)
    positions, heights = predict_peaks(model, bases)
    n = len(bases)
    positions = positions + random_drift(n, drift, rng) + rng.normal(0, POSITION_JITTER, n)
    heights = heights * np.exp(rng.normal(-(HEIGHT_SPREAD**2) / 2, HEIGHT_SPREAD, n))

    seen = (bases < 4) & (positions > start) & (positions < end)
    positions = positions[seen]
    widths = np.interp(positions, (0, WIDEST_AT), PEAK_WIDTHS) * scan_of.deriv()(positions)
    return draw_trace(bases[seen], scan_of(positions), heights[seen], widths, int(scan_of(end)))


def _spoil_start(channels: np.ndarray, messy_scans: float, rng: np.random.Generator) -> np.ndarray:
    """Blur the first peaks, and lay a blob of free dye over them."""
    scans = np.arange(channels.shape[1])
    mess = np.exp(-((scans / messy_scans) ** 2))
    blurred = gaussian_filter1d(channels, messy_scans / MESSY_BASES, axis=1)
    centres = rng.uniform(0, messy_scans / 2, (4, 1))
    blobs = rng.uniform(0, 2, (4, 1)) * np.exp(-(((scans - centres) / (messy_scans / 6)) ** 2))
    return (1 - mess) * channels + mess * blurred + blobs


def _background(n_scans: int, noise: float, rng: np.random.Generator) -> np.ndarray:
    """A wandering baseline, and noise that the instrument's software has smoothed."""

    def smooth_noise(scans: float) -> np.ndarray:
        values = gaussian_filter1d(rng.normal(size=(4, n_scans)), scans, axis=1, mode="wrap")
        return values / values.std()

    baseline = 1 + 0.3 * smooth_noise(100)
    return noise * (baseline + smooth_noise(2))
