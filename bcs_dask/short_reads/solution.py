"""What each design's solver hands back, and the summary of it that the page draws."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from bcs_dask.outcome import Member

# What became of a read.
IN_MEMBERS = "in members"
CHIMERAS = "chimeras"
NOISY = "too rare or noisy"
ADAPTERS = "adapters, or too short"
FOREIGN = "not this gene (host, PhiX)"
FATES = (IN_MEMBERS, CHIMERAS, NOISY, ADAPTERS, FOREIGN)

FEWEST_READS = 3  # of a member: a read or two stray into any sample from the others of its run
STEP = 10  # bases between two points of the coverage
MOST_POINTS = 400


class Point(NamedTuple):
    """Reads that were counted together, beside the number that the members would give."""

    label: str
    observed: float
    fitted: float


@dataclass
class Solution:
    design: str = ""
    members: list[Member] = field(default_factory=list)
    fates: Counter[str] = field(default_factory=Counter)  # all but those in members
    amplicons: list[dict[str, Any]] = field(default_factory=list)
    observed: np.ndarray = field(default_factory=lambda: np.zeros(0))  # depth at each position
    fitted: np.ndarray = field(default_factory=lambda: np.zeros(0))
    unit: str = "variant"
    points: list[Point] = field(default_factory=list)
    faintest: float = float("nan")  # the fraction that would just have been found
    notes: list[str] = field(default_factory=list)
    cut: list[str] = field(default_factory=list)  # what was found on the reads, in words
    lost: np.ndarray = field(default_factory=lambda: np.zeros(0, int))  # reads in no row
    findings: dict[str, Any] = field(default_factory=dict)  # for the run's other samples

    def summary(self, total: int, paired: bool) -> dict[str, Any]:
        """``Outcome.short_reads``."""
        fates = self.fates | Counter({IN_MEMBERS: total - self.fates.total()})
        points = sorted(self.points, key=lambda point: -max(point.observed, point.fitted))
        points = points[:: -(-len(points) // MOST_POINTS) or 1]
        return {
            "design": self.design,
            "paired": paired,
            "total": total,
            "counts": {fate: int(fates[fate]) for fate in FATES},
            "amplicons": self.amplicons,
            "cut": self.cut,
            "coverage": {
                "step": STEP,
                "observed": _rounded(self.observed[::STEP]),
                "fitted": _rounded(self.fitted[::STEP]),
            },
            "fit": {
                "unit": self.unit,
                "label": [point.label for point in points],
                "observed": _rounded(point.observed for point in points),
                "fitted": _rounded(point.fitted for point in points),
            },
        }


def depth(starts: np.ndarray, ends: np.ndarray, counts: np.ndarray, length: int) -> np.ndarray:
    """How many of these stretches cover each position."""
    rises, falls = (
        np.bincount(np.clip(edges, 0, length).astype(int), counts, length + 1)
        for edges in (starts, ends)
    )
    return np.cumsum(rises - falls)[:length].clip(0)


def _rounded(values: Iterable[float]) -> list[float]:
    return [round(float(value), 1) for value in values]
