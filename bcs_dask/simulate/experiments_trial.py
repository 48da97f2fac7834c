"""One point of the paper's experiments: random mixtures on its binary matrix, solved and scored."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from bcs_dask.batch.dictionaries.catalog import Catalog
from bcs_dask.dictionary.arrays import READ_LENGTH, Dictionary
from bcs_dask.solvers.choice import SOLVERS

PAPER_LENGTH = 500
_PAPER_TAU = 10.0
_NOISE_PER_ELEMENT = 1 / 4  # the authors' program spreads sigma over a position's four bases

Distribution = Literal["uniform", "power law"]


@dataclass(frozen=True)
class Method:
    """A solver, and the columns that both the mixtures and the answers are drawn from."""

    solver: str
    tau: float = _PAPER_TAU
    sequences: Literal["distinct", "all", "random"] = "distinct"


METHODS = {
    "gpsr": Method("gpsr"),
    "random sequences": Method("gpsr", sequences="random"),
    # Non-negative fractions that explain a PSSM sum to one, so a penalty on their sum is idle.
    "nonnegative": Method("nonnegative", tau=0.0),
    "near-duplicates kept": Method("gpsr", sequences="all"),
    "pursuit": Method("pursuit"),
    "preconditioned": Method("preconditioned"),
    "posterior": Method("posterior"),
}


@dataclass(frozen=True)
class Point:
    """What is held fixed over the runs of one point."""

    method: str
    species: int = 10
    length: int = PAPER_LENGTH
    sigma: float = 0.0
    distribution: Distribution = "uniform"


@dataclass(frozen=True)
class Pool:
    """The sequences of an experiment. Small enough to travel with each task."""

    catalog: Catalog
    primer: str
    all_columns: np.ndarray
    distinct_columns: np.ndarray  # without near-duplicates
    seed: int

    @property
    def dictionary(self) -> Dictionary:
        return self.catalog.dictionary(self.primer)

    def columns(self, method: str) -> np.ndarray:
        return self.all_columns if METHODS[method].sequences == "all" else self.distinct_columns

    def matrix(self, method: str, length: int, dtype: type = np.float32) -> np.ndarray:
        """The paper's binary matrix (column, position * base). An unknown base is all zeros."""
        columns = self.columns(method)
        if METHODS[method].sequences == "random":
            rng = np.random.default_rng(self.seed)
            bases = rng.integers(4, size=(len(columns), READ_LENGTH), dtype=np.uint8)
        else:
            bases = self.dictionary.bases[columns]
        return np.eye(5, 4, dtype=dtype)[bases[:, :length]].reshape(len(columns), -1)


def draw_mixtures(
    matrix: np.ndarray, point: Point, runs: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Fractions (run, column) and their noisy PSSMs. Each run has one seed for all methods."""
    truth, targets = np.zeros((runs, len(matrix))), np.zeros((runs, matrix.shape[1]))
    for run in range(runs):
        rng = np.random.default_rng([seed, point.species, run])
        members = rng.choice(len(matrix), point.species, replace=False)
        if point.distribution == "uniform":
            amounts = rng.random(point.species)
        else:
            amounts = 1 / np.arange(1, point.species + 1)
        truth[run, members] = amounts / amounts.sum()
        noise = rng.normal(0, point.sigma * _NOISE_PER_ELEMENT, matrix.shape[1])
        targets[run] = truth[run, members] @ matrix[members] + noise
    return truth, targets


def reconstruct_mixtures(pool: Pool, point: Point, runs: int) -> tuple[np.ndarray, np.ndarray]:
    """The true and the found fractions (run, column)."""
    matrix = pool.matrix(point.method, point.length)
    truth, targets = draw_mixtures(matrix, point, runs, pool.seed)
    method = METHODS[point.method]
    solutions = SOLVERS[method.solver](matrix, targets, method.tau)
    weights = np.array([solution.weights for solution in solutions])
    sums = weights.sum(axis=1, keepdims=True)
    return truth, weights / np.where(sums > 0, sums, 1)


def score_fractions(
    truth: np.ndarray, found: np.ndarray, thresholds: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The paper's RMSE (run), which is a plain distance; recall and precision (run, threshold).

    As in the paper, a threshold applies to the true and the found fractions alike.
    """
    present, named = (each[:, None] >= thresholds[:, None] for each in (truth, found))
    hits = np.sum(present & named, axis=2)
    with np.errstate(invalid="ignore"):  # NaN where nothing reaches the threshold
        recall, precision = hits / present.sum(axis=2), hits / named.sum(axis=2)
    return np.linalg.norm(truth - found, axis=1), recall, precision


def count_coherences(pool: Pool, method: str, pairs: int, part: int) -> np.ndarray:
    """How many random pairs of columns have an inner product of 0, 1/500, ... 1."""
    bits = np.packbits(pool.matrix(method, PAPER_LENGTH, np.uint8), axis=1)
    bits = np.pad(bits, [(0, 0), (0, -bits.shape[1] % 8)]).view(np.uint64)  # words count faster
    sizes = np.bitwise_count(bits).sum(axis=1, dtype=int)
    rng = np.random.default_rng([pool.seed, part])
    first = rng.integers(len(bits), size=pairs)
    second = (first + rng.integers(1, len(bits), size=pairs)) % len(bits)
    shared = np.bitwise_count(bits[first] & bits[second]).sum(axis=1, dtype=int)
    coherence = shared / np.sqrt(sizes[first] * sizes[second]).clip(1)
    return np.bincount(np.rint(coherence * PAPER_LENGTH).astype(int), minlength=PAPER_LENGTH + 1)
