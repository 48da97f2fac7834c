import numpy as np
import pytest
from scipy.stats import multivariate_normal
from sklearn.linear_model import orthogonal_mp

from bcs_dask.solvers.choice import SOLVERS, whiten
from bcs_dask.solvers.posterior import _Choice, posterior_mean
from bcs_dask.solvers.pursuit import matching_pursuit
from tests.solvers.test_gpsr import families


def random_columns(n_columns=300, length=100):
    bases = np.random.default_rng(1).integers(0, 4, (n_columns, length))
    return np.eye(4, dtype=np.float32)[bases].reshape(n_columns, -1)


@pytest.mark.parametrize("name", SOLVERS)
@pytest.mark.parametrize(("noise", "error"), [(0.0, 1e-4), (0.02, 0.015)])
def test_every_solver_recovers_mixtures_of_unlike_columns(name, noise, error):
    columns = random_columns()
    truth = np.zeros((2, len(columns)))
    truth[0, :3], truth[1, 10:14] = [0.5, 0.3, 0.2], 0.25
    targets = truth @ columns + np.random.default_rng(2).normal(0, noise, (2, columns.shape[1]))
    solutions = SOLVERS[name](columns, targets, 2.0)
    assert all(solution.converged for solution in solutions)
    np.testing.assert_allclose([solution.weights for solution in solutions], truth, atol=error)


@pytest.mark.parametrize("name", SOLVERS)
def test_every_solver_leaves_an_empty_target_unexplained(name):
    (solution,) = SOLVERS[name](random_columns(), np.zeros((1, 400)), 2.0)
    assert not solution.weights.any()


def test_pursuit_agrees_with_scikit_learn():
    columns, target = families(400, 100)
    (found,) = matching_pursuit(columns, target[None])
    expected = orthogonal_mp(columns.T.astype(float), target, n_nonzero_coefs=found.iterations)
    assert 4 <= found.iterations < 20
    np.testing.assert_allclose(found.weights, expected, atol=1e-6)


def test_whitening_keeps_the_equations_and_lowers_the_coherence():
    columns, _ = families(400, 100)
    weights = np.linspace(0, 1, len(columns))
    white, targets = whiten(columns, (weights @ columns)[None])
    np.testing.assert_allclose(weights @ white, targets[0], atol=1e-3)
    before, after = (
        np.abs(np.corrcoef(each)[np.triu_indices(400, 1)]) for each in (columns, white)
    )
    assert np.quantile(after, 0.95) < np.quantile(before, 0.95) / 2


def test_the_posterior_shares_weight_between_copies():
    columns = random_columns()
    columns[1] = columns[0]
    noise = np.random.default_rng(3).normal(0, 0.03, columns.shape[1])
    weights = posterior_mean(columns, 0.6 * columns[0] + 0.4 * columns[2] + noise).weights
    np.testing.assert_allclose(weights[:3], [0.3, 0.3, 0.4], atol=0.12)


def test_the_samplers_odds_are_the_marginal_likelihoods():
    rng = np.random.default_rng(4)
    columns = rng.random((4, 6))
    target, typical = 0.6 * columns.sum(axis=0), 0.5

    def likelihood(members):
        used = columns[members]
        covariance = np.eye(6) + typical**2 * used.T @ used
        return multivariate_normal(typical * used.sum(axis=0), covariance).pdf(target)

    odds = [0, *(likelihood([0, new]) / 4 for new in (1, 2, 3)), likelihood([0])]
    choice = _Choice(columns @ columns.T, columns @ target, np.array([0]), typical, 4)
    drawn = np.bincount([choice.draw(rng)[0] % 5 for _ in range(5000)], minlength=5) / 5000
    np.testing.assert_allclose(drawn, np.divide(odds, sum(odds)), atol=0.025)
