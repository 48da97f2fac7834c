"""The distinct sequences that a stack's reads give in one shape."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bcs_dask.fastq.reads import BEST_QUALITY, UNKNOWN, Reads
from bcs_dask.short_reads.amplicons.shapes import Shape
from bcs_dask.short_reads.amplicons.stacks import Stack
from bcs_dask.short_reads.amplicons.trim import Trim
from bcs_dask.short_reads.error_rates import CLAIMED
from bcs_dask.short_reads.kernels.trimming import mean_qualities, starts_group
from bcs_dask.short_reads.layout import SHORTEST

AT_ONCE = 20_000  # reads that are copied at a time
STRAY = 0.02  # of a read's bases may differ from its variant, beside its likely errors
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
        errors = np.zeros(len(self.reads))
        for bases, scores in zip(self.reads.bases.T, self.reads.qualities.T, strict=True):
            errors += CLAIMED[scores] * (bases < UNKNOWN)
        return errors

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
    sequences = _distinct(reads, stack.counts[part])
    sequences.of_read[np.concatenate(dimers)] = DIMER
    return sequences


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
