"""The mean of all sparse mixtures that fit, each weighted by how probable it is.

Noise hides which of several near-copies is present. A solver that picks one is often wholly
wrong; the posterior mean shares the weight out, which gives the least squared error on average.
"""

import numpy as np

from bcs_dask.solvers.gpsr import gpsr
from bcs_dask.solvers.solution import Solution

_CANDIDATES = 1500  # the columns closest to entering the non-negative fit
_SWEEPS, _BURN_IN = 40, 10
_FIRST_MEMBERS_SHARE = 0.8  # of the non-negative fit's weight, whose tail is mostly noise
_NOISELESS = 1e-10  # the residual's share of the target's energy
_EMPTY = -1


def posterior_mean(columns: np.ndarray, target: np.ndarray) -> Solution:
    """Average over mixtures of few ``columns`` (n, m), with the noise read off the best fit."""
    best_fit = gpsr(columns, target, 0.0, nonnegative=True)
    support = np.flatnonzero(best_fit.weights)
    residual = target - best_fit.weights[support] @ columns[support]
    squares = residual @ residual
    if not 0 < len(support) < len(target) or squares <= _NOISELESS * (target @ target):
        return best_fit
    variance = squares / (len(target) - len(support))
    nearest = np.argsort(-(columns @ residual.astype(columns.dtype)))[:_CANDIDATES]
    candidates = np.union1d(support, nearest)
    block = columns[candidates].astype(float)
    weights = np.zeros(len(columns))
    weights[candidates] = _sample(
        block @ block.T / variance,
        block @ target / variance,
        best_fit.weights[candidates],
        len(columns),
    )
    return Solution(weights.clip(0), np.nan, _SWEEPS, converged=True)


def _sample(gram: np.ndarray, moments: np.ndarray, start: np.ndarray, n_columns: int) -> np.ndarray:
    """Gibbs sampling over slots, each of which holds a column or, as likely, nothing."""
    ranked = np.argsort(-start)
    count = 1 + np.searchsorted(np.cumsum(start[ranked]), _FIRST_MEMBERS_SHARE * start.sum())
    slots = np.concatenate([ranked[:count], np.full(count + 2, _EMPTY)])
    rng = np.random.default_rng(0)
    total = np.zeros(len(start))
    for sweep in range(_SWEEPS):
        if sweep <= _BURN_IN:
            typical_weight = start.sum() / max(1, np.sum(slots != _EMPTY))
        choice = None
        for slot in range(len(slots)):
            if choice is None or slots[slot] != _EMPTY:  # else the others are as they were
                slots[slot] = _EMPTY
                choice = _Choice(gram, moments, slots[slots != _EMPTY], typical_weight, n_columns)
            slots[slot], weights = choice.draw(rng)
            if slots[slot] != _EMPTY:
                choice = None
            if sweep >= _BURN_IN:
                total += weights
    return total / ((_SWEEPS - _BURN_IN) * len(slots))


class _Choice:
    """The odds of each candidate for a free slot, with all weights integrated out.

    A weight's prior is normal, with the typical weight as its mean and its standard deviation.
    """

    def __init__(
        self,
        gram: np.ndarray,
        moments: np.ndarray,
        members: np.ndarray,
        typical_weight: float,
        n_columns: int,
    ) -> None:
        prior = typical_weight**-2
        pulls = moments + prior * typical_weight
        rows = gram[members]
        factor = np.linalg.cholesky(rows[:, members] + prior * np.eye(len(members)))
        self._members, self._inverse = members, np.linalg.inv(factor)
        self._overlaps, self._fit = self._inverse @ rows, self._inverse @ pulls[members]
        # What the members leave of each candidate, and of the target along it.
        own = gram.diagonal() + prior - np.einsum("ij,ij->j", self._overlaps, self._overlaps)
        own = own.clip(prior)
        self._weights = (pulls - self._fit @ self._overlaps) / own
        log_odds = (own * self._weights**2 - np.log(own / prior) - 1) / 2 - np.log(n_columns)
        log_odds[self._weights <= 0] = log_odds[members] = -np.inf
        log_odds = np.append(log_odds, 0.0)  # for staying empty
        self._cumulative = np.cumsum(np.exp(log_odds - log_odds.max()))

    def draw(self, rng: np.random.Generator) -> tuple[int, np.ndarray]:
        """The slot's new column, and the expected weights of all candidates with it."""
        drawn = int(np.searchsorted(self._cumulative, rng.random() * self._cumulative[-1]))
        weights, fit = np.zeros(len(self._weights)), self._fit
        if drawn < len(weights):
            weights[drawn] = self._weights[drawn]
            fit = fit - weights[drawn] * self._overlaps[:, drawn]
        weights[self._members] = fit @ self._inverse
        return (drawn if drawn < len(weights) else _EMPTY), weights
