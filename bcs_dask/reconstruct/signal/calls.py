"""Base calls from the signal alone. They guide the search, and read what no reference has."""

from dataclasses import dataclass, replace

import numpy as np

from bcs_dask.filters import blurred, running_max, running_mean
from bcs_dask.peaks.model import PeakModel
from bcs_dask.peaks.predict import predict_peaks
from bcs_dask.reconstruct.kernels.calls import best_peaks
from bcs_dask.reconstruct.kernels.grid import TICKS
from bcs_dask.reconstruct.signal.conditioning import Signal
from bcs_dask.reconstruct.signal.stretch import PLAIN, best_stretch

SHARPENING = 0.6  # how much of its surroundings is taken from each peak, to part unresolved ones
SECOND_PEAK = 0.35  # of the first: from this height it leaves the base open
UNEVEN = 0.3  # bases by which a spacing may be off before a peak may be missing or spurious
# Of so many calls, this share repeats the one before if they are of a swell, or of each peak twice.
STUTTER = 41, 0.6
READABLE = 80  # bases; the swells of a failed reaction can pass for nearly as many
NEARBY = 5  # peaks, as a standard deviation, over which the spacing is averaged
ASTRAY = (0.04, 0.08)  # a mean spacing is out by the first through its bases, and not the second
# The tallest channel's share in the best quarter of a read that is plainly one sequence.
PLAIN_READ = 0.86  # Two members that are out of phase reach 0.8.
DOUBT = 6.0  # a base's evidence on the strand is divided by this, as mixtures miscall many


@dataclass(frozen=True)
class Calls:
    """The tallest peak of each base."""

    bases: np.ndarray
    positions: np.ndarray  # in bases since the start of the usable stretch
    heights: np.ndarray
    sure: np.ndarray
    plain: np.ndarray  # whether the signal around is of one sequence

    def __getitem__(self, which: slice) -> "Calls":
        return Calls(*(values[which] for values in vars(self).values()))

    def mirror(self, length: float) -> "Calls":
        back = self[::-1]
        return replace(back, bases=3 - back.bases, positions=length - back.positions)

    def readable(self) -> "Calls":
        """The longest stretch that is mostly sure; none if that is too short to be of use."""
        repeats = running_mean(1.0 * (np.diff(self.bases, prepend=9) == 0), STUTTER[0])
        first, last = best_stretch(np.where(self.sure & (repeats < STUTTER[1]), 1, -3))
        return self[first : last if last - first >= READABLE else first]


def call_bases(signal: Signal) -> Calls:
    places = np.arange(0, signal.bases, 1 / TICKS)
    channels = signal.at(signal.scan_of(signal.lead_in + places))
    near = running_mean(channels, 3)
    sharp = near - SHARPENING * blurred(channels, TICKS / 2, reach=2.5)
    tallest = sharp.max(axis=0)
    usual = running_mean(running_max(tallest, TICKS), 24 * TICKS)
    leading, whole = running_mean(np.array([near.max(axis=0), near.sum(axis=0)]), 20 * TICKS)
    purity = leading / (whole + 1e-6)
    plain = (purity > PLAIN) & (np.quantile(purity[::TICKS], 0.75) > PLAIN_READ)
    ticks, paces = best_peaks(tallest / np.maximum(usual, 1e-6), plain)
    bases = sharp[:, ticks].argmax(axis=0)
    second, first = np.sort(sharp[:, ticks], axis=0)[-2:]
    gaps = np.pad(np.abs(np.diff(ticks) / paces[1:] - 1), 1)
    sure = (second < SECOND_PEAK * first) & (np.maximum(gaps[1:], gaps[:-1]) < UNEVEN)
    sure &= first > SECOND_PEAK * usual[ticks]
    return Calls(bases.astype(np.uint8), places[ticks], near[bases, ticks], sure, plain[ticks])


def evened(signal: Signal) -> tuple[Signal, Calls]:
    """The signal and its calls, on a time axis that follows those calls where they are plain.

    The rhythm of a whole window misses a spacing that changes quickly, as it does early in a read.
    """
    calls = call_bases(signal)
    gaps = np.diff(calls.positions)
    mean = blurred(gaps, NEARBY, level_ends=True)
    weight = np.interp(np.abs(mean - 1), ASTRAY, (0, 1)) * calls.plain[1:]
    shifts = np.append(0, np.cumsum(weight * (gaps / mean - gaps)))
    axis = signal.base_of_scan
    axis = axis + np.interp(axis - signal.lead_in, calls.positions, shifts)
    return replace(signal, base_of_scan=axis), replace(calls, positions=calls.positions + shifts)


def mirror_evidence(calls: Calls, model: PeakModel) -> float:
    """The nats that say that these calls are mirrored.

    A peak's height and spacing follow the bases before it, on the strand that was really made.
    """
    return (_context_gain(calls.mirror(0), model) - _context_gain(calls, model)) / DOUBT


def _context_gain(calls: Calls, model: PeakModel) -> float:
    positions, heights = predict_peaks(model, calls.bases)
    level = running_mean(calls.heights, 25)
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
