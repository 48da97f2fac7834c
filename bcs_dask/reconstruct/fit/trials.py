"""Fits any subset of a pool of templates, from one table of their inner products."""

from collections.abc import Sequence

import numpy as np

from bcs_dask.solvers.gpsr import gpsr
from bcs_dask.solvers.solution import Solution


class Trials:
    """The products of whitened rows with each other and with a target, and the target's own.

    ``prices`` is what each row costs in nats.
    """

    def __init__(
        self, gram: np.ndarray, overlap: np.ndarray, energy: float, prices: np.ndarray
    ) -> None:
        # A whisker on the diagonal keeps identical templates solvable.
        self.gram = gram + np.diag(1e-5 * gram.diagonal() + 1e-9)
        self.overlap, self.energy, self.prices = overlap, energy, prices

    def solve(self, subset: Sequence[int]) -> tuple[float, np.ndarray]:
        """The cost of the best non-negative fit with these templates, and its fractions."""
        chosen = np.asarray(subset, dtype=int)
        if not len(chosen):
            return 0.5 * self.energy, np.zeros(0)
        gram, overlap = self.gram[chosen][:, chosen], self.overlap[chosen]
        fractions = np.linalg.solve(gram, overlap)
        if fractions.min() < 0:
            fractions = nonnegative(gram, overlap)
        return 0.5 * (self.energy - fractions @ overlap) + self.prices[chosen].sum(), fractions

    def cost(self, subset: Sequence[int]) -> float:
        return self.solve(subset)[0]

    def team_costs(self, fixed: list[int], teams: np.ndarray, least: float) -> np.ndarray:
        """The cost with the fixed rows and each team; infinite if one gets under ``least``."""
        cross = self.gram[fixed]
        solved = np.linalg.solve(cross[:, fixed], np.c_[cross, self.overlap[fixed]])
        gram = (self.gram - cross.T @ solved[:, :-1])[teams[:, :, None], teams[:, None]]
        overlap = (self.overlap - cross.T @ solved[:, -1])[teams]
        fractions = np.linalg.solve(gram, overlap[..., None])[..., 0]
        rest = 0.5 * (self.energy - self.overlap[fixed] @ solved[:, -1]) + self.prices[fixed].sum()
        costs = rest + (self.prices[teams] - 0.5 * fractions * overlap).sum(axis=1)
        return np.where(fractions.min(axis=1) >= least, costs, np.inf)

    def likeness(self) -> np.ndarray:
        """The squared correlation of each row with each other row."""
        squared = self.gram**2 / np.outer(self.gram.diagonal(), self.gram.diagonal())
        np.fill_diagonal(squared, 0)
        return squared

    def sparse(self, tau: float) -> Solution:
        """Non-negative GPSR over the whole pool, which no order of choosing can lead astray."""
        matrix, target = least_squares_form(self.gram, self.overlap)
        columns = np.ascontiguousarray(matrix.T, np.float32)
        return gpsr(columns, target.astype(np.float32), tau, nonnegative=True, debias=False)


def nonnegative(gram: np.ndarray, overlap: np.ndarray) -> np.ndarray:
    """The best weights of zero or more. Mostly it is enough to drop those that would be less."""
    weights, free = np.linalg.solve(gram, overlap), np.ones(len(overlap), bool)
    while weights.min() < 0:
        free &= weights > 0
        weights = np.zeros(len(overlap))
        weights[free] = np.linalg.solve(gram[free][:, free], overlap[free])
    if (overlap - gram @ weights)[~free].max(initial=0) <= 0:
        return weights
    from scipy import optimize  # slow to import, and seldom needed

    return optimize.nnls(*least_squares_form(gram, overlap))[0]


def least_squares_form(gram: np.ndarray, overlap: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The smallest matrix and target that have these normal equations."""
    lower = np.linalg.cholesky(gram)
    return lower.T, np.linalg.solve(lower, overlap)
