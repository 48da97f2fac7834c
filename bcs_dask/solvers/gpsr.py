"""Gradient projection for sparse reconstruction (Figueiredo, Nowak and Wright, 2007).

Minimises ``|target - weights @ columns|^2 / 2 + tau * |weights|_1``, where the columns are the
rows of the array. The iterations run on a working set of a few hundred columns. One product with
the whole dictionary then either proves the answer or names the columns for the next set.

Those products are most of the cost. So a single problem is first solved on a sample of the columns,
and after each product on those that pulled hardest. Two products are then usually enough.
"""

from collections.abc import Sequence

import numpy as np

from bcs_dask.solvers.kernels import multiply_chosen, project_gradient, settle_support
from bcs_dask.solvers.solution import Solution

TOLERANCE = 1e-6
_MOST_ROUNDS = 100
_NEWCOMERS = 200  # a set's Gram matrix then costs a fraction of a product with 25,000 columns
_SAMPLE, _SHORTLIST = 1400, 1600  # columns
_SAMPLE_ROUNDS, _SHORTLIST_ROUNDS = 2, 10
_FEW_NEWCOMERS = 32  # where rounds are cheap
_BURST = 40  # gradient steps between exact steps on the support
_MOST_BURSTS = 200  # in one round
# What double precision cannot resolve, relative to the largest correlation and to |target|^2.
_PULL_ROUNDING = 1e-9
_ENERGY_ROUNDING = 1e-13
_SINGLE_ROUNDING = 1e-5  # relative, of a product in single precision


class Lasso:
    """One target's problem, advanced a working set at a time."""

    def __init__(
        self,
        columns: np.ndarray,
        target: np.ndarray,
        tau: float,
        *,
        nonnegative: bool = False,
        tolerance: float = TOLERANCE,
    ) -> None:
        if tau < 0 or not np.isfinite(target).all():
            raise ValueError("GPSR needs a finite target and a tau that is not negative")
        self.columns, self.target, self.tau = columns, np.asarray(target, float), float(tau)
        self.nonnegative, self.tolerance = nonnegative, tolerance
        self.support, self.values = np.empty(0, int), np.empty(0)
        self.residual = self.target
        self.gap, self.iterations = np.inf, 0
        self._energy = float(self.target @ self.target)
        self._noise_floor = 0.0  # of correlations
        # The last working set, its exact correlations, and the support's normal equations.
        self._working, self._correlations = np.empty(0, int), np.empty(0)
        self._gram, self._moments = np.empty((0, 0)), np.empty(0)

    @property
    def converged(self) -> bool:
        return self.gap <= self.tolerance

    def solve_on(self, candidates: np.ndarray) -> None:
        """Minimise over the present support and these columns."""
        working = np.union1d(self.support, candidates)
        block = self.columns[working].astype(float)
        gram, moments = block @ block.T, block @ self.target
        weights = np.zeros(len(working))
        weights[np.searchsorted(working, self.support)] = self.values
        self._noise_floor = max(self._noise_floor, _PULL_ROUNDING * np.abs(moments).max(initial=0))
        self._correlations = self._minimise(gram, moments, weights, self.tau)
        kept = np.flatnonzero(weights)
        self._working, self.support, self.values = working, working[kept], weights[kept]
        self._gram, self._moments = gram[np.ix_(kept, kept)], moments[kept]
        self.residual = self.target - self.values @ block[kept]

    def advance(self, correlations: np.ndarray, newcomers: int = _NEWCOMERS) -> None:
        """Given every column's product with the residual, prove the answer or improve it."""
        correlations = correlations.astype(float)
        correlations[self._working] = self._correlations  # free of single-precision rounding
        pull = self.pull(correlations)
        self.gap = self._relative_gap(
            self.values, self._moments, correlations[self.support], pull.max(initial=0), self.tau
        )
        if not self.converged:
            self.solve_on(_largest(pull, len(self.support) + newcomers))

    def improve_among(self, chosen: np.ndarray, rounds: int) -> None:
        """Go towards the minimum over the support and these columns. This proves nothing."""
        for _ in range(rounds):
            residual = self.residual.astype(self.columns.dtype)
            pull = self.pull(multiply_chosen(self.columns, chosen, residual))
            if pull.max() <= self.tau * (1 + max(self.tolerance, _SINGLE_ROUNDING)):
                return
            self.solve_on(chosen[_largest(pull, max(_FEW_NEWCOMERS, len(self.support)))])

    def pull(self, correlations: np.ndarray) -> np.ndarray:
        """How strongly each column asks to be used."""
        return correlations if self.nonnegative else np.abs(correlations)

    def debiased(self) -> np.ndarray:
        """The least-squares weights of the support, which the penalty no longer shrinks."""
        values = self.values.copy()
        if len(values):
            self._minimise(self._gram, self._moments, values, 0.0)
        return values

    def solution(self, debias: bool = True) -> Solution:
        weights = np.zeros(len(self.columns))
        weights[self.support] = self.debiased() if debias else self.values
        return Solution(weights, self.gap, self.iterations, self.converged)

    def _minimise(
        self, gram: np.ndarray, moments: np.ndarray, weights: np.ndarray, tau: float
    ) -> np.ndarray:
        """Move ``weights`` to the minimum, and return their columns' correlations there."""
        correlations = moments - gram @ weights
        for _ in range(_MOST_BURSTS):
            project_gradient(gram, correlations, weights, tau, self.nonnegative, _BURST)
            settle_support(gram, correlations, weights, tau)
            self.iterations += _BURST
            pull = self.pull(correlations)
            gap = self._relative_gap(weights, moments, correlations, pull.max(), tau)
            if gap <= self.tolerance / 2:
                break
        return correlations

    def _relative_gap(
        self,
        weights: np.ndarray,
        moments: np.ndarray,
        correlations: np.ndarray,
        strongest_pull: float,
        tau: float,
    ) -> float:
        """The residual, shrunk until no column pulls harder than tau, bounds the minimum."""
        along_target = self._energy - weights @ moments
        squares = along_target - weights @ correlations
        shrink = 1.0 if strongest_pull <= tau + self._noise_floor else tau / strongest_pull
        objective = squares / 2 + tau * np.abs(weights).sum()
        bound = shrink * along_target - shrink**2 * squares / 2
        excess = objective - bound - _ENERGY_ROUNDING * self._energy
        return float(excess / objective) if excess > 0 else 0.0


def _largest(values: np.ndarray, count: int) -> np.ndarray:
    count = min(count, len(values))
    return np.argpartition(values, -count)[-count:]


def _finish_by_shortlists(problem: Lasso) -> None:
    columns = problem.columns
    if not len(problem.support):
        sample = np.arange(0, len(columns), len(columns) // _SAMPLE)
        problem.solve_on(sample[:: _SAMPLE // _FEW_NEWCOMERS])  # for what all columns share
        problem.improve_among(sample, _SAMPLE_ROUNDS)
    for _ in range(_MOST_ROUNDS):
        residual = problem.residual.astype(columns.dtype)
        # On one thread our loop reads memory a tenth faster than BLAS does.
        correlations = multiply_chosen(columns, np.arange(len(columns)), residual)
        problem.advance(correlations, _FEW_NEWCOMERS)
        if problem.converged:
            return
        shortlist = np.sort(_largest(problem.pull(correlations), _SHORTLIST))
        problem.improve_among(shortlist, _SHORTLIST_ROUNDS)


def advance_together(problems: Sequence[Lasso], newcomers: int = _NEWCOMERS) -> None:
    """One round for problems that share their columns, reading those only once."""
    unsolved = [problem for problem in problems if not problem.converged]
    if unsolved:
        columns = unsolved[0].columns
        residuals = np.array([problem.residual for problem in unsolved], columns.dtype)
        for problem, correlations in zip(unsolved, residuals @ columns.T, strict=True):
            problem.advance(correlations, newcomers)


def finish_together(problems: Sequence[Lasso], newcomers: int = _NEWCOMERS) -> None:
    """Advance the problems until each is proved solved."""
    for _ in range(_MOST_ROUNDS):
        advance_together(problems, newcomers)


def gpsr(
    columns: np.ndarray,
    target: np.ndarray,
    tau: float,
    *,
    nonnegative: bool = False,
    debias: bool = True,
    start: np.ndarray | None = None,
    tolerance: float = TOLERANCE,
) -> Solution:
    """Explain ``target`` (m,) by few of ``columns`` (n, m), from the weights ``start`` if given.

    Stops when the relative duality gap is at most ``tolerance``. Debiasing then refits the chosen
    columns without the penalty.
    """
    problem = Lasso(columns, target, tau, nonnegative=nonnegative, tolerance=tolerance)
    if start is not None:
        problem.support = np.flatnonzero(start > 0 if nonnegative else start)
        problem.values = start[problem.support]
    if 0 < len(columns) <= _NEWCOMERS:
        problem.solve_on(np.arange(len(columns)))
    elif len(problem.support):
        problem.solve_on(problem.support)
    if len(columns) > 2 * _SHORTLIST:
        _finish_by_shortlists(problem)
    else:
        finish_together([problem])
    return problem.solution(debias)
