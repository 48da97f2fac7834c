"""The peaks of a pure trace, as the peak model learns from them."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.ndimage import minimum_filter1d, uniform_filter1d

from bcs_dask.errors import TraceError
from bcs_dask.peaks.fitting import fitted_peaks
from bcs_dask.peaks.kernels import UNKNOWN
from bcs_dask.peaks.model import SCANS_PER_BASE

CONTEXT = range(-9, 3)  # the bases, counted from a peak, that are seen to shape it
_GOOD_QUALITY = 20  # one wrong call in a hundred
_PURE_SHARE = 0.6  # of the signal under a peak, in its own channel
_SETTLED = 30  # earlier peaks run irregularly, whatever their context
_FEWEST_PEAKS = 100
_HEIGHT_WINDOW = 51  # peaks: the paper's 50 bases
_SPACING_WINDOW = 101  # wider, so that the slow pull of base composition stays in the data
_PLAUSIBLE = np.array([[0.05, 0.5], [3.0, 1.5]])  # beyond these: dye blobs, spikes, missed calls


@dataclass(frozen=True)
class MeasuredPeaks:
    """The trustworthy peaks of one trace."""

    contexts: np.ndarray  # (peak, offset) uint8: the bases at the offsets of ``CONTEXT``
    values: np.ndarray  # (peak, 2): height and spacing, each over its local mean
    drift: float  # the growth of the spacing from peak to peak, in scans, at 12 scans a base
    middle: float  # the mean number of these peaks in their read


def measure_peaks(trace: xr.Dataset) -> MeasuredPeaks:
    """Measure the called peaks whose whole context is clean."""
    if "call" not in trace or trace.sizes["peak"] < _FEWEST_PEAKS:
        raise TraceError(
            f"it has fewer than {_FEWEST_PEAKS} base calls. Training needs base-called traces."
        )
    signal, calls = trace["signal"].values, trace["call"].values
    positions, heights, shares = fitted_peaks(signal, calls, trace["call_scan"].values)
    clean = (calls < UNKNOWN) & (shares >= _PURE_SHARE) & (np.arange(len(calls)) >= _SETTLED)
    quality = trace["quality"].values if "quality" in trace else np.zeros(len(calls))
    if quality.any():  # some programs write calls without qualities
        clean &= quality >= _GOOD_QUALITY
    # The origin slides the filter's window from the middle onto CONTEXT.
    origin = -CONTEXT.start - len(CONTEXT) // 2
    usable = minimum_filter1d(clean, len(CONTEXT), mode="constant", origin=origin)

    spacings = np.diff(positions, prepend=positions[0])
    # How bright a dye is depends on the instrument, and the solver fits that to each trace.
    relative = _over_local_mean(heights, usable, _HEIGHT_WINDOW)
    for base in np.unique(calls[usable]):
        heights[calls == base] /= max(np.median(relative[usable & (calls == base)]), 1e-9)
    values = np.stack(
        [
            _over_local_mean(heights, usable, _HEIGHT_WINDOW),
            _over_local_mean(spacings, usable, _SPACING_WINDOW),
        ],
        axis=1,
    )
    plausible = np.all((values > _PLAUSIBLE[0]) & (values < _PLAUSIBLE[1]), axis=1)
    kept = np.flatnonzero(usable & plausible)
    if len(kept) < _FEWEST_PEAKS:
        raise TraceError(
            f"only {len(kept)} of its peaks are clean. Training needs good traces of one template."
        )
    scans = spacings[kept] * SCANS_PER_BASE / spacings[kept].mean()
    drift = float(np.polyfit(kept, scans, 1)[0])
    contexts = calls[kept[:, None] + np.array(CONTEXT)]
    return MeasuredPeaks(contexts, values[kept], drift, float(kept.mean()))


def _over_local_mean(values: np.ndarray, usable: np.ndarray, window: int) -> np.ndarray:
    total = uniform_filter1d(values * usable, window, mode="constant")
    share = uniform_filter1d(usable.astype(float), window, mode="constant")
    return values * share / np.maximum(total, 1e-9)
