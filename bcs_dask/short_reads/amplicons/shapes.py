"""The ways to make one sequence of a trimmed read or pair, from the fullest to the barest.

Reads that give no variant in one shape are tried in the next. So an organism whose product is too
long for its mates to meet, or one of whose mates is poor, is not lost.
"""

from dataclasses import dataclass

import numpy as np

from bcs_dask.fastq.reads import UNKNOWN, Reads
from bcs_dask.short_reads.error_rates import expected_errors
from bcs_dask.short_reads.genes import GAP, GAP_LENGTH
from bcs_dask.short_reads.kernels.words import other_strand
from bcs_dask.short_reads.layout import REVERSE, cut, merged

ERRORS_KEPT = 1.2  # in the usual read that no mate corrects; with more, few reads are perfect
KEPT_AT_LEAST, CUT_STEP = 100, 25  # a coarse cut gives the samples of a run the same variants
SPACERS = 15  # bases by which trimmed reads of one cycle count may differ in length
FULL_LENGTH = 0.8  # the share of single reads that have it, if the machine ended them


@dataclass(frozen=True)
class Merged:
    name = "merged"
    is_turned = False

    def of_reads(self, sides: list[Reads]) -> Reads:
        return merged(*sides)

    def of_variant(self, codes: np.ndarray) -> np.ndarray | None:
        return None if GAP in codes else codes


@dataclass(frozen=True)
class Gapped:
    """Mates that do not overlap are cut to one length, and stand on either side of a gap."""

    kept: tuple[int, int]
    name = "gapped"
    is_turned = False

    def of_reads(self, sides: list[Reads]) -> Reads:
        (left, left_scores), (right, right_scores) = (
            (reads.bases[:, :length], reads.qualities[:, :length])
            for reads, length in zip(sides, self.kept, strict=True)
        )
        gap = np.full((len(left), GAP_LENGTH), GAP, np.uint8)
        bases = np.hstack([left, gap, np.where(right < UNKNOWN, 3 - right, right)[:, ::-1]])
        qualities = np.hstack([left_scores, 0 * gap, right_scores[:, ::-1]])
        is_whole = (sides[0].lengths >= self.kept[0]) & (sides[1].lengths >= self.kept[1])
        is_apart = is_whole & (merged(*sides).lengths == 0)
        return Reads(bases, qualities, np.where(is_apart, bases.shape[1], 0).astype(np.int32))

    def of_variant(self, codes: np.ndarray) -> np.ndarray | None:
        left, right = codes[: self.kept[0]], codes[-self.kept[1] :]
        if len(codes) < max(self.kept) or GAP in left or GAP in right:
            return None
        return np.concatenate([left, np.full(GAP_LENGTH, GAP, np.uint8), right])


@dataclass(frozen=True)
class Single:
    """A single read, or one mate alone, as it was read."""

    side: int  # among the stack's
    kept: int
    is_turned: bool  # it runs against the gene

    @property
    def name(self) -> str:
        return "reverse" if self.is_turned else "forward"

    def of_reads(self, sides: list[Reads]) -> Reads:
        cut(sides[self.side], 0, self.kept)
        return sides[self.side]

    def of_variant(self, codes: np.ndarray) -> np.ndarray | None:
        parts = np.split(codes, np.flatnonzero(codes == GAP))
        return (other_strand(parts[-1][len(parts) > 1 :]) if self.is_turned else parts[0])[
            : self.kept
        ]


Shape = Merged | Gapped | Single


def shapes_for(sides: list[Reads], strands: tuple[int, ...], lengths: np.ndarray) -> list[Shape]:
    """``sides`` are some trimmed reads, and ``lengths`` were those of the first side before."""
    if len(sides) == 2:
        forward, reverse = (min(_good_length(reads), _full_length(reads)) for reads in sides)
        gapped = Gapped((forward, reverse))
        return [Merged(), gapped, Single(0, forward, False), Single(1, reverse, True)]
    (reads,) = sides
    kept = _good_length(reads)
    if np.mean(lengths == lengths.max()) >= FULL_LENGTH:  # as no merged read or whole gene does
        kept = min(kept, _full_length(reads))
    return [Single(0, kept, strands == (REVERSE,))]


def _good_length(reads: Reads) -> int:
    """How much of these reads to keep, as their ends are poor."""
    errors = np.median(expected_errors(reads).cumsum(axis=1), axis=0)
    good = int(np.searchsorted(errors, ERRORS_KEPT))
    return good if good == reads.width else max(good // CUT_STEP * CUT_STEP, KEPT_AT_LEAST)


def _full_length(reads: Reads) -> int:
    """What a read has left if nothing but the longest spacer and its primer was cut off."""
    full = reads.lengths[reads.lengths >= np.quantile(reads.lengths, 0.95) - SPACERS]
    return max(int(np.quantile(full, 0.05, method="lower")), 1)
