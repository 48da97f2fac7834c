"""The reads of each amplicon."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from bcs_dask.alignment import distance
from bcs_dask.fastq.reads import Reads
from bcs_dask.reference.letters import to_letters
from bcs_dask.short_reads.layout import (
    FORWARD,
    LEAST_READS,
    NOWHERE,
    REVERSE,
    Layout,
    sampled,
    turn,
)

LEAST_SHARE = 0.01  # of the reads, for an amplicon; less is a stray product
ALONE = 0.9  # with this share in one amplicon, the others are stray products too
SAMPLED = 2000  # reads that are enough to judge a stack
# Reads start alike if so many letters, near the start, are the same but for so many edits.
START, NEAR_START, START_EDITS = 20, 60, 4
SPACER = 12  # bases
COMPARED = 15  # reads of each group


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


def find_stacks(layout: Layout, piles: np.ndarray) -> list[Stack]:
    """In their order along the gene."""
    counts = layout.reads.counts
    _, key_of = np.unique(piles[FORWARD].astype(int) * 2**32 + piles[REVERSE], return_inverse=True)
    sizes = np.bincount(key_of, counts)
    least = max(LEAST_SHARE * counts[layout.placed].sum(), LEAST_READS)
    found: dict[tuple[int, int], np.ndarray] = {}
    for key in np.argsort(-sizes, kind="stable"):
        rows = np.flatnonzero(key_of == key)
        ends = (int(piles[FORWARD, rows[0]]), int(piles[REVERSE, rows[0]]))
        if ends == (NOWHERE, NOWHERE):
            continue
        same = (o for o, others in found.items() if _is_same(layout, ends, rows, o, others))
        if (larger := next(same, None)) is not None:
            # Where pairs with one bad mate are most, the whole ones still show the other end.
            both = tuple(map(max, ends, larger)) if NOWHERE in larger else larger
            found[both[FORWARD], both[REVERSE]] = np.r_[found.pop(larger), rows]
        elif sizes[key] >= least:
            found[ends] = rows
    stacks = _with_both_ways_joined([_stack(layout, rows, *ends) for ends, rows in found.items()])
    largest = max(stacks, key=lambda stack: stack.size, default=None)
    if largest and largest.size >= ALONE * sum(stack.size for stack in stacks):
        return [largest]
    return sorted(stacks, key=lambda stack: stack.start)


def _is_same(
    layout: Layout, ends: tuple, rows: np.ndarray, other_ends: tuple, other_rows: np.ndarray
) -> bool:
    """Whether two groups of reads are of one amplicon.

    A product that is much longer or shorter than the rest, as those of ITS are, seems to lie
    elsewhere in the gene. Its reads still start as the others do, at one end if not at both.
    """
    return any(
        ends[side] == other_ends[side]
        or _start_alike(*(layout.side(side, _some(layout, own)) for own in (rows, other_rows)))
        for side in (FORWARD, REVERSE)
        if NOWHERE not in (ends[side], other_ends[side])
    )


def _some(layout: Layout, rows: np.ndarray) -> np.ndarray:
    return rows[sampled(layout.reads.counts[rows], COMPARED)]


def _start_alike(one: Reads, other: Reads) -> bool:
    ours, theirs = ([to_letters(b[:NEAR_START]) for b in reads.bases] for reads in (one, other))
    # What most reads have after any spacer is their primer, or follows it.
    words = Counter(own[at : at + START] for own in ours for at in range(len(own) - START + 1))
    return any(
        np.median([distance(word, start, "infix") for start in theirs]) <= START_EDITS
        for word in [*(word for word, _ in words.most_common(1)), ours[0][:START]]
    )


def _stack(layout: Layout, rows: np.ndarray, forward: int, reverse: int) -> Stack:
    sides = [(side, end) for side, end in enumerate((forward, reverse)) if end != NOWHERE]
    start, end, *_ = [*(end for _, end in sides), NOWHERE]
    return Stack(layout, rows, tuple(side for side, _ in sides), start, end)


def _with_both_ways_joined(stacks: list[Stack]) -> list[Stack]:
    """Single reads that span an amplicon are one stack, from whichever end they were read."""
    for one in [stack for stack in stacks if stack.sides == (FORWARD,)]:
        for other in [stack for stack in stacks if stack.sides == (REVERSE,)]:
            if _spans(one, other):
                both = replace(one, rows=np.r_[one.rows, other.rows], both_ways=True)
                stacks = [both, *(s for s in stacks if s is not one and s is not other)]
                break
    return stacks


def _spans(forward: Stack, reverse: Stack) -> bool:
    """Whether the reverse reads end where the forward ones start."""
    turned = reverse.layout.side(REVERSE, _some(reverse.layout, reverse.rows))
    turn(turned)
    ahead = forward.layout.side(FORWARD, _some(forward.layout, forward.rows))
    # Only the very start counts, as reads that stop short of it have the bases that follow.
    return _start_alike(Reads(ahead.bases[:, : START + SPACER], *ahead.arrays[1:]), turned)
