"""What the sequencer and the facility's software did to every member alike."""

import numpy as np

from bcs_dask.dictionary.arrays import READ_LENGTH
from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.kernels import shapes
from bcs_dask.reconstruct.kernels.grid import AXIS, SIZE, STEPS
from bcs_dask.reconstruct.kernels.least_squares import term_products

# Each term has a prior spread, so that a short or poor read cannot push it far.
GAIN_SPREAD = 0.2
GAIN_LIMIT = 1.2  # factor by which the gain may vary along the read
WIDTH_SPREAD = 0.03  # of the squared width, in bases
RELIEF_SPREAD = 0.3
ECHO_SPREAD = 0.015
DIGITS = 4
# Steps at which a peak may have a shadow: tails, and primers that are a base short.
ECHO_LAGS = (-4, -2, 2, 4)


def _tents(count: int) -> np.ndarray:
    """Overlapping triangles along the grid, which add up to any broken line."""
    knots = np.linspace(0, READ_LENGTH, count)
    return np.array([np.interp(AXIS, knots, row) for row in np.eye(count)], dtype=np.float32)


_GAIN_TENTS, _WIDTH_TENTS = _tents(11), _tents(4)
_LEVEL = np.ones(SIZE, np.float32)
# The first row of each trace that terms are made of. The lagged copies of the fit come last.
_FITTED, _BLUR, _UNEVEN, _SLOPE, _TARGET, _LAGGED = range(0, 24, 4)
_ALL = np.arange(4)


def _only(channel: int, row: int) -> np.ndarray:
    return np.where(channel == _ALL, row, -1)


_CROSSED = ~np.eye(4, dtype=bool)
# Each group's prior spread, and its terms: the row of the traces in each channel, and an envelope.
_GROUPS = [
    (GAIN_SPREAD, [(_only(channel, _FITTED + channel), _LEVEL) for channel in range(4)]),
    (GAIN_SPREAD, [(_FITTED + _ALL, tent) for tent in _GAIN_TENTS]),
    (WIDTH_SPREAD, [(_BLUR + _ALL, tent) for tent in _WIDTH_TENTS]),
    (RELIEF_SPREAD, [(_UNEVEN + _ALL, _LEVEL)]),
    (ECHO_SPREAD, [(_LAGGED + 4 * lag + _ALL, _LEVEL) for lag in range(len(ECHO_LAGS))]),
    # Each dye runs a little early or late, and shows a little in the other channels.
    (ECHO_SPREAD, [(_only(channel, _SLOPE + channel), _LEVEL) for channel in range(4)]),
    (ECHO_SPREAD, [(_only(to, _FITTED + by), _LEVEL) for to, by in np.argwhere(_CROSSED)]),
]
_TERMS = [*(term for _, terms in _GROUPS for term in terms), (_TARGET + _ALL, _LEVEL)]
_SOURCES, _ENVELOPES = (np.array(part) for part in zip(*_TERMS, strict=True))
_PRIORS = np.diag([spread**-2 for spread, terms in _GROUPS for _ in terms])
_ENDS = np.cumsum([len(terms) for _, terms in _GROUPS])[:-1]


def adapt(mixture: Mixture) -> None:
    """Refit gains, peak widths, the relief of heights and echoes, then the noise level."""
    fitted = mixture.fitted
    before, after = np.roll(fitted, 1, axis=1), np.roll(fitted, -1, axis=1)
    blur = (before + after - 2 * fitted) * (STEPS**2 / 2)  # change with the squared width
    uneven, slope = np.zeros_like(fitted), after - before
    for template, fraction in zip(mixture.templates, mixture.fractions.tolist(), strict=True):
        heights = fraction * (template.heights - 1)
        uneven += shapes.draw(template.bases, template.positions, heights, mixture.widths)
    lagged = [np.roll(fitted, lag, axis=1) for lag in ECHO_LAGS]
    traces = np.concatenate([fitted, blur, uneven, slope, mixture.residual + mixture.echo, *lagged])
    table = term_products(traces, _SOURCES, _ENVELOPES, mixture.weights, mixture.whitened.roots)
    changes = np.linalg.solve(table[:-1, :-1] + _PRIORS, table[-1, :-1])
    # The terms are nearly dependent, so the last digits are rounding noise.
    changes = np.round(changes, DIGITS).astype(np.float32)
    channel, slow, width, relief, shadows, lateness, leaks = np.split(changes, _ENDS)
    gain = mixture.gain * np.exp(channel[:, None] + slow @ _GAIN_TENTS)
    level = gain.mean(axis=0)
    # The signal is level already. Where it seems not to be, it is the fit that is poor.
    steady = np.clip(level / np.median(level[mixture.inside]), 1 / GAIN_LIMIT, GAIN_LIMIT)
    mixture.gain = np.clip(gain / level, 0.3, 3) * steady
    limits = shapes.WIDTHS[[0, -1]] ** 2
    mixture.sigma = np.sqrt(np.clip(mixture.sigma**2 + width @ _WIDTH_TENTS, *limits))
    mixture.relief = float(np.clip(mixture.relief + relief[0], 0, 1.4))
    crosstalk = np.zeros((4, 4), np.float32)
    crosstalk[_CROSSED] = leaks
    mixture.echo = crosstalk @ fitted + lateness[:, None] * slope
    for shadow, trace in zip(shadows.tolist(), lagged, strict=True):
        shapes.add_scaled(mixture.echo, shadow, trace)
    mixture.redraw()
    mixture.reweigh()
