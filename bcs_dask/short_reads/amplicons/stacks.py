"""The reads of each amplicon, without primers, and with each pair made into one sequence."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bcs_dask.fastq.reads import UNKNOWN, Reads
from bcs_dask.reference.primers import Primer
from bcs_dask.short_reads.error_rates import expected_errors
from bcs_dask.short_reads.genes import GAP, GAP_LENGTH
from bcs_dask.short_reads.kernels.trimming import mean_qualities
from bcs_dask.short_reads.layout import (
    FORWARD,
    LEAST_READS,
    NOWHERE,
    REACH,
    REVERSE,
    SHORTEST,
    Layout,
    cut,
    find_motif,
    merged,
    turn,
)

LEAST_SHARE = 0.01  # of the reads, for an amplicon; less is a stray product
ALONE = 0.9  # with this share in one amplicon, the others are stray products too
BEFORE_PRIMER = 30  # bases of spacer and barcode
AFTER_PRIMER = 45  # bases of pad and adapter, in a read that ran through its amplicon
MISFITS = 0.17  # of a primer's letters
ERRORS_KEPT = 1.2  # in the usual read that no mate corrects; with more, few reads are perfect
KEPT_AT_LEAST, CUT_STEP = 100, 25  # a coarse cut gives the samples of a run the same variants
SAMPLED = 2000  # reads that are enough to judge a stack


@dataclass(frozen=True)
class Stack:
    """One amplicon. With one side only, its reads are single."""

    layout: Layout
    rows: np.ndarray
    sides: tuple[int, ...]
    start: int  # the position of the first side's 5' end
    end: int = NOWHERE  # and of the second's
    turned: np.ndarray | None = None  # of single reads that span it: those from its other end

    @property
    def size(self) -> int:
        rows = self.rows if self.turned is None else np.r_[self.rows, self.turned]
        return int(self.layout.reads.counts[rows].sum())


@dataclass(frozen=True)
class Sequences:
    """A stack's distinct sequences, commonest first. Each starts at the first side's primer."""

    reads: Reads
    counts: np.ndarray
    primers: tuple[str, ...]  # those that were cut off
    cut_off: tuple[int, ...]  # bases, from the 5' end of each side


def find_stacks(layout: Layout, piles: np.ndarray) -> list[Stack]:
    """In their order along the gene."""
    counts = layout.reads.counts
    _, key_of = np.unique(piles[FORWARD].astype(int) * 2**32 + piles[REVERSE], return_inverse=True)
    sizes = np.bincount(key_of, counts)
    least = max(LEAST_SHARE * counts[layout.placed].sum(), LEAST_READS)
    found: dict[tuple[int, int], np.ndarray] = {}
    for key in np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes >= least)]:
        rows = np.flatnonzero(key_of == key)
        forward, reverse = piles[:, rows[0]].tolist()
        # Pairs with one bad mate are no amplicon of their own, unless they are most.
        is_part = NOWHERE in (forward, reverse) and any(
            NOWHERE not in ends and (forward == ends[0] or reverse == ends[1]) for ends in found
        )
        if (forward, reverse) != (NOWHERE, NOWHERE) and not is_part:
            found[forward, reverse] = rows
    stacks = _with_both_ways_joined([_stack(layout, rows, *ends) for ends, rows in found.items()])
    largest = max(stacks, key=lambda stack: stack.size, default=None)
    if largest and largest.size >= ALONE * sum(stack.size for stack in stacks):
        return [largest]
    return sorted(stacks, key=lambda stack: stack.start)


def _stack(layout: Layout, rows: np.ndarray, forward: int, reverse: int) -> Stack:
    sides = [(side, end) for side, end in enumerate((forward, reverse)) if end != NOWHERE]
    return Stack(layout, rows, tuple(side for side, _ in sides), *(end for _, end in sides))


def _with_both_ways_joined(stacks: list[Stack]) -> list[Stack]:
    """Single reads that span an amplicon are one stack, from whichever end they were read."""
    for one in [stack for stack in stacks if stack.sides == (FORWARD,)]:
        end = one.start + np.median(one.layout.lengths[:, one.rows].max(axis=0))
        for other in [stack for stack in stacks if stack.sides == (REVERSE,)]:
            start = other.start - np.median(other.layout.lengths[:, other.rows].max(axis=0))
            if max(abs(other.start - end), abs(one.start - start)) <= REACH / 2:
                both = Stack(one.layout, one.rows, one.sides, one.start, turned=other.rows)
                stacks = [both, *(s for s in stacks if s is not one and s is not other)]
                break
    return stacks


def sequences_of(stack: Stack, primers: Sequence[Primer]) -> Sequences:
    sides = [stack.layout.side(side, stack.rows) for side in stack.sides]
    counts = stack.layout.reads.counts[stack.rows]
    if stack.turned is not None:
        others = stack.layout.side(REVERSE, stack.turned)
        turn(others)
        sides = [Reads.stacked([sides[0], others])]
        counts = np.r_[counts, stack.layout.reads.counts[stack.turned]]
    heads = [_cut_primer(reads, counts, primers, BEFORE_PRIMER) for reads in sides]
    names = [name for name, _ in heads]
    usable = np.all([lengths >= 0 for _, lengths in heads], axis=0)
    cut_off = tuple(int(np.median(lengths[lengths >= 0])) for _, lengths in heads)
    if len(sides) == 2:
        reads = _from_pairs(*sides, counts)
    else:
        (reads,) = sides
        turn(reads)
        names.append(_cut_primer(reads, counts, primers, AFTER_PRIMER)[0])
        turn(reads)
        cut(reads, 0, _good_length(reads, counts))
    rows = np.flatnonzero(usable & (reads.lengths >= SHORTEST))
    return Sequences(*_distinct(reads, counts, rows), tuple(filter(None, names)), cut_off)


def _sampled(counts: np.ndarray) -> np.ndarray:
    """Rows that stand for the reads, a common one many times."""
    marks = np.linspace(0, counts.sum(), SAMPLED, endpoint=False)
    return np.searchsorted(np.cumsum(counts), marks, side="right")


def _cut_primer(
    reads: Reads, counts: np.ndarray, primers: Sequence[Primer], latest: int
) -> tuple[str, np.ndarray]:
    """Cut off the primer that most reads start with. Gives its name, and the bases cut or -1."""

    def ends(some: Reads, primer: Primer) -> np.ndarray:
        size = len(primer.sequence)
        starts = find_motif(some, primer.sequence.encode(), latest, int(MISFITS * size))
        return np.where(starts >= 0, starts + size, -1)

    sample = reads[_sampled(counts)]
    for primer in primers:
        if np.mean(ends(sample, primer) >= 0) > 0.5:
            lengths = ends(reads, primer)
            cut(reads, lengths.clip(0), reads.width)
            return primer.name, lengths
    return "", np.zeros(len(reads), int)


def _good_length(reads: Reads, counts: np.ndarray) -> int:
    """How much of these reads to keep, as their ends are poor."""
    errors = np.median(expected_errors(reads[_sampled(counts)]).cumsum(axis=1), axis=0)
    good = int(np.searchsorted(errors, ERRORS_KEPT))
    return good if good == reads.width else max(good // CUT_STEP * CUT_STEP, KEPT_AT_LEAST)


def _from_pairs(forward: Reads, reverse: Reads, counts: np.ndarray) -> Reads:
    """Mates that do not overlap are cut to one length, and stand on either side of a gap."""
    whole = merged(forward, reverse)
    apart = np.flatnonzero(whole.lengths == 0)
    if not len(apart):
        return whole
    ends = []
    for reads in (forward, reverse):
        usual = Counter(reads.lengths[_sampled(counts)].tolist()).most_common(1)[0][0]
        length = min(usual, _good_length(reads, counts))
        ends.append((reads.bases[apart, :length], reads.qualities[apart, :length]))
    (left, left_scores), (right, right_scores) = ends
    gap = np.full((len(apart), GAP_LENGTH), GAP, np.uint8)
    bases = np.hstack([left, gap, np.where(right < UNKNOWN, 3 - right, right)[:, ::-1]])
    width = bases.shape[1]
    whole = Reads.stacked([whole, Reads.blank(0, width)])
    whole.bases[apart, :width] = bases
    whole.qualities[apart, :width] = np.hstack([left_scores, 0 * gap, right_scores[:, ::-1]])
    whole.lengths[apart] = width
    return whole


def _distinct(reads: Reads, counts: np.ndarray, rows: np.ndarray) -> tuple[Reads, np.ndarray]:
    seen: dict[bytes, int] = {}
    groups = np.array([seen.setdefault(reads.codes(r).tobytes(), len(seen)) for r in rows], int)
    totals = np.bincount(groups, counts[rows]).astype(int)
    texts = list(seen)
    # Ties go by sequence, so that the order of a file's reads changes nothing.
    order = np.array(sorted(range(len(texts)), key=lambda g: (-totals[g], texts[g])), int)
    groups = np.argsort(order)[groups]
    ends, members = np.cumsum(np.bincount(groups)), rows[np.argsort(groups, kind="stable")]
    qualities = mean_qualities(reads.qualities, counts, ends, members)
    examples = members[ends - 1]
    return Reads(reads.bases[examples], qualities, reads.lengths[examples]), totals[order]
