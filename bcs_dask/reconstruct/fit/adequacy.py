"""How well a mixture fits its read, and where it does not."""

import numpy as np

from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.kernels.grid import AXIS, PIECE, STEPS
from bcs_dask.reconstruct.signal.stretch import best_stretch

# Shares of the signal that a fit explains.
BY_CHANCE = 0.45  # what warping lets the wrong references reach
COMPLETE = 0.93  # what good reads reach
CLEAN = 0.97  # from which a member that the fit lacks stands out clearly from the noise
FLAWLESS = 0.985  # beyond which a better fit is no better evidence
CONTENTION = 0.85  # of the best evidence, from which a fit may yet overtake it
TEMPLATE_PRICE = 25.0  # in evidence: what the best of a dictionary gains from any signal
SURELY_FOUND = 200.0  # nats: what a member is worth, its warp, and room for bad luck
FAINTEST = 0.01  # no trace is trusted to show less
RAGGED = 2  # pieces
SLICE = 4 * STEPS  # the least that is trimmed
STRETCH = 4  # pieces: long enough that its errors are its own


def covariance(mixture: Mixture) -> np.ndarray:
    """Of the fractions: half by the noise, and half by how much the read's stretches disagree."""
    rows = np.array([mixture.whitened.of(mixture.drawn(t)) for t in mixture.templates])
    rows *= mixture.whitened.of(mixture.residual)
    pulls = rows.reshape(len(rows), 4, -1, PIECE).sum(axis=(1, 3))
    pulls = np.add.reduceat(pulls, np.arange(0, pulls.shape[1], STRETCH), axis=1)
    inverse = np.linalg.inv(mixture.trials(mixture.templates).gram)
    return (inverse + inverse @ pulls @ pulls.T @ inverse) / 2


def _explained_by_piece(mixture: Mixture, piece: int = PIECE) -> np.ndarray:
    """The share of the signal that is fitted in each piece; NaN where it is mostly outside."""
    left, whole = (
        np.square(trace).sum(axis=0).reshape(-1, piece).sum(axis=1)
        for trace in (mixture.residual, mixture.centred(mixture.corrected))
    )
    used = mixture.inside.reshape(-1, piece).sum(axis=1) > piece / 2
    return np.where(used, np.maximum(1 - left / (whole + 1e-9), 0), np.nan)


def explained(mixture: Mixture) -> float:
    """The share of the signal that is fitted. By pieces, so that a dye blob spoils only one."""
    shares = _explained_by_piece(mixture)
    return float(np.nanmean(shares)) if np.isfinite(shares).any() else 0.0


def explained_within(mixture: Mixture) -> float:
    """The same, without a poor piece or two at either end, which most reads have."""
    shares = _explained_by_piece(mixture)
    shares = shares[np.isfinite(shares)]
    spare = range(min(RAGGED, len(shares) // 5) + 1)
    means = (shares[first : len(shares) - last].mean() for first in spare for last in spare)
    return float(max(means)) if len(shares) else 0.0


def is_clean(mixture: Mixture) -> bool:
    return explained_within(mixture) >= CLEAN


def evidence(mixture: Mixture) -> float:
    """By how many nats the fit beats chance, counting one for each base and factor of e.

    Unlike a fit's cost, it compares readings of different stretches, spacings and strands.
    """
    shares = np.clip(_explained_by_piece(mixture), BY_CHANCE - 0.1, FLAWLESS)
    gain = PIECE / STEPS * np.nansum(np.log((1 - BY_CHANCE) / (1 - shares)))
    return float(gain - sum(TEMPLATE_PRICE + len(t.edits) for t in mixture.templates))


def is_complete(mixture: Mixture) -> bool:
    """Whether no other reading of the trace could explain much more."""
    return explained_within(mixture) >= COMPLETE and evidence(mixture) > 0


def background(mixture: Mixture) -> float:
    """The share of the signal's area that is in no member's peaks."""
    areas = mixture.corrected.sum(axis=0).reshape(-1, PIECE).mean(axis=1)
    used = np.isfinite(_explained_by_piece(mixture))
    return max(1 - float(mixture.fractions.sum() / np.median(areas[used])), 0)


def detection_limit(mixture: Mixture) -> float:
    """The smallest fraction at which an unrelated member would have been found."""
    faintest = np.sqrt(2 * SURELY_FOUND / mixture.member_energy()) / mixture.fractions.sum()
    return float(np.clip(faintest, FAINTEST, 1))


def trim(mixture: Mixture, below: float, least: int = 0) -> None:
    """Leave out ends of ``least`` bases or more that fit ``below`` that share of the best."""
    shares = _explained_by_piece(mixture, SLICE)
    slices = np.flatnonzero(np.isfinite(shares))
    if len(slices) < 2:
        return
    first, last = best_stretch(shares[slices] - below * np.quantile(shares[slices], 0.75))
    start, end = AXIS[slices[0] * SLICE] + SLICE / STEPS * np.array([first, last])
    start = start if first and start - mixture.window[0] >= least else -np.inf
    end = end if last < len(slices) and mixture.window[1] - end >= least else np.inf
    if first < last and np.isfinite([start, end]).any():
        mixture.narrow(start, end)
