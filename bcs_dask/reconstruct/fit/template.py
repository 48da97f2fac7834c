"""One member's sequence with its peaks."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.peaks.model import PeakModel
from bcs_dask.peaks.predict import predict_peaks
from bcs_dask.reconstruct.fit.prior import ANY_BASE, Changing, Prior
from bcs_dask.reconstruct.kernels.edits import INDEL_PRICE
from bcs_dask.reference.letters import UNKNOWN

NOT_ITS_OWN = -1  # In ``Origin.peaks``: a peak that the reference does not have.


@dataclass(frozen=True, eq=False)
class Origin:
    """The reference or known member that a template began as."""

    dictionary: Dictionary
    column: int
    peaks: np.ndarray  # The column's peak for each of the template's.

    @cached_property
    def bases(self) -> np.ndarray:
        """The column's base at each of the template's peaks."""
        return np.append(self.dictionary.bases[self.column], np.uint8(UNKNOWN))[self.peaks]

    @cached_property
    def gaps(self) -> np.ndarray:
        """The template's first peak after each run of bases that it has gained or lost."""
        shared = np.flatnonzero(self.peaks != NOT_ITS_OWN)
        return shared[1:][np.diff(self.peaks[shared]) != np.diff(shared)]

    @property
    def cluster(self) -> tuple[Dictionary, int]:
        """Names the group of close references that it belongs to."""
        return self.dictionary, int(self.dictionary.cluster[self.column])


@dataclass(frozen=True, eq=False)
class Template:
    """A sequence, the peaks that the model predicts of it, and where they lie in one read.

    One that was read from the signal alone has no ``origin``.
    """

    model: PeakModel
    bases: np.ndarray
    heights: np.ndarray
    predicted: np.ndarray  # The positions before warping, in bases.
    positions: np.ndarray  # float64, as the steps of float32 are coarse enough to move a fit.
    origin: Origin | None = None
    start_price: float = 0.0  # Nats for starting away from the other members.
    warp_price: float = 0.0  # Nats for the distance between ``positions`` and ``predicted``.
    end: float = np.inf  # Where its product ends, if the others go on.
    is_tied: bool = (
        False  # Whether it has another member's warp and edits, which that one pays for.
    )

    @cached_property
    def edited_peaks(self) -> np.ndarray:
        """The peaks at which it departs from its origin, once for each edit."""
        if self.origin is None:
            return np.zeros(0, int)
        original = self.origin.bases
        changed = (self.bases != original) & (np.maximum(self.bases, original) < UNKNOWN)
        return np.append(np.flatnonzero(changed), self.origin.gaps)

    @cached_property
    def sequence_price(self) -> float:
        """The nats that speak against its bases before the signal is seen."""
        if self.origin is None:
            return float(-np.log(ANY_BASE) * np.count_nonzero(self.bases < UNKNOWN))
        price = INDEL_PRICE * len(self.origin.gaps)
        is_changed = ((self.bases != self.origin.bases) & (self.bases < UNKNOWN)).any()
        return price + self.prior().price(self.bases) if is_changed else price

    @property
    def price(self) -> float:
        """All that speaks against it before the signal is seen, in nats."""
        return self.start_price + (0 if self.is_tied else self.sequence_price + self.warp_price)

    @cached_property
    def changing(self) -> Changing:
        """The prices of changes to its bases."""
        return self.prior().given(self.bases)

    def prior(self) -> Prior:
        """The chances of other bases. Only a template with an origin has that."""
        assert self.origin is not None
        origin = self.origin
        return Prior(origin.dictionary, origin.column, origin.bases, len(self.edited_peaks))

    def with_bases(self, bases: np.ndarray) -> "Template":
        """Other bases in the same places, with the heights and spacings that they give."""
        if np.array_equal(bases, self.bases):
            return self
        predicted, heights = predict_peaks(self.model, bases)
        predicted += self.predicted[0]
        return replace(self, bases=bases.astype(np.uint8), heights=heights, predicted=predicted)

    def warped(self, positions: np.ndarray, price: float) -> "Template":
        """The same sequence in other places. Unlike ``replace``, this keeps what is cached."""
        moved = object.__new__(Template)
        vars(moved).update(vars(self), positions=positions, warp_price=price)
        return moved

    def until(self, end: float) -> "Template":
        """Without its peaks from the place ``end`` on."""
        if end > self.positions[-1]:
            return self
        bases = np.where(self.positions < end, self.bases, UNKNOWN).astype(np.uint8)
        return replace(self, bases=bases, end=end)

    @property
    def reference(self) -> tuple[Dictionary, int] | None:
        """Names the column that it began as, however it was edited and warped since."""
        return (self.origin.dictionary, self.origin.column) if self.origin else None

    def is_from(self, dictionary: Dictionary | None) -> bool:
        """Whether it began as a column of that dictionary."""
        return self.origin is not None and self.origin.dictionary is dictionary

    def __str__(self) -> str:
        if self.origin is None:
            return "the base calls"
        dictionary, edits = self.origin.dictionary, len(self.edited_peaks)
        record = int(np.argmax(dictionary.column_of_record == self.origin.column))
        return dictionary.records.species[record] + f" with {edits} edits" * bool(edits)
