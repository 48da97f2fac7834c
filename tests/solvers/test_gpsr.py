import numpy as np
import pytest
from scipy.optimize import nnls
from sklearn.linear_model import Lasso as IndependentLasso

from bcs_dask.solvers.gpsr import Lasso, advance_together, finish_together, gpsr
from bcs_dask.solvers.kernels import project_gradient, settle_support


def families(n_columns, length, seed=0):
    """Binary columns in families of near-copies, as in a real dictionary, and a noisy mixture."""
    rng = np.random.default_rng(seed)
    bases = rng.integers(0, 4, (12, length))[rng.integers(0, 12, n_columns)]
    bases = np.where(rng.random(bases.shape) < 0.08, rng.integers(0, 4, bases.shape), bases)
    columns = np.eye(4, dtype=np.float32)[bases].reshape(n_columns, -1)
    target = np.array([0.6, 0.3, 0.3, -0.2]) @ columns[:4] + rng.normal(0, 0.03, 4 * length)
    return columns, target


def objective(columns, target, tau, weights):
    return np.sum((target - weights @ columns) ** 2) / 2 + tau * np.abs(weights).sum()


def independent(columns, target, tau, nonnegative):
    lasso = IndependentLasso(
        tau / len(target), fit_intercept=False, positive=nonnegative, tol=1e-10, max_iter=200_000
    )
    return lasso.fit(columns.T.astype(float), target).coef_


@pytest.mark.parametrize("nonnegative", [False, True])
@pytest.mark.parametrize(("n_columns", "tau"), [(40, 0.2), (900, 0.5), (900, 5.0), (4001, 2.0)])
def test_agrees_with_coordinate_descent(n_columns, tau, nonnegative):
    columns, target = families(n_columns, 100)
    found = gpsr(columns, target, tau, nonnegative=nonnegative, debias=False)
    expected = independent(columns, target, tau, nonnegative)
    assert found.converged and found.gap <= 1e-6
    assert np.count_nonzero(expected) >= 3
    assert (expected.min() < 0) != nonnegative
    np.testing.assert_allclose(found.weights, expected, atol=1e-4)


def test_the_gap_bounds_the_distance_from_the_minimum():
    columns, target = families(900, 100)
    least = objective(columns, target, 0.5, independent(columns, target, 0.5, False))
    problem = Lasso(columns, target, 0.5)
    excesses = []
    while not problem.converged:
        reached = objective(columns, target, 0.5, problem.solution(debias=False).weights)
        advance_together([problem], newcomers=5)
        excesses.append((reached - least) / reached)
        assert excesses[-1] <= problem.gap + 1e-9
    assert excesses[1] > 0.01


@pytest.mark.parametrize("nonnegative", [False, True])
def test_debiasing_is_least_squares_on_the_support(nonnegative):
    columns, target = families(900, 100)
    support = np.flatnonzero(
        gpsr(columns, target, 1.0, nonnegative=nonnegative, debias=False).weights
    )
    chosen = columns[support].T.astype(float)
    expected = nnls(chosen, target)[0] if nonnegative else np.linalg.lstsq(chosen, target)[0]
    found = gpsr(columns, target, 1.0, nonnegative=nonnegative)
    np.testing.assert_allclose(found.weights[support], expected, atol=1e-6)


def test_without_a_penalty_it_is_nonnegative_least_squares():
    columns, target = families(60, 100)
    found = gpsr(columns, target, 0.0, nonnegative=True)
    assert found.converged
    np.testing.assert_allclose(found.weights, nnls(columns.T, target)[0], atol=1e-6)


def test_copies_empty_columns_and_more_columns_than_equations():
    columns, target = families(300, 5)
    columns = np.concatenate([columns, columns, np.zeros((1, 20), np.float32)])
    found = gpsr(columns, target, 0.01, debias=False)
    least = objective(columns, target, 0.01, independent(columns, target, 0.01, False))
    assert found.converged
    assert objective(columns, target, 0.01, found.weights) == pytest.approx(least, rel=1e-5)


def test_a_warm_start_saves_iterations():
    columns, target = families(900, 100)
    cold = gpsr(columns, target, 0.5, debias=False)
    warm = gpsr(columns, target, 0.5, debias=False, start=cold.weights)
    assert warm.iterations < cold.iterations
    np.testing.assert_allclose(warm.weights, cold.weights, atol=1e-6)


@pytest.mark.parametrize("n_columns", [0, 10, 300])
def test_nothing_to_explain_gives_no_weights(n_columns):
    columns, target = families(300, 20)
    for found in gpsr(columns[:n_columns], 0 * target, 1.0), gpsr(columns[:n_columns], target, 1e6):
        assert found.converged and not found.weights.any()


def test_a_target_with_nan_is_refused():
    with pytest.raises(ValueError, match="finite"):
        gpsr(np.ones((2, 2), np.float32), np.array([1, np.nan]), 1.0)


def test_solving_together_equals_solving_alone():
    columns, target = families(900, 100)
    targets = [target, columns[7] + columns[8], 0 * target]
    problems = [Lasso(columns, each, 1.0) for each in targets]
    finish_together(problems)
    for problem, each in zip(problems, targets, strict=True):
        alone = gpsr(columns, each, 1.0)
        np.testing.assert_allclose(problem.solution().weights, alone.weights, atol=1e-5)


def normal_equations():
    columns, target = families(30, 200)
    columns = columns.astype(float)
    return columns @ columns.T, columns @ target


@pytest.mark.parametrize("nonnegative", [False, True])
def test_gradient_steps_equal_plain_numpy(nonnegative):
    gram, moments = normal_equations()
    signs = np.array([[1.0]] if nonnegative else [[1.0], [-1.0]])
    expected, step = np.zeros(30), 1 / gram.max()
    for _ in range(8):
        parts = np.maximum(signs * expected, 0)
        gradient = 0.5 - signs * (moments - gram @ expected)
        moves = np.maximum(parts - step * gradient, 0) - parts
        move = (signs * moves).sum(axis=0)
        curvature = move @ gram @ move
        expected = expected + min(1, -np.sum(moves * gradient) / curvature) * move
        step = np.sum(moves**2) / curvature
    weights, correlations = np.zeros(30), moments.copy()
    project_gradient(gram, correlations, weights, 0.5, nonnegative, 8)
    np.testing.assert_allclose(weights, expected, atol=1e-9)
    np.testing.assert_allclose(correlations, moments - gram @ weights, atol=1e-9)


def test_settling_equals_plain_numpy():
    gram, moments = normal_equations()
    weights = np.linspace(0.01, 0.05, 30)
    expected = weights.copy()
    while True:
        on = np.flatnonzero(expected)
        move = np.linalg.solve(gram[np.ix_(on, on)], moments[on] - 0.5) - expected[on]
        reach = np.where(move < 0, -expected[on] / move, np.inf)
        expected[on] += min(1, reach.min()) * move
        if reach.min() >= 1:
            break
        expected[on[reach.argmin()]] = 0
    correlations = moments - gram @ weights
    settle_support(gram, correlations, weights, 0.5)
    assert 3 <= np.count_nonzero(weights) < 28
    np.testing.assert_allclose(weights, expected, atol=1e-8)
    np.testing.assert_allclose(correlations, moments - gram @ weights, atol=1e-9)
