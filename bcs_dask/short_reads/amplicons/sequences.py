"""The distinct sequences that a stack's reads give in one shape."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bcs_dask.fastq.reads import BEST_QUALITY, Reads
from bcs_dask.short_reads.amplicons.shapes import Shape, Single
from bcs_dask.short_reads.amplicons.stacks import Stack
from bcs_dask.short_reads.amplicons.trim import Trim
from bcs_dask.short_reads.error_rates import CLAIMED
from bcs_dask.short_reads.kernels.trimming import count_errors, mean_qualities, starts_group
from bcs_dask.short_reads.layout import SHORTEST

AT_ONCE = 20_000  # reads that are copied at a time
STRAY = 0.02  # of a read's bases may differ from its variant, beside its likely errors
POOREST = 0.03  # errors for each base. Poorer reads align wrongly, and all in the same way.
OPEN_QUALITY = 5  # wrong one time in three
UNUSABLE, DIMER = -1, -2  # in place of a read's sequence


@dataclass(frozen=True)
class Sequences:
    """Commonest first."""

    reads: Reads
    counts: np.ndarray
    of_read: np.ndarray  # the sequence of each read that went in

    @classmethod
    def of(cls, codes: np.ndarray, is_open: np.ndarray, width: int) -> "Sequences":
        """A consensus, as one read that is poor where it is open."""
        reads = Reads.of([codes], width)
        reads.qualities[0, : len(codes)] = np.where(is_open, OPEN_QUALITY, BEST_QUALITY)[:width]
        return cls(reads, np.ones(1, int), np.zeros(1, int))

    @cached_property
    def errors(self) -> np.ndarray:
        """How many each has, if its qualities are right."""
        return _errors(self.reads)

    @cached_property
    def allowed(self) -> np.ndarray:
        """The edits by which each may differ from its variant."""
        errors = self.errors
        return (STRAY * self.reads.lengths + 2 * errors + 2 * np.sqrt(errors) + 1).astype(int)


def sequences_of(stack: Stack, part: np.ndarray, trim: Trim, shape: Shape) -> Sequences:
    """Of these of the stack's reads."""
    pieces, dimers = [], []
    for rows in np.array_split(part, -(-len(part) // AT_ONCE)):
        sides = stack.reads(rows)
        has_primers = trim.apply(sides)
        is_short = has_primers & (np.max([side.lengths for side in sides], axis=0) < SHORTEST)
        pieces.append(shape.of_reads(sides).narrowed())
        dimers.append(is_short)
    reads = Reads.stacked(pieces)
    del pieces
    if not isinstance(shape, Single):  # A pair that would fit any variant is left to its good mate.
        reads.lengths[_errors(reads) > POOREST * reads.lengths] = 0
    sequences = _distinct(reads, stack.counts[part])
    sequences.of_read[np.concatenate(dimers)] = DIMER
    return sequences


def _errors(reads: Reads) -> np.ndarray:
    return count_errors(reads.bases, reads.qualities, CLAIMED)


def _distinct(reads: Reads, counts: np.ndarray) -> Sequences:
    """Ties go by sequence, so that the order of a file's reads changes nothing."""
    of_read = np.full(len(reads), UNUSABLE)
    if not (usable := reads.lengths >= SHORTEST).any():
        return Sequences(reads[usable], counts[usable], of_read)
    rows = np.argsort(reads.bases.view(f"V{reads.width}")[:, 0], kind="stable")
    rows = rows[usable[rows]]
    groups = np.cumsum(starts_group(reads.bases, rows)) - 1
    totals = np.bincount(groups, counts[rows]).astype(int)
    order = np.argsort(-totals, kind="stable")
    of_read[rows] = groups = np.argsort(order)[groups]
    ends, members = np.cumsum(np.bincount(groups)), rows[np.argsort(groups, kind="stable")]
    qualities = mean_qualities(reads.qualities, counts, ends, members)
    examples = members[ends - 1]
    distinct = Reads(reads.bases[examples], qualities, reads.lengths[examples])
    return Sequences(distinct, totals[order], of_read)
