"""The paper's offset scan: reconstruct at each offset, and keep the one that fits best."""

from collections.abc import Sequence

import numpy as np

from bcs_dask.reconstruct.paper.pssm import LAST_OFFSET, MeasuredPssm
from bcs_dask.solvers.gpsr import Lasso, advance_together, finish_together

TAU = 100.0  # the paper's, for measured traces

# The scans between offsets at each stage. The next stage looks beside those whose distance is
# within this share of the way from the best to the typical one. The distance ripples from base to
# base, so the share is about how far it can fall within half a step.
_STAGES = {16: 0.35, 8: 0.2, 4: 0.12, 2: 0.08, 1: 0.05}
_COARSE_OFFSETS = range(0, LAST_OFFSET + 1, max(_STAGES))
_MOST_PROMISING = 24  # a trace that fits nowhere has a flat scan, where all look promising
_ROUGH_ROUNDS = 2  # of the solver: enough to rank offsets
_NEWCOMERS = 60  # among many problems a round is cheap, and large working sets do not pay


class OffsetScan:
    """Reconstructions of one trace, by offset in scans."""

    def __init__(self, measured: MeasuredPssm, pssms: np.ndarray) -> None:
        self._measured, self._columns = measured, measured.comparable(pssms)
        self.problems: dict[int, Lasso] = {}
        # Root-mean-square distance between the measured PSSM and the reconstruction's.
        self.distances: dict[int, float] = {}
        self._final: set[int] = set()

    @property
    def best(self) -> int:
        return min(sorted(self.distances), key=self.distances.__getitem__)

    @property
    def typical(self) -> float:
        """The distance at an offset that is wrong."""
        return float(np.median([self.distances[offset] for offset in _COARSE_OFFSETS]))

    def coarse_to_fine(self) -> None:
        """Try about a tenth of the offsets. Those near the best are solved to the end."""
        self._try(_COARSE_OFFSETS)
        for step, share in _STAGES.items():
            promising = self._within(share)
            beside = {offset + side * (step // 2) for offset in promising for side in (-1, 1)}
            self._try(sorted(beside.intersection(range(LAST_OFFSET + 1)) - self.problems.keys()))
        while rough := [o for o in self._within(share) if o not in self._final]:
            self._finish(rough)

    def exhaustive(self) -> None:
        """Solve every offset to the end, as the paper does."""
        for phase in range(_COARSE_OFFSETS.step):
            offsets = range(phase, LAST_OFFSET + 1, _COARSE_OFFSETS.step)
            self._try(offsets)
            self._finish(offsets)

    def reconstruction(self, offset: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The columns found, their fractions, and their parts (column, bin * base) of the fit.

        The fit is the PSSM of the trace that such a mixture would give: the traces are mixed
        first, and the root is taken after. A negative weight is no organism, and is left out.
        """
        problem = self.problems[offset]
        weights = problem.debiased()
        found = problem.support[weights > 0]
        fractions = weights[weights > 0] / weights[weights > 0].sum()
        signals = fractions.astype(np.float32)[:, None] * self._columns[found] ** 2
        fit = np.sqrt(signals.sum(axis=0))
        return found, fractions, signals / np.where(fit > 0, fit, 1)

    def _within(self, share: float) -> list[int]:
        least = self.distances[self.best]
        ranked = sorted(self.distances, key=self.distances.__getitem__)[:_MOST_PROMISING]
        limit = least + share * (self.typical - least)
        return [offset for offset in ranked if self.distances[offset] <= limit]

    def _try(self, offsets: Sequence[int]) -> None:
        """Start each from the members of the nearest offsets on either side."""
        tried = np.array(sorted(self.problems), int)
        for offset in offsets:
            problem = Lasso(self._columns, self._measured.at(offset).ravel(), TAU)
            if len(tried):
                after = np.searchsorted(tried, offset)
                nearest = tried[max(after - 1, 0) : after + 1]
                problem.solve_on(np.concatenate([self.problems[o].support for o in nearest]))
            self.problems[offset] = problem
        for _ in range(1 if len(tried) else _ROUGH_ROUNDS):
            advance_together([self.problems[offset] for offset in offsets], _NEWCOMERS)
        self._measure(offsets)

    def _finish(self, offsets: Sequence[int]) -> None:
        finish_together([self.problems[offset] for offset in offsets], _NEWCOMERS)
        self._final.update(offsets)
        self._measure(offsets)

    def _measure(self, offsets: Sequence[int]) -> None:
        for offset in offsets:
            fit = self.reconstruction(offset)[2].sum(axis=0)
            error = self.problems[offset].target - fit
            self.distances[offset] = float(np.sqrt(np.mean(error**2)))
