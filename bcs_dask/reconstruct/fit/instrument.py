"""What the sequencer and the facility's software did to every member alike."""

import numpy as np

from bcs_dask.dictionary.arrays import READ_LENGTH
from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.kernels import shapes
from bcs_dask.reconstruct.kernels.grid import AXIS, STEPS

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
_CHANNELS = np.eye(4, dtype=np.float32)[:, :, None]


def adapt(mixture: Mixture) -> None:
    """Refit gains, peak widths, the relief of heights and echoes, then the noise level."""
    fitted = mixture.fitted
    before, after = np.roll(fitted, 1, axis=1), np.roll(fitted, -1, axis=1)
    blur = (before + after - 2 * fitted) * (STEPS**2 / 2)  # change with the squared width
    uneven = np.zeros_like(fitted)
    for template, fraction in zip(mixture.templates, mixture.fractions.tolist(), strict=True):
        heights = fraction * (template.heights - 1)
        uneven += shapes.draw(template.bases, template.positions, heights, mixture.widths)
    echoes = [np.roll(fitted, lag, axis=1) for lag in ECHO_LAGS]
    echoes += list(_CHANNELS * (after - before))  # each dye runs a little early or late
    echoes += [_CHANNELS[to] * fitted[by] for to in range(4) for by in range(4) if to != by]
    groups = [
        (_CHANNELS * fitted, GAIN_SPREAD),
        (_GAIN_TENTS[:, None] * fitted, GAIN_SPREAD),
        (_WIDTH_TENTS[:, None] * blur, WIDTH_SPREAD),
        ([uneven], RELIEF_SPREAD),
        (echoes, ECHO_SPREAD),
    ]
    rows = np.array([mixture.whiten(term) for terms, _ in groups for term in terms])
    priors = np.concatenate([np.full(len(terms), spread**-2) for terms, spread in groups])
    target = mixture.whiten(mixture.residual + mixture.echo)
    changes = np.linalg.solve(rows @ rows.T + np.diag(priors), rows @ target)
    # The terms are nearly dependent, so the last digits are rounding noise.
    changes = np.round(changes, DIGITS).astype(np.float32)
    channel, slow, width, relief, echo = np.split(
        changes, np.cumsum([len(terms) for terms, _ in groups])[:-1]
    )
    gain = mixture.gain * np.exp(channel[:, None] + slow @ _GAIN_TENTS)
    level = gain.mean(axis=0)
    # The signal is level already. Where it seems not to be, it is the fit that is poor.
    steady = np.clip(level / np.median(level[mixture.inside]), 1 / GAIN_LIMIT, GAIN_LIMIT)
    mixture.gain = np.clip(gain / level, 0.3, 3) * steady
    limits = shapes.WIDTHS[[0, -1]] ** 2
    mixture.sigma = np.sqrt(np.clip(mixture.sigma**2 + width @ _WIDTH_TENTS, *limits))
    mixture.relief = float(np.clip(mixture.relief + relief[0], 0, 1.4))
    mixture.echo = np.tensordot(echo, np.array(echoes), 1)
    mixture.redraw()
    mixture.reweigh()
