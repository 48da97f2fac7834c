"""Orthogonal matching pursuit (Tropp, 2004): take the best column, refit, and repeat."""

import numpy as np
from scipy.linalg import solve_triangular

from bcs_dask.solvers.solution import Solution

_EXACT = 1e-10  # of the target's energy: what single-precision columns leave of a perfect fit


class _Pursuit:
    """One target's chosen columns, as a QR factorisation that grows."""

    def __init__(self, columns: np.ndarray, target: np.ndarray) -> None:
        self.columns, self.target = columns, np.asarray(target, float)
        self.residual = self.target
        self.chosen: list[int] = []
        self.basis = np.empty((0, len(target)))
        self.finished = False

    def consider(self, candidate: int) -> None:
        """Take the column if it explains more than the luckiest of so many would by chance."""
        direction = self.columns[candidate].astype(float)
        size = direction @ direction
        for _ in range(2):  # once leaves near-copies not quite orthogonal
            direction -= (self.basis @ direction) @ self.basis
        left = self.residual @ self.residual
        freedom = len(self.target) - len(self.chosen)
        if direction @ direction <= _EXACT * size or left <= _EXACT * (self.target @ self.target):
            self.finished = True
            return
        direction /= np.linalg.norm(direction)
        gain = direction @ self.residual
        if gain**2 <= 2 * np.log(len(self.columns)) * left / freedom:
            self.finished = True
            return
        self.chosen.append(candidate)
        self.basis = np.vstack([self.basis, direction])
        self.residual = self.residual - gain * direction

    def solution(self) -> Solution:
        weights = np.zeros(len(self.columns))
        if self.chosen:
            triangle = self.basis @ self.columns[self.chosen].T
            weights[self.chosen] = solve_triangular(triangle, self.basis @ self.target)
        return Solution(weights, np.nan, len(self.chosen), converged=True)


def matching_pursuit(columns: np.ndarray, targets: np.ndarray) -> list[Solution]:
    """Explain each of ``targets`` (target, m) by few of ``columns`` (n, m)."""
    norms = np.sqrt(np.einsum("ij,ij->i", columns, columns))
    norms[norms == 0] = np.inf
    pursuits = [_Pursuit(columns, target) for target in targets]
    while active := [pursuit for pursuit in pursuits if not pursuit.finished]:
        residuals = np.array([pursuit.residual for pursuit in active], columns.dtype)
        best = (np.abs(residuals @ columns.T) / norms).argmax(axis=1)
        for pursuit, candidate in zip(active, best, strict=True):
            pursuit.consider(int(candidate))
    return [pursuit.solution() for pursuit in pursuits]
