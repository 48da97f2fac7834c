"""Fits the frame anew to the members that there are: the time axis, the instrument and the noise.

These steps change the yardstick, so they are never weighed against the fit before them.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from bcs_dask.filters import running_mean
from bcs_dask.reconstruct.fit.frame import Frame
from bcs_dask.reconstruct.fit.instrument import TRIPLETS, Instrument, bend
from bcs_dask.reconstruct.fit.layout import Layout
from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.fit.template import Template
from bcs_dask.reconstruct.kernels import shapes
from bcs_dask.reconstruct.kernels.grid import MARGIN, STEPS
from bcs_dask.reconstruct.kernels.least_squares import term_products
from bcs_dask.reconstruct.signal.stretch import TINY
from bcs_dask.reference.letters import UNKNOWN

# Each term has a prior spread, so that a short or poor read cannot push it far.
GAIN_SPREAD = 0.2  # of a gain's logarithm, and of the relief
VARIANCE_SPREAD = 0.03  # of a peak's squared width, in bases
TRIPLET_SPREAD = 0.1  # of a height: this much differs between chemistries
ECHO_SPREAD = 0.015  # of a peak's height
GAIN_BASES = 80  # The gain is a broken line with a corner every so many bases,
WIDTH_BASES = 3 * GAIN_BASES  # and the width, which changes more slowly, likewise.
GAIN_LIMIT = (
    1.2  # The signal is level already. If it seems off by more, it is the fit that is poor.
)
DYE_LIMIT = 3.0  # The factor by which one dye may be brighter or dimmer than the rest.
SHARPENED = 0.45  # The share of a peak's variance that is taken away. More would raise the noise.
MOST_SHARPENED = 1 / STEPS**2  # One step squared. The filter is no good for more.
SHARPEST = 0.2  # A peak's deviation in bases, below which the grid is too coarse for it.
SHARED_DRIFT = 30 * STEPS  # Steps over which the members' common warp is averaged.
DIGITS = 4  # The terms are nearly dependent, so further digits are rounding noise.
# Steps at which a peak may have a shadow: its tails, and primers that are a base short.
ECHO_LAGS = (-STEPS, -STEPS // 2, STEPS // 2, STEPS)

_CROSSED = ~np.eye(4, dtype=bool)
_EVERY = np.arange(4)
# The traces that terms are made of have four rows each, and these are their numbers.
_FITTED, _BEND, _UNEVEN, _SLOPE, _TARGET, _LAGGED = range(6)
_BY_TRIPLET = 4 * (_LAGGED + len(ECHO_LAGS))  # The first row of the peaks of each triplet.


def relaid(mixture: Mixture, layout: Layout) -> Mixture:
    """The same members with another window, which may be on a longer grid."""
    frame, size = mixture.frame, len(layout.axis)
    weights = np.pad(frame.weights, ((0, 0), (0, size - frame.weights.shape[1])))
    # Where the window has grown, the weights are faint until the noise there is known.
    weights = (weights + np.float32(TINY)) * layout.inside
    frame = Frame(layout, frame.instrument.lengthened(size), weights, frame.panel)
    return Mixture(frame, mixture.templates).reweighed()


def recentred(mixture: Mixture) -> Mixture:
    """With the warp that the members share moved into the time axis, where it costs nothing."""
    if not mixture.fractions.any():
        return mixture
    frame, votes = mixture.frame, mixture.shares
    layout, axis = frame.layout, frame.layout.axis
    shifts = [np.interp(axis, t.positions, t.positions - t.predicted) for t in mixture.templates]
    steps = np.diff(shifts, prepend=np.nan)
    drift = np.where(np.abs(steps) < shapes.JUMP / (2 * STEPS), steps, 0) * layout.inside
    shared = running_mean(np.cumsum(votes @ drift), SHARED_DRIFT, level_ends=True)
    # The axis starts where most members do: one whose reference has a wrong length has no say.
    starts = np.array(shifts)[:, layout.inside.argmax()]
    agreement = np.exp(-((starts - starts[:, None]) ** 2) / 2) @ np.sqrt(votes)
    leader = starts[np.lexsort((votes, agreement))[-1]]
    shared += np.average(starts, weights=votes * (np.abs(starts - leader) < 1) + TINY)

    def moved(template: Template) -> Template:
        positions = template.positions - np.interp(template.positions, axis + shared, shared)
        return template.warped(positions, template.warp_price)

    layout = replace(layout, offsets=np.interp(axis + shared, axis, layout.offsets) - shared)
    instrument = replace(frame.instrument, echo=np.zeros_like(frame.weights))
    weights = (frame.weights + np.float32(TINY)) * layout.inside
    frame = replace(frame, layout=layout, instrument=instrument, weights=weights)
    return Mixture(frame, map(moved, mixture.templates))


def adapted(mixture: Mixture) -> Mixture:
    """With gains, widths, heights and echoes fitted to its read, and then the noise level."""
    frame, old = mixture.frame, mixture.frame.instrument
    traces = _traces(mixture)
    sources, envelopes, spreads, ends, tents = _terms(traces.shape[1])
    table = term_products(traces, sources, envelopes, frame.weights, frame.roots)
    pulls, known = table[-1, :-1].copy(), np.s_[:UNKNOWN, :UNKNOWN, :UNKNOWN]
    pulls[ends[-1] :] -= old.triplets[known].ravel() / TRIPLET_SPREAD**2
    changes = np.linalg.solve(table[:-1, :-1] + np.diag(spreads**-2), pulls)
    changes = np.round(changes, DIGITS).astype(np.float32)
    dyes, slow, width, relief, shadows, lateness, leaks, heights = np.split(changes, ends)

    gain = old.gain * np.exp(dyes[:, None] + slow @ tents[0])
    level = gain.mean(axis=0)
    steady = np.clip(level / np.median(level[frame.layout.inside]), 1 / GAIN_LIMIT, GAIN_LIMIT)
    narrowest, widest = shapes.WIDTHS[[0, -1]] ** 2
    variance = np.clip(old.variance + width @ tents[1], narrowest, widest + MOST_SHARPENED)
    sharpening = np.minimum(SHARPENED * variance, variance - SHARPEST**2)
    triplets = np.zeros(TRIPLETS, np.float32)
    triplets[known] = old.triplets[known] + heights.reshape(triplets[known].shape)
    crosstalk = np.zeros((4, 4), np.float32)
    crosstalk[_CROSSED] = leaks
    parts = traces[:_BY_TRIPLET].reshape(-1, *old.echo.shape)
    echo = crosstalk @ parts[_FITTED] + lateness[:, None] * parts[_SLOPE]
    instrument = Instrument(
        variance,
        sharpening.clip(0, MOST_SHARPENED).astype(np.float32),
        np.clip(gain / level, 1 / DYE_LIMIT, DYE_LIMIT) * steady,
        echo + np.tensordot(shadows, parts[_LAGGED:], 1),
        float(np.clip(old.relief + relief[0], 0, 2)),
        triplets,
    )
    return Mixture(replace(frame, instrument=instrument), mixture.templates).reweighed()


def _traces(mixture: Mixture) -> np.ndarray:
    """(row, step): how the fit would change with each of the instrument's quantities."""
    fitted, instrument = mixture.fitted, mixture.frame.instrument
    traces = np.zeros((_BY_TRIPLET + UNKNOWN**3, fitted.shape[1]), np.float32)
    parts = traces[:_BY_TRIPLET].reshape(-1, *fitted.shape)
    parts[_FITTED], parts[_BEND] = fitted, bend(fitted)
    parts[_SLOPE, :, 1:-1] = fitted[:, 2:] - fitted[:, :-2]
    parts[_TARGET] = mixture.residual + instrument.echo
    parts[_LAGGED:] = [np.roll(fitted, lag, axis=1) for lag in ECHO_LAGS]
    for template, fraction in zip(mixture.templates, mixture.fractions.tolist(), strict=True):
        bases, places, widths = template.bases, template.positions, instrument.widths
        shapes.add_peaks(parts[_UNEVEN], bases, places, fraction * (template.heights - 1), widths)
        last, before, first = bases[2:], bases[1:-1], bases[:-2]
        rows = (UNKNOWN * (UNKNOWN * last + before) + first) | np.uint8(UNKNOWN**3) * (
            (last | before | first) >= UNKNOWN
        )
        heights = np.full(len(rows), fraction, np.float32)
        shapes.add_peaks(traces[_BY_TRIPLET:], rows, places[2:], heights, widths)
    return traces


@lru_cache(maxsize=4)
def _terms(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, list[np.ndarray]]:
    """For a grid of this size: the arguments of ``term_products``, each term's prior spread, where
    each group of terms ends, and the envelopes of the gain and the width."""
    axis, level = np.arange(size) / STEPS - MARGIN, np.ones(size, np.float32)
    tents = [_tents(axis, apart) for apart in (GAIN_BASES, WIDTH_BASES)]

    def whole(trace: int, envelope: np.ndarray = level) -> tuple[np.ndarray, np.ndarray]:
        return 4 * trace + _EVERY, envelope

    def only(channel: int, row: int) -> tuple[np.ndarray, np.ndarray]:
        return np.where(channel == _EVERY, row, -1), level

    groups = [
        (GAIN_SPREAD, [only(dye, 4 * _FITTED + dye) for dye in range(4)]),
        (GAIN_SPREAD, [whole(_FITTED, tent) for tent in tents[0]]),
        (VARIANCE_SPREAD, [whole(_BEND, tent) for tent in tents[1]]),
        (GAIN_SPREAD, [whole(_UNEVEN)]),
        (ECHO_SPREAD, [whole(_LAGGED + lag) for lag in range(len(ECHO_LAGS))]),
        # Each dye runs a little early or late, and shows a little in the other channels.
        (ECHO_SPREAD, [only(dye, 4 * _SLOPE + dye) for dye in range(4)]),
        (ECHO_SPREAD, [only(to, 4 * _FITTED + by) for to, by in np.argwhere(_CROSSED)]),
        (TRIPLET_SPREAD, [only(k // UNKNOWN**2, _BY_TRIPLET + k) for k in range(UNKNOWN**3)]),
    ]
    terms = [*(term for _, own in groups for term in own), whole(_TARGET)]
    sources, envelopes = (np.array(part) for part in zip(*terms, strict=True))
    spreads = np.array([spread for spread, own in groups for _ in own])
    return sources, envelopes, spreads, np.cumsum([len(own) for _, own in groups])[:-1], tents


def _tents(axis: np.ndarray, apart: int) -> np.ndarray:
    """Overlapping triangles along the grid, which add up to any broken line."""
    knots = np.arange(0, axis[-1] + apart, apart)
    return np.array([np.interp(axis, knots, row) for row in np.eye(len(knots))], np.float32)
