"""Base calls from the signal alone. They guide the search, and read what no reference has."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from bcs_dask.peaks.model import PeakModel
from bcs_dask.peaks.predict import predict_peaks
from bcs_dask.reconstruct.kernels.calls import best_peaks
from bcs_dask.reconstruct.kernels.grid import TICKS
from bcs_dask.reconstruct.signal.conditioning import Signal
from bcs_dask.reconstruct.signal.stretch import best_stretch

SHARPENING = 0.6  # how much of its surroundings is taken from each peak, to part unresolved ones
SECOND_PEAK = 0.35  # of the first: from this height it leaves the base open
UNEVEN = 0.3  # bases by which a spacing may be off before a peak may be missing or spurious
READABLE = 80  # bases; the swells of a failed reaction can pass for nearly as many
DOUBT = 6.0  # a base's evidence on the strand is divided by this, as mixtures miscall many


@dataclass(frozen=True)
class Calls:
    """The tallest peak of each base."""

    bases: np.ndarray
    positions: np.ndarray  # in bases since the start of the usable stretch
    heights: np.ndarray
    sure: np.ndarray

    def __getitem__(self, which: slice) -> "Calls":
        return Calls(*(values[which] for values in vars(self).values()))

    def mirror(self, length: float) -> "Calls":
        back = self[::-1]
        return Calls(3 - back.bases, length - back.positions, back.heights, back.sure)

    def readable(self) -> "Calls":
        """The longest stretch that is mostly sure; none if that is too short to be of use."""
        first, last = best_stretch(np.where(self.sure, 1, -3))
        return self[first : last if last - first >= READABLE else first]


def call_bases(signal: Signal) -> Calls:
    places = np.arange(0, signal.bases, 1 / TICKS)
    channels = signal.at(signal.scan_of(signal.lead_in + places))
    near = ndimage.uniform_filter1d(channels, 3)
    sharp = near - SHARPENING * ndimage.gaussian_filter1d(channels, TICKS / 2, truncate=2.5)
    tallest = sharp.max(axis=0)
    usual = ndimage.uniform_filter1d(ndimage.maximum_filter1d(tallest, TICKS), 24 * TICKS)
    ticks = best_peaks(tallest / np.maximum(usual, 1e-6))
    bases = sharp[:, ticks].argmax(axis=0)
    second, first = np.sort(sharp[:, ticks], axis=0)[-2:]
    gaps = np.abs(np.diff(ticks, prepend=ticks[0] - TICKS, append=ticks[-1] + TICKS) / TICKS - 1)
    sure = (second < SECOND_PEAK * first) & (np.maximum(gaps[1:], gaps[:-1]) < UNEVEN)
    sure &= first > SECOND_PEAK * usual[ticks]
    return Calls(bases.astype(np.uint8), places[ticks], near[bases, ticks], sure)


def mirror_evidence(calls: Calls, model: PeakModel) -> float:
    """The nats that say that these calls are mirrored.

    A peak's height and spacing follow the bases before it, on the strand that was really made.
    """
    return (_context_gain(calls.mirror(0), model) - _context_gain(calls, model)) / DOUBT


def _context_gain(calls: Calls, model: PeakModel) -> float:
    positions, heights = predict_peaks(model, calls.bases)
    level = ndimage.uniform_filter1d(calls.heights, 25)
    pairs = (
        (heights[1:], np.minimum(calls.heights / (level + 1e-6), 2)[1:]),
        (np.diff(positions), np.diff(calls.positions)),
    )
    gain = 0.0
    for predicted, measured in pairs:
        predicted, measured = predicted - predicted.mean(), measured - measured.mean()
        alike = predicted @ measured / (np.linalg.norm(predicted) * np.linalg.norm(measured) + 1e-6)
        gain -= 0.5 * len(measured) * np.log1p(-(np.clip(alike, 0, 0.99) ** 2))
    return float(gain)
