"""Which of a file's channels are fitted: the analysed ones or, if those were cleaned, the raw.

Some facilities process the analysed channels further, with no sign of it in the file's tags. Peaks
become even, and small ones are erased, so that a member of a quarter can all but vanish.
"""

from typing import Literal, NamedTuple

import numpy as np

from bcs_dask.errors import TraceError
from bcs_dask.filters import running_max, running_median
from bcs_dask.traces.dataset import Trace
from bcs_dask.traces.raw_channels import laid_on, without_a_map

Wish = Literal["auto", "raw", "analysed"]

PEAK_SCANS = 13  # A usual base, within which the tallest channel has one top.
LEVEL_PEAKS = 41  # Over so many peaks, their median follows the fading and not the sequence.
STRONG = 0.3  # Of the read's highest level. Weaker parts are its lead-in or its tail.
SHARP_PEAKS = slice(50, 650)  # The part of a read in which peaks are resolved.
# The share of a read's values that are exactly zero. The usual base caller leaves up to a quarter,
# and one that only subtracts a floor up to half. Cleaning leaves more, but less in a mixture.
MOSTLY_ZEROS, MANY_ZEROS, SOME_ZEROS = 0.53, 0.3, 0.2
# The spread of the peaks' heights, as a logarithm: under this in a cleaned read, by itself, and
# under this share of the raw channels' spread. Uncleaned reads have about 0.15 and 1.
EVEN, EVENED = 0.095, 0.86


class Chosen(NamedTuple):
    """The channels to fit."""

    signal: np.ndarray  # (base, scan)
    kind: Literal["raw", "analysed"]
    is_cleaned: bool = False  # Whether these very channels have lost their small peaks.
    analysed: np.ndarray | None = None  # The file's analysed channels, if the raw are fitted.


def choose_channels(trace: Trace, wish: Wish = "auto") -> Chosen:
    """The raw channels of a cleaned file, and the analysed ones of any other.

    Parameters
    ----------
    trace
        A decoded file.
    wish
        ``raw`` or ``analysed`` overrules the choice. A file that lacks those raises TraceError.
    """
    raw, analysed = trace.raw, trace.signal
    if trace.is_raw_only:
        if wish == "analysed":
            raise TraceError("it has only raw channels. Leave out --channels analysed.")
        return Chosen(analysed, "raw")
    peaks = _cleanest_peaks(analysed)
    zeros, spread = _zeros(analysed, peaks), _spread(analysed, peaks)
    laid = (
        laid_on(raw, analysed)
        if raw is not None and (zeros > SOME_ZEROS or wish == "raw")
        else None
    )
    is_cleaned = zeros > MOSTLY_ZEROS or (zeros > MANY_ZEROS and spread < EVEN)
    if laid is not None:
        is_cleaned |= zeros > SOME_ZEROS and spread < EVENED * _spread(laid, peaks)
        if wish == "raw" or (is_cleaned and wish == "auto"):
            return Chosen(laid, "raw", analysed=analysed)
    if wish != "raw":
        return Chosen(analysed, "analysed", is_cleaned)
    if raw is None:
        raise TraceError(
            "it has no raw channels. Leave out --channels raw, or ask for the .ab1 file."
        )
    return Chosen(without_a_map(raw), "raw")


def _cleanest_peaks(channels: np.ndarray) -> np.ndarray:
    """Of the two halves of the read's strong, sharp part, the one with more zeros.

    Cleaning stops where a read turns to noise, which may be early.
    """
    level = running_median(_tops(channels), LEVEL_PEAKS)
    peaks = np.flatnonzero(level > max(STRONG * np.quantile(level, 0.9), 1))
    peaks = peaks[SHARP_PEAKS] if len(peaks) > 2 * SHARP_PEAKS.start else peaks
    return max(np.array_split(peaks, 2), key=lambda half: _zeros(channels, half))


def _tops(channels: np.ndarray) -> np.ndarray:
    return running_max(channels.max(axis=0), PEAK_SCANS)[::PEAK_SCANS].clip(0) + 1


def _zeros(channels: np.ndarray, peaks: np.ndarray) -> float:
    """The share of the values around these peaks that are exactly zero."""
    scans = PEAK_SCANS * peaks[:, None] + np.arange(PEAK_SCANS)
    return float((channels.take(scans, axis=1, mode="clip") == 0).mean()) if len(peaks) else 0.0


def _spread(channels: np.ndarray, peaks: np.ndarray) -> float:
    """How far a peak's height usually is from that of its neighbours, as a logarithm."""
    tops = _tops(channels)
    away = np.abs(np.log(tops / running_median(tops, LEVEL_PEAKS)))[peaks]
    return float(np.median(away)) if len(peaks) >= LEVEL_PEAKS else np.inf
