"""How often a base is misread, by its quality: first as a cautious guess, then as learned."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from bcs_dask.fastq.reads import BEST_QUALITY, Reads

CLAIMED = np.minimum(10 ** (-np.arange(BEST_QUALITY + 1) / 10), 0.75)  # what a Phred score says
CAUTIOUS = 0.01  # added before anything is learned, as scores can flatter
PCR = 3e-4  # errors that no score knows of
PRIOR_ERRORS = 5  # the weight of the claim, against the errors that were counted
GAPS = 1e-4  # for each base, before anything is learned
OTHERS_BASES = 1_000_000  # the most that the run's other samples weigh, against a sample's own
_WRONG = ~np.eye(4, dtype=bool)


class Tally(NamedTuple):
    """What was read, where the truth is known."""

    bases: np.ndarray  # (quality, true base, base read)
    gaps: float

    @classmethod
    def empty(cls) -> "Tally":
        return cls(np.zeros((len(CLAIMED), 4, 4)), 0)

    @classmethod
    def from_plain(cls, plain: list) -> "Tally":
        gaps, places, counts = plain
        bases = cls.empty().bases
        bases.flat[places] = counts
        return cls(bases, gaps)

    def as_plain(self) -> list:
        places = np.flatnonzero(self.bases)
        return [int(self.gaps), places.tolist(), self.bases.flat[places].astype(int).tolist()]

    def plus(self, other: "Tally", weight: float = 1.0) -> "Tally":
        return Tally(self.bases + weight * other.bases, self.gaps + weight * other.gaps)

    def with_prior(self, others: "Tally | None") -> "Tally":
        if others is None:
            return self
        return self.plus(others, OTHERS_BASES / max(others.bases.sum(), OTHERS_BASES))


@dataclass(frozen=True)
class ErrorRates:
    chances: np.ndarray  # (quality, true base, base read)
    gaps: float

    @classmethod
    def cautious(cls) -> "ErrorRates":
        return cls((CLAIMED + CAUTIOUS)[:, None, None] * _WRONG / 3, 10 * GAPS)

    @classmethod
    def learned(cls, tally: np.ndarray, gaps: float) -> "ErrorRates":
        """From the bases that were read, as (quality, true base, base read), and the gaps."""
        # Neighbouring scores support each other. Binned scores have none, and stand alone.
        errors, bases = (
            ndimage.gaussian_filter1d(counted.sum(axis=(1, 2)), 1.5)
            for counted in (tally * _WRONG, tally)
        )
        rates = (errors + PRIOR_ERRORS) / (bases + PRIOR_ERRORS / (CLAIMED + PCR))
        expected = np.einsum("q,qtr->t", rates, tally)[:, None] / 3
        kinds = (tally.sum(axis=0) + PRIOR_ERRORS) / (expected + PRIOR_ERRORS) * _WRONG
        return cls(rates[:, None, None] * kinds / 3, (gaps + 1) / (tally.sum() + 1 / GAPS))

    def prices(self, margin: float = 1.0) -> tuple[np.ndarray, float]:
        """Nats for each kind of error and for a gap, were they ``margin`` times as common."""
        right = np.maximum(1 - self.chances.sum(axis=2, keepdims=True), 0.25)
        odds = np.clip(margin * self.chances / right, 1e-9, 1)
        return -np.log(odds), -float(np.log(min(margin * self.gaps, 0.1)))


def expected_errors(reads: Reads) -> np.ndarray:
    """(read, base): the chance that the scores give of an error."""
    return np.where(reads.bases < 4, CLAIMED.astype(np.float32)[reads.qualities], 0)
