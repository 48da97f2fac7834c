"""GPSR against celer and against textbook GPSR, and the cost of the paper's offset scan.

python -m benchmarks.solver_speed DATA   # the comparison with celer alone
"""

import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from bcs_dask import read_trace
from bcs_dask.batch.dictionaries.catalog import ReferenceChoice, prepare_catalog
from bcs_dask.reconstruct.paper.method import reconstruct_paper
from bcs_dask.reconstruct.paper.pssm import MeasuredPssm
from bcs_dask.reconstruct.paper.scan import TAU, OffsetScan
from bcs_dask.reconstruct.reads import Read
from bcs_dask.solvers.gpsr import gpsr

GAP = 1e-4  # relative; every solver stops here
MOST_DENSE_STEPS = 4000  # two products each: about two minutes
REPEATS = 3


def fastest(work: Callable[[], object], repeats: int = REPEATS) -> float:
    """Seconds of the quickest of a few runs on one thread."""
    times = []
    with threadpool_limits(1):
        for _ in range(repeats):
            start = time.perf_counter()
            work()
            times.append(time.perf_counter() - start)
    return min(times)


def pass_seconds() -> float:
    """The yardstick: one product of a 25,000 x 2,800 matrix with a vector."""
    matrix = np.random.default_rng(0).random((25_000, 2_800), np.float32)
    return fastest(lambda: matrix @ matrix[0], repeats=20)


def gpsr_speedups(reads: Sequence[Read], with_dense: bool = True) -> dict[str, float]:
    """How many times faster our GPSR is than ``celer`` and than ``dense`` GPSR.

    The problem is the paper's, at each read's best offset. Celer is timed on all reads, and dense
    GPSR on the first; if that stops at its step limit, the ratio is a lower bound.
    """
    ours, celer, ratios = [], [], {}
    for read in reads:
        columns, target = _problem(read)
        solve = partial(gpsr, columns, target, TAU, debias=False, tolerance=GAP)
        objective = _objective(columns, target, solve().weights)
        ours.append(fastest(solve))
        celer.append(_celer_seconds(columns, target, objective))
        if with_dense and "dense" not in ratios:
            ratios["dense"] = fastest(partial(dense_gpsr, columns, target), repeats=1) / ours[0]
    return ratios | {"celer": sum(celer) / sum(ours)}


def paper_passes(reads: Sequence[Read], one_pass: float) -> float:
    """The mean cost of the paper's method with its offset scan, caches warm."""
    reconstruct_paper(reads[0])
    seconds = [fastest(partial(reconstruct_paper, read), repeats=1) for read in reads]
    return float(np.mean(seconds)) / one_pass


def scan_agreement(reads: Sequence[Read]) -> float:
    """The share of reads where trying every offset gives the same offset and fractions."""
    same = []
    for read in reads:
        quick, whole = _scan(read), _scan(read)
        quick.coarse_to_fine()
        whole.exhaustive()
        ours, theirs = (scan.problems[scan.best].solution().weights for scan in (quick, whole))
        same.append(quick.best == whole.best and np.allclose(ours, theirs, atol=1e-3))
    return float(np.mean(same))


def dense_gpsr(columns: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Monotone GPSR-BB as published: two products with the whole dictionary a step."""
    signs = np.array([[1.0], [-1.0]])
    parts, residual = np.zeros((2, len(columns))), target.astype(float)
    step = 1.0
    for _ in range(MOST_DENSE_STEPS):
        correlations = columns @ residual.astype(columns.dtype)
        objective = residual @ residual / 2 + TAU * parts.sum()
        dual = residual * min(1.0, TAU / np.abs(correlations).max())
        if objective - (dual @ target - dual @ dual / 2) <= GAP * objective:
            break
        gradient = TAU - signs * correlations
        moves = np.maximum(parts - step * gradient, 0) - parts
        change = ((moves[0] - moves[1]).astype(columns.dtype) @ columns).astype(float)
        share = min(1.0, -np.sum(moves * gradient) / (change @ change))
        parts += share * moves
        parts -= parts.min(axis=0)
        residual -= share * change
        step = np.sum(moves**2) / (change @ change)
    return parts[0] - parts[1]


def _scan(read: Read) -> OffsetScan:
    return OffsetScan(MeasuredPssm(read.channels), read.dictionary.paper_pssm())


def _problem(read: Read) -> tuple[np.ndarray, np.ndarray]:
    scan = _scan(read)
    scan.coarse_to_fine()
    problem = scan.problems[scan.best]
    return np.array(problem.columns, order="C"), problem.target.astype(np.float32)


def _objective(columns: np.ndarray, target: np.ndarray, weights: np.ndarray) -> float:
    used = np.flatnonzero(weights)
    residual = target - weights[used].astype(float) @ columns[used]
    return float(residual @ residual / 2 + TAU * np.abs(weights).sum())


def _celer_seconds(columns: np.ndarray, target: np.ndarray, objective: float) -> float:
    """Celer gets the memory layout that it wants, so that it copies nothing."""
    from celer import celer_path

    def solve() -> np.ndarray:
        # Celer divides the objective by the number of equations, and its gap by |target|^2.
        tolerance = GAP * objective / float(target @ target)
        alphas = [TAU / len(target)]
        return celer_path(columns.T, target, "lasso", alphas=alphas, tol=tolerance, prune=1)[1]

    reached = _objective(columns, target, solve().ravel())
    if abs(reached - objective) > GAP * objective:
        raise RuntimeError(f"Celer reached {reached}, and our GPSR {objective}: not comparable.")
    return fastest(solve)


def main(data: Path) -> None:
    dictionary = prepare_catalog(None, ReferenceChoice(), {("1492R", None)}).dictionary("1492R")
    blends = sorted((data / "blends" / "1492R").glob("*.ab1"))[::12]
    reads = [Read("", read_trace(path)["signal"].values, dictionary) for path in blends]
    print(f"GPSR against celer: {gpsr_speedups(reads, with_dense=False)['celer']:.1f} × faster")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
