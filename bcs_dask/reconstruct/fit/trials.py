"""Fits any subset of a pool of templates, from one table of their inner products."""

from collections.abc import Sequence

import numpy as np

from bcs_dask.reconstruct.kernels.least_squares import nonnegative
from bcs_dask.solvers.gpsr import gpsr
from bcs_dask.solvers.solution import Solution


class Trials:
    """The products of whitened rows with each other and with a target, and the target's own.

    ``prices`` is what each row costs in nats.
    """

    def __init__(
        self, gram: np.ndarray, overlap: np.ndarray, energy: float, prices: np.ndarray
    ) -> None:
        self.gram, self.overlap, self.energy, self.prices = gram, overlap, energy, prices

    def solve(self, subset: Sequence[int]) -> tuple[float, np.ndarray]:
        """The cost of the best non-negative fit with these templates, and its fractions."""
        chosen = np.array(subset, np.int64)
        fractions = nonnegative(self.gram, self.overlap, chosen)
        fitted = float(fractions @ self.overlap[chosen])
        return 0.5 * (self.energy - fitted) + sum(self.prices[chosen].tolist()), fractions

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
        lower = np.linalg.cholesky(self.gram)  # the smallest problem with these normal equations
        target = np.linalg.solve(lower, self.overlap).astype(np.float32)
        return gpsr(lower.astype(np.float32), target, tau, nonnegative=True, debias=False)
