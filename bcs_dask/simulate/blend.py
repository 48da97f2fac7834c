"""Mixtures made by adding up real pure traces, so that heights, shapes and noise are real."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.polynomial import Polynomial
from scipy.ndimage import gaussian_filter1d

from bcs_dask.alignment import align
from bcs_dask.reference.letters import to_letters
from bcs_dask.simulate.traces import DRIFT, FULL_SCALE, random_drift

WELL_CALLED = slice(60, 700)  # bases from the primer
SHORTEST_RUN = 12  # matching calls in a row; fewer could be chance
FEWEST_PEAKS = 150  # to fit a time axis to
AXIS_DEGREE = 3  # follows the capillary's slow changes and keeps each template's own spacings
ENVELOPE_BASES = 30  # wide enough to leave the heights of single peaks alone
ENVELOPE_FLOOR = 0.25  # of the median, so that noise after the last peak is not blown up


@dataclass(frozen=True)
class NumberedTrace:
    """A real trace of one organism, and where in it each base from the primer lies."""

    channels: np.ndarray  # (base, scan)
    base_numbers: np.ndarray  # (peak,) from the primer's 5' end, rising
    peak_scans: np.ndarray  # (peak,)


def number_peaks(trace: xr.Dataset, read: np.ndarray) -> NumberedTrace | None:
    """Find the bases of ``read`` among a trace's calls. None if too few are there."""
    wanted = to_letters(read[WELL_CALLED])
    found = align(wanted, to_letters(trace["call"].values), "infix")
    base, call = WELL_CALLED.start, found.start
    pairs: list[tuple[int, int]] = []
    for run in re.findall("=+|X+|I+|D+", found.path.decode()):
        operation, length = run[0], len(run)
        if operation == "=" and length >= SHORTEST_RUN:
            pairs += [(base + step, call + step) for step in range(length)]
        base += length * (operation != "D")
        call += length * (operation != "I")
    if len(pairs) < FEWEST_PEAKS:
        return None
    bases, calls = np.transpose(pairs)
    return NumberedTrace(trace["signal"].values, bases, trace["call_scan"].values[calls])


def blend_traces(
    traces: Sequence[NumberedTrace],
    fractions: Sequence[float] | np.ndarray,
    rng: np.random.Generator,
    *,
    drift: float = DRIFT,
) -> np.ndarray:
    """The weighted sum (base, scan) on the first trace's time axis, each drifting on its own."""
    first = traces[0]
    scans = np.arange(first.channels.shape[1])
    last_base = max(int(trace.base_numbers[-1]) for trace in traces)
    # A margin on both sides carries the axis over the parts of the file without good calls.
    bases = np.arange(-last_base, 2 * last_base)
    base_at = np.interp(scans, _scans_of(first, bases), bases)

    total = np.zeros(first.channels.shape)
    for trace, fraction in zip(traces, fractions, strict=True):
        shift = np.interp(base_at, np.arange(last_base), random_drift(last_base, drift, rng))
        source = _scans_of(trace, base_at - shift)
        for channel, signal in zip(total, _levelled(trace), strict=True):
            channel += fraction * np.interp(source, np.arange(len(signal)), signal, left=0, right=0)
    return (FULL_SCALE * total).astype(np.float32)


def _scans_of(trace: NumberedTrace, bases: np.ndarray) -> np.ndarray:
    """A cubic between the first and last known peak, and its tangents beyond them."""
    axis = Polynomial.fit(trace.base_numbers, trace.peak_scans, AXIS_DEGREE)
    inside = np.clip(bases, trace.base_numbers[0], trace.base_numbers[-1])
    return axis(inside) + axis.deriv()(inside) * (bases - inside)


def _levelled(trace: NumberedTrace) -> np.ndarray:
    """The channels over their slow envelope, so that a fraction means the same all along."""
    spacing = np.ptp(trace.peak_scans) / np.ptp(trace.base_numbers)
    envelope = gaussian_filter1d(trace.channels.sum(axis=0), ENVELOPE_BASES * spacing)
    floor = ENVELOPE_FLOOR * np.median(envelope.take(trace.peak_scans.astype(int), mode="clip"))
    return trace.channels / np.maximum(envelope, floor)
