"""How much of its read a mixture explains, and where it does not.

These figures choose among readings of a file, which lay out different signals and so have no common
score. They also decide what the user is told. They decide no move within a fit.
"""

import numpy as np

from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.fit.trials import MEMBER_PRICE
from bcs_dask.reconstruct.kernels.edits import EDIT_PRICE
from bcs_dask.reconstruct.kernels.grid import PIECE, STEPS
from bcs_dask.reconstruct.signal.stretch import TINY, best_stretch

# Shares of the signal that a fit explains.
BY_CHANCE = 0.45  # What warping lets the wrong references reach.
WORST = 0.35  # A piece that fits worse, as under a dye blob, is no worse evidence.
COMPLETE = 0.93  # What good reads reach.
FLAWLESS = 0.985  # Beyond this, a better fit is no better evidence.
SURELY_FOUND = 200.0  # Nats: the price of a member and its warp, and room for bad luck.
FAINTEST = 0.01  # No trace is trusted to show a smaller fraction.
RAGGED_PIECES = 2  # Most reads have up to so many poor pieces at either end.
SLICE = 4 * STEPS  # The least that is trimmed.
INDEPENDENT = 4  # Pieces: a stretch so long has errors of its own.


def covariance(mixture: Mixture) -> np.ndarray:
    """Of the fractions: half by the noise, and half by how much the read's stretches disagree."""
    frame = mixture.frame
    rows = np.array([frame.whitened(frame.instrument.drawn(t)) for t in mixture.templates])
    rows *= frame.whitened(mixture.residual)
    pulls = rows.reshape(len(rows), 4, -1, PIECE).sum(axis=(1, 3))
    pulls = np.add.reduceat(pulls, np.arange(0, pulls.shape[1], INDEPENDENT), axis=1)
    inverse = np.linalg.inv(mixture.trials.gram)
    return (inverse + inverse @ pulls @ pulls.T @ inverse) / 2


def explained_by_piece(mixture: Mixture, piece: int = PIECE) -> np.ndarray:
    """The share of the signal that is fitted in each piece; NaN where that is mostly outside."""
    left, whole = (power.reshape(-1, piece).sum(axis=1) for power in mixture.powers)
    used = mixture.frame.layout.inside.reshape(-1, piece).sum(axis=1) > piece / 2
    return np.where(used, np.maximum(1 - left / (whole + TINY), 0), np.nan)


def explained(mixture: Mixture) -> float:
    """The share of the signal that is fitted. By pieces, so that a dye blob spoils only one."""
    shares = explained_by_piece(mixture)
    return float(np.nanmean(shares)) if np.isfinite(shares).any() else 0.0


def explained_within(mixture: Mixture) -> float:
    """The same, without the poor pieces at either end."""
    shares = explained_by_piece(mixture)
    shares = shares[np.isfinite(shares)]
    spare = range(min(RAGGED_PIECES, len(shares) // (2 * RAGGED_PIECES + 1)) + 1)
    means = (shares[first : len(shares) - last].mean() for first in spare for last in spare)
    return float(max(means)) if len(shares) else 0.0


def evidence(mixture: Mixture) -> float:
    """By how many nats the fit beats chance, counting one for each base and factor of e."""
    shares = np.clip(explained_by_piece(mixture), WORST, FLAWLESS)
    gain = PIECE / STEPS * np.nansum(np.log((1 - BY_CHANCE) / (1 - shares)))
    return float(
        gain - sum(MEMBER_PRICE + t.sequence_price / EDIT_PRICE for t in mixture.templates)
    )


def is_complete(mixture: Mixture) -> bool:
    """Whether no other reading of the trace could explain much more."""
    return explained_within(mixture) >= COMPLETE and evidence(mixture) > 0


def background(mixture: Mixture) -> float:
    """The share of the signal's area that is in no member's peaks."""
    areas = mixture.frame.corrected.sum(axis=0).reshape(-1, PIECE).mean(axis=1)
    used = np.isfinite(explained_by_piece(mixture))
    return max(1 - float(mixture.fractions.sum() / np.median(areas[used])), 0)


def detection_limit(mixture: Mixture) -> float:
    """The smallest fraction at which an unrelated member would have been found."""
    faintest = np.sqrt(2 * SURELY_FOUND / mixture.frame.member_energy) / mixture.fractions.sum()
    return float(np.clip(faintest, FAINTEST, 1))


def well_fitted(mixture: Mixture, below: float) -> tuple[float, float]:
    """The window, less the ends where the fit explains ``below`` that share of its best part."""
    shares, (start, end) = explained_by_piece(mixture, SLICE), mixture.window
    slices = np.flatnonzero(np.isfinite(shares))
    if len(slices) < 2:
        return start, end
    first, last = best_stretch(shares[slices] - below * np.quantile(shares[slices], 3 / 4))
    if first == last:
        return start, end
    edges = mixture.frame.layout.axis[slices[0] * SLICE] + SLICE / STEPS * np.array([first, last])
    return edges[0] if first else start, edges[1] if last < len(slices) else end
