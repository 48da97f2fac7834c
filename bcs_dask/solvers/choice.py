"""GPSR and its siblings behind one call."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from bcs_dask.solvers.gpsr import Lasso, finish_together
from bcs_dask.solvers.posterior import posterior_mean
from bcs_dask.solvers.pursuit import matching_pursuit
from bcs_dask.solvers.solution import Solution

# Takes columns (n, m), targets (target, m) and tau. Only GPSR has a use for tau.
Solver = Callable[[np.ndarray, np.ndarray, float], list[Solution]]


def _gpsr(
    columns: np.ndarray, targets: np.ndarray, tau: float, *, nonnegative: bool
) -> list[Solution]:
    problems = [Lasso(columns, target, tau, nonnegative=nonnegative) for target in targets]
    finish_together(problems)
    return [problem.solution() for problem in problems]


def _pursuit(columns: np.ndarray, targets: np.ndarray, tau: float) -> list[Solution]:
    return matching_pursuit(columns, targets)


def _preconditioned(columns: np.ndarray, targets: np.ndarray, tau: float) -> list[Solution]:
    return matching_pursuit(*whiten(columns, targets))


def _posterior(columns: np.ndarray, targets: np.ndarray, tau: float) -> list[Solution]:
    return [posterior_mean(columns, target) for target in targets]


def whiten(columns: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same equations, recombined so that what many columns share counts for less.

    Directions that are weaker than the average are left alone: raising them would raise the noise.
    """
    scatter = (columns.T @ columns).astype(float)
    scatter = scatter / np.diag(scatter).mean() + np.eye(len(scatter))
    inverse_root = solve_triangular(cholesky(scatter), np.eye(len(scatter)))
    return columns @ inverse_root.astype(columns.dtype), targets @ inverse_root


SOLVERS: dict[str, Solver] = {
    "gpsr": partial(_gpsr, nonnegative=False),
    "nonnegative": partial(_gpsr, nonnegative=True),
    "pursuit": _pursuit,
    "preconditioned": _preconditioned,
    "posterior": _posterior,
}
