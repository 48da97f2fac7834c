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
# Reads start alike if so many letters, near the start, are the same but for this share of edits.
START, NEAR_START, START_EDITS = 20, 60, 0.2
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

    A product that is much longer or shorter than the rest, as those of ITS are, seems to end
    elsewhere in the gene. Its reads still start as the others do, at one end if not at both.
    """
    sides = [side for side in (FORWARD, REVERSE) if NOWHERE not in (ends[side], other_ends[side])]
    alike = [
        ends[side] == other_ends[side]
        or _start_alike(layout, side, (rows, other_rows), len(sides) == 2)
        for side in sides
    ]
    counts = layout.reads.counts
    is_stray = counts[rows].sum() < (1 - ALONE) * counts[other_rows].sum()
    return any(alike) and (all(alike) or is_stray)


def _start_alike(layout: Layout, side: int, groups: tuple[np.ndarray, ...], is_pair: bool) -> bool:
    starts = []
    for rows in groups:
        reads = layout.side(side, rows[sampled(layout.reads.counts[rows], COMPARED)])
        starts.append([to_letters(bases[:NEAR_START]) for bases in reads.bases])
    # What most reads of the first have after any spacer is their primer, or follows it.
    words = Counter(
        start[at : at + START] for start in starts[0] for at in range(len(start) - START + 1)
    )
    tried = [(word, NEAR_START) for word, _ in words.most_common(1)]
    tried.append((starts[0][0][:START], NEAR_START))
    # Once the primer of ITS is cut off, half as many letters are conserved. So few fit by chance
    # too, unless the other mate must agree.
    tried += [(starts[0][0][: START // 2], START)] * is_pair
    return any(
        np.median([distance(word, start[:reach], "infix") for start in starts[1]])
        <= START_EDITS * len(word)
        for word, reach in tried
    )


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
