"""One member's peaks."""

from dataclasses import dataclass, replace

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.peaks.predict import predict_peaks
from bcs_dask.reference.letters import UNKNOWN


@dataclass(frozen=True, eq=False)
class Template:
    """One member's peaks: those of a dictionary column, warped, and edited where it differs."""

    dictionary: Dictionary
    column: int
    bases: np.ndarray
    heights: np.ndarray
    predicted: np.ndarray  # positions before warping
    positions: np.ndarray  # float64, as the steps of float32 are coarse enough to move a fit
    edits: tuple[float, ...] = ()  # where it departs from the column
    choice_price: float = 0.0  # nats for its start and its edits
    warp_price: float = 0.0
    sources: np.ndarray | None = None  # the column's peak for each, or -1; none without indels
    end: float = np.inf  # where its product ends, if others go on

    @property
    def column_peaks(self) -> np.ndarray:
        return np.arange(len(self.bases)) if self.sources is None else self.sources

    @property
    def original(self) -> np.ndarray:
        """The column's base at each peak."""
        return np.append(self.dictionary.bases[self.column], UNKNOWN)[self.column_peaks]

    @property
    def edited_peaks(self) -> np.ndarray:
        """The peak that is nearest to each edit."""
        return np.abs(self.positions[:, None] - self.edits).argmin(axis=0)

    def with_bases(self, bases: np.ndarray) -> "Template":
        """In the same places, with the heights and spacings that these bases give."""
        predicted, heights = predict_peaks(self.dictionary.model, bases)
        predicted += self.predicted[0]
        return replace(self, bases=bases.astype(np.uint8), heights=heights, predicted=predicted)

    def warped(self, positions: np.ndarray, price: float) -> "Template":
        """As ``replace`` would, which is slower than the step that finds the positions."""
        moved = object.__new__(Template)
        vars(moved).update(vars(self), positions=positions, warp_price=price)
        return moved

    def until(self, end: float) -> "Template":
        if end > self.positions[-1]:
            return self
        bases = np.where(self.positions < end, self.bases, UNKNOWN).astype(np.uint8)
        return replace(self, bases=bases, end=end)

    def is_twin(self, other: "Template") -> bool:
        """Whether both come from one cluster of close references."""
        cluster = self.dictionary.cluster
        return self.dictionary is other.dictionary and cluster[self.column] == cluster[other.column]
