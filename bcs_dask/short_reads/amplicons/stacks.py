"""The reads of each amplicon, without primers, and with each pair made into one sequence."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bcs_dask.fastq.reads import UNKNOWN, Reads
from bcs_dask.reference.primers import Primer
from bcs_dask.short_reads.error_rates import expected_errors
from bcs_dask.short_reads.genes import GAP, GAP_LENGTH
from bcs_dask.short_reads.kernels.trimming import mean_qualities, starts_group
from bcs_dask.short_reads.layout import (
    FORWARD,
    LEAST_READS,
    NOWHERE,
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
AMPLE = 100  # bases of usual overlap. With so many, mates that do not merge are of two molecules.
SAMPLED = 2000  # reads that are enough to judge a stack
AT_ONCE = 20_000  # reads that are copied at a time


@dataclass(frozen=True)
class Stack:
    """One amplicon. With one side only, its reads are single."""

    layout: Layout
    rows: np.ndarray
    sides: tuple[int, ...]
    start: int  # the position of the first side's 5' end
    end: int = NOWHERE  # and of the second's
    both_ways: bool = False  # its reads are single and span it, from either end

    @property
    def counts(self) -> np.ndarray:
        return self.layout.reads.counts[self.rows]

    @property
    def size(self) -> int:
        return int(self.counts.sum())

    def reads(self, part: np.ndarray) -> list[Reads]:
        """A copy of each side of these of its reads."""
        rows = self.rows[part]
        if not self.both_ways:
            return [self.layout.side(side, rows) for side in self.sides]
        backwards = self.layout.ends[FORWARD, rows] == NOWHERE
        reads = self.layout.side(backwards, rows)
        turn(reads, np.flatnonzero(backwards))
        return [reads]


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
    start, end, *_ = [*(end for _, end in sides), NOWHERE]
    return Stack(layout, rows, tuple(side for side, _ in sides), start, end)


def _with_both_ways_joined(stacks: list[Stack]) -> list[Stack]:
    """Single reads that span an amplicon are one stack, from whichever end they were read."""
    for one in [stack for stack in stacks if stack.sides == (FORWARD,)]:
        for other in [stack for stack in stacks if stack.sides == (REVERSE,)]:
            if not _commonest(one).isdisjoint(_commonest(other)):
                both = replace(one, rows=np.r_[one.rows, other.rows], both_ways=True)
                stacks = [both, *(s for s in stacks if s is not one and s is not other)]
                break
    return stacks


def _commonest(stack: Stack) -> set[bytes]:
    """Of single reads, on the gene's forward strand."""
    (reads,) = stack.reads(np.argsort(-stack.counts, kind="stable")[:SAMPLED])
    if stack.sides == (REVERSE,):
        turn(reads)
    return {reads.codes(row).tobytes() for row in range(len(reads))}


def sequences_of(stack: Stack, primers: Sequence[Primer]) -> Sequences:
    counts = stack.counts
    trim = _Trim.judged(stack.reads(sampled(counts, SAMPLED)), primers)
    parts = np.array_split(np.arange(len(counts)), -(-len(counts) // AT_ONCE))
    reads = Reads.stacked([trim.applied(stack.reads(part)) for part in parts])
    names = tuple(primer.name for primer in (*trim.heads, trim.tail) if primer)
    return Sequences(*_distinct(reads, counts), names, trim.cut_off)


def sampled(counts: np.ndarray, size: int) -> np.ndarray:
    """Rows that stand for the reads, a common one many times."""
    marks = np.linspace(0, counts.sum(), size, endpoint=False)
    return np.searchsorted(np.cumsum(counts), marks, side="right")


@dataclass(frozen=True)
class _Trim:
    """What is cut off a stack's reads."""

    heads: tuple[Primer | None, ...]  # at the start of each side
    tail: Primer | None  # at the end of single reads that span their amplicon
    cut_off: tuple[int, ...]  # the usual bases that go with each head
    kept: tuple[int, ...]  # bases of each side that no mate corrects; none if all must merge

    @classmethod
    def judged(cls, sides: list[Reads], primers: Sequence[Primer]) -> "_Trim":
        heads = tuple(_usual_primer(reads, primers, BEFORE_PRIMER) for reads in sides)
        lengths = [_cut_primer(r, p, BEFORE_PRIMER) for r, p in zip(sides, heads, strict=True)]
        cut_off = tuple(int(np.median(each[each >= 0])) for each in lengths)
        if len(sides) == 2:
            whole = merged(*sides).lengths
            overlaps = np.where(whole > 0, sides[0].lengths + sides[1].lengths - whole, 0)
            kept = [min(int(np.bincount(r.lengths).argmax()), _good_length(r)) for r in sides]
            return cls(heads, None, cut_off, () if np.median(overlaps) >= AMPLE else tuple(kept))
        (reads,) = sides
        turn(reads)
        tail = _usual_primer(reads, primers, AFTER_PRIMER)
        _cut_primer(reads, tail, AFTER_PRIMER)
        turn(reads)
        return cls(heads, tail, cut_off, (_good_length(reads),))

    def applied(self, sides: list[Reads]) -> Reads:
        """One sequence for each read or pair. It has no length if it lacks a primer."""
        lengths = [_cut_primer(r, p, BEFORE_PRIMER) for r, p in zip(sides, self.heads, strict=True)]
        if len(sides) == 2:
            reads = _from_pairs(sides[0], sides[1], self.kept)
        else:
            (reads,) = sides
            turn(reads)
            _cut_primer(reads, self.tail, AFTER_PRIMER)
            turn(reads)
            cut(reads, 0, self.kept[0])
        cut(reads, 0, np.where(np.min(lengths, axis=0) >= 0, reads.lengths, 0))
        return reads


def _primer_ends(reads: Reads, primer: Primer, latest: int) -> np.ndarray:
    size = len(primer.sequence)
    starts = find_motif(reads, primer.sequence.encode(), latest, int(MISFITS * size))
    return np.where(starts >= 0, starts + size, -1)


def _usual_primer(reads: Reads, primers: Sequence[Primer], latest: int) -> Primer | None:
    """The primer that most reads start with."""
    return next((p for p in primers if np.mean(_primer_ends(reads, p, latest) >= 0) > 0.5), None)


def _cut_primer(reads: Reads, primer: Primer | None, latest: int) -> np.ndarray:
    """Gives the bases that were cut off each read, or -1 if it lacks the primer."""
    if primer is None:
        return np.zeros(len(reads), int)
    lengths = _primer_ends(reads, primer, latest)
    cut(reads, lengths.clip(0), reads.width)
    return lengths


def _good_length(reads: Reads) -> int:
    """How much of these reads to keep, as their ends are poor."""
    errors = np.median(expected_errors(reads).cumsum(axis=1), axis=0)
    good = int(np.searchsorted(errors, ERRORS_KEPT))
    return good if good == reads.width else max(good // CUT_STEP * CUT_STEP, KEPT_AT_LEAST)


def _from_pairs(forward: Reads, reverse: Reads, kept: tuple[int, ...]) -> Reads:
    """Mates that do not overlap are cut to one length, and stand on either side of a gap."""
    whole = merged(forward, reverse)
    apart = np.flatnonzero(whole.lengths == 0)
    if not (len(apart) and kept):
        return whole
    (left, left_scores), (right, right_scores) = (
        (reads.bases[apart, :length], reads.qualities[apart, :length])
        for reads, length in zip((forward, reverse), kept, strict=True)
    )
    gap = np.full((len(apart), GAP_LENGTH), GAP, np.uint8)
    bases = np.hstack([left, gap, np.where(right < UNKNOWN, 3 - right, right)[:, ::-1]])
    width = bases.shape[1]
    whole = Reads.stacked([whole, Reads.blank(0, width)])
    whole.bases[apart, :width] = bases
    whole.qualities[apart, :width] = np.hstack([left_scores, 0 * gap, right_scores[:, ::-1]])
    whole.lengths[apart] = width
    return whole


def _distinct(reads: Reads, counts: np.ndarray) -> tuple[Reads, np.ndarray]:
    """Ties go by sequence, so that the order of a file's reads changes nothing."""
    if not (usable := reads.lengths >= SHORTEST).any():
        return reads[usable], counts[usable]
    rows = np.argsort(reads.bases.view(f"V{reads.width}")[:, 0], kind="stable")
    rows = rows[usable[rows]]
    groups = np.cumsum(starts_group(reads.bases, rows)) - 1
    totals = np.bincount(groups, counts[rows]).astype(int)
    order = np.argsort(-totals, kind="stable")
    groups = np.argsort(order)[groups]
    ends, members = np.cumsum(np.bincount(groups)), rows[np.argsort(groups, kind="stable")]
    qualities = mean_qualities(reads.qualities, counts, ends, members)
    examples = members[ends - 1]
    return Reads(reads.bases[examples], qualities, reads.lengths[examples]), totals[order]
