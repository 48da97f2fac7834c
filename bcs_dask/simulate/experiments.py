"""The paper's experiments: which points each has, and its dataset and table."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bcs_dask.simulate.experiments_trial import (
    METHODS,
    PAPER_LENGTH,
    Point,
    Pool,
    count_coherences,
    reconstruct_mixtures,
    score_fractions,
)

RUNS, QUICK_RUNS = 20, 2
HIGH_COHERENCE = 0.8
# The paper's three, 0.0017, 0.0025 and 0.006, among others for the curves.
THRESHOLDS = np.array([0.0005, 0.001, 0.0017, 0.0025, 0.004, 0.006, 0.01, 0.015, 0.02, 0.03])
_PAIRS, _QUICK_PAIRS = 10**7, 10**5
_PAIRS_PER_TASK = 500_000
_NOISELESS_METHODS = [name for name in METHODS if name != "posterior"]  # it needs noise to average

MapTasks = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]


@dataclass(frozen=True)
class Sweep:
    """An experiment that varies one field of `Point`."""

    varied: str
    values: tuple[float, ...]
    sigma: float = 0.0
    # For each distribution of fractions, the paper's least fraction that counts as present.
    thresholds: Mapping[str, float] = field(default_factory=lambda: {"uniform": 0.0025})

    def points(self, quick: bool) -> list[Point]:
        noisy = self.sigma > 0 or self.varied == "sigma"
        methods = METHODS if noisy else _NOISELESS_METHODS
        values = self.values[:2] if quick else self.values
        fields: list[dict[str, Any]] = [
            {
                "method": method,
                "distribution": distribution,
                "sigma": self.sigma,
                self.varied: value,
            }
            for distribution, method, value in product(self.thresholds, methods, values)
        ]
        return [Point(**each) for each in fields]


SWEEPS = {
    "length": Sweep("length", (50, 100, 200, 300, 500, 700)),
    "species": Sweep(
        "species", (10, 40, 70, 100), thresholds={"uniform": 0.0025, "power law": 0.0017}
    ),
    "noise": Sweep("sigma", (0.0, 0.05, 0.1, 0.15, 0.3)),
    "recall": Sweep("species", (10, 20, 40, 60), sigma=0.15, thresholds={"uniform": 0.006}),
}
READS = "reads"  # the question that the paper ends on, which has a module of its own
EXPERIMENTS = ("example", "coherence", *SWEEPS, READS)


def conduct(
    experiment: str, pool: Pool, map_tasks: MapTasks, quick: bool
) -> tuple[xr.Dataset, pd.DataFrame]:
    """All measurements, and a table that sums them up."""
    if experiment == "example":
        return _example(pool, map_tasks)
    if experiment == "coherence":
        return _coherence(pool, map_tasks, _QUICK_PAIRS if quick else _PAIRS)
    return _sweep(pool, map_tasks, SWEEPS[experiment], quick)


def _score_point(pool: Pool, runs: int, point: Point) -> tuple[np.ndarray, ...]:
    return score_fractions(*reconstruct_mixtures(pool, point, runs), THRESHOLDS)


def _sweep(
    pool: Pool, map_tasks: MapTasks, sweep: Sweep, quick: bool
) -> tuple[xr.Dataset, pd.DataFrame]:
    points = [point for point in sweep.points(quick) if point.species <= len(pool.distinct_columns)]
    runs = QUICK_RUNS if quick else RUNS
    scores = map_tasks(partial(_score_point, pool, runs), points)
    rmse, recall, precision = map(np.array, zip(*scores, strict=True))
    table = pd.DataFrame(map(asdict, points))
    by_threshold = ("point", "run", "threshold")
    ds = xr.Dataset(
        {
            "rmse": (("point", "run"), rmse),
            "recall": (by_threshold, recall),
            "precision": (by_threshold, precision),
        },
        {name: ("point", table[name].to_numpy()) for name in table} | {"threshold": THRESHOLDS},
    )
    table["threshold"] = [sweep.thresholds[point.distribution] for point in points]
    means = ds.sel(threshold=xr.DataArray(table["threshold"].to_numpy(), dims="point")).mean("run")
    return ds, table.assign(
        rmse=means["rmse"].values,
        rmse_sd=rmse.std(axis=1, ddof=1),
        recall=means["recall"].values,
        precision=means["precision"].values,
    )


def _solve_example(pool: Pool, method: str) -> tuple[np.ndarray, np.ndarray]:
    return reconstruct_mixtures(pool, Point(method), runs=1)


def _example(pool: Pool, map_tasks: MapTasks) -> tuple[xr.Dataset, pd.DataFrame]:
    """One mixture, as each method that shares the baseline's columns finds it."""
    methods = [name for name in _NOISELESS_METHODS if METHODS[name].sequences == "distinct"]
    solved = map_tasks(partial(_solve_example, pool), methods)
    truth, found = solved[0][0][0], np.concatenate([each for _, each in solved])
    rmse = np.linalg.norm(found - truth, axis=1)
    shown = np.flatnonzero((truth > 0) | (np.abs(found) >= THRESHOLDS[0]).any(axis=0))
    shown = shown[np.argsort(-truth[shown], kind="stable")]
    dictionary, columns = pool.dictionary, pool.distinct_columns[shown]
    records = [int(np.argmax(dictionary.column_of_record == column)) for column in columns]
    species = np.array([dictionary.records.species[record] for record in records], object)
    letters = np.eye(5, 4)[dictionary.bases[columns, :PAPER_LENGTH]]
    ds = xr.Dataset(
        {
            "true": ("reference", truth[shown]),
            "found": (("method", "reference"), found[:, shown]),
            "rmse": ("method", rmse),
            "pssm": (("position", "base"), np.tensordot(truth[shown], letters, 1)),
        },
        {
            "method": np.array(methods, object),
            "species": ("reference", species),
            "base": np.array(list("ACGT"), object),
        },
    )
    by_method = dict(zip(methods, found[:, shown], strict=True))
    return ds, pd.DataFrame({"species": species, "true": truth[shown], **by_method})


def _count_part(pool: Pool, pairs: int, task: tuple[str, int]) -> np.ndarray:
    method, part = task
    return count_coherences(pool, method, pairs, part)


def _coherence(pool: Pool, map_tasks: MapTasks, pairs: int) -> tuple[xr.Dataset, pd.DataFrame]:
    methods = {"reference": "gpsr"} | {
        name: name for name, method in METHODS.items() if method.sequences != "distinct"
    }
    parts = max(1, pairs // _PAIRS_PER_TASK)
    tasks = list(product(methods.values(), range(parts)))
    counted = map_tasks(partial(_count_part, pool, pairs // parts), tasks)
    counts = np.reshape(counted, (len(methods), parts, -1)).sum(axis=1)
    coherence = np.arange(PAPER_LENGTH + 1) / PAPER_LENGTH
    ds = xr.Dataset(
        {"pairs": (("sequences", "coherence"), counts)},
        {"sequences": np.array(list(methods), object), "coherence": coherence},
    )
    table = {
        "sequences": list(methods),
        "pairs": counts.sum(axis=1),
        "median": [coherence[np.searchsorted(np.cumsum(row), pairs / 2)] for row in counts],
        f"share_above_{HIGH_COHERENCE}": counts[:, coherence > HIGH_COHERENCE].sum(axis=1) / pairs,
        "largest": [coherence[row > 0].max() for row in counts],
    }
    return ds, pd.DataFrame(table)
