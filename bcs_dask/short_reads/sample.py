"""The entry: one sample's distinct reads to its outcome."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bcs_dask.fastq.reads import DistinctReads
from bcs_dask.fastq.records import LONG, LOOKED_AT, MOST_ERRORS
from bcs_dask.outcome import RELATIVE, TRACE_BELOW, Call, Member, Outcome
from bcs_dask.reference.primers import Primer
from bcs_dask.short_reads.amplicons.solve import solve_amplicons
from bcs_dask.short_reads.amplicons.stacks import find_stacks
from bcs_dask.short_reads.amplicons.trim import Trim
from bcs_dask.short_reads.error_rates import expected_errors
from bcs_dask.short_reads.fragments.solve import solve_fragments
from bcs_dask.short_reads.genes import Genes
from bcs_dask.short_reads.layout import Layout, lay_out, sampled
from bcs_dask.short_reads.losses import notes_on_losses
from bcs_dask.short_reads.mates import as_read
from bcs_dask.short_reads.sharing import Findings, Shared
from bcs_dask.short_reads.solution import ADAPTERS, CHIMERAS, FOREIGN, IN_MEMBERS, NOISY, Solution

FEW = 100  # reads in members
WORTH_A_NOTE = 0.3  # the share of reads that went one way
PURE = 0.9  # the share of one species
ADVICE = {
    FOREIGN: "fit nothing in the reference. They may be host DNA, PhiX or another gene. "
    "For another gene, give --reference.",
    ADAPTERS: "are adapters or too short to place. Clean primer dimers out of the library.",
    CHIMERAS: "are chimeras. Use fewer PCR cycles.",
    NOISY: "are too noisy to use, or of organisms too rare to tell from errors. Check the run's "
    "quality, or sequence deeper.",
}
OF_THE_PLATFORM = (
    "are too noisy to use. Long reads with so many errors come from a nanopore or from Ion "
    "Torrent, and rarer organisms are lost among them. For those, use a tool for that platform."
)


class Solved(NamedTuple):
    outcome: Outcome
    findings: Findings  # for the run's other samples


def solve_sample(reads: DistinctReads, genes: Genes, primers: Sequence[Primer] = ()) -> Outcome:
    """``primers`` may be on the reads, as may any other."""
    return solve_among(reads, genes, primers, Shared()).outcome


def solve_among(
    reads: DistinctReads, genes: Genes, primers: Sequence[Primer], shared: Shared
) -> Solved:
    """With what the run's samples have found."""
    total, solution = int(reads.counts.sum()), Solution()
    if total:
        reads, changes = as_read(reads, genes)
        solution = _solve(lay_out(reads, genes), genes, primers, shared)
        solution.cut[:0] = changes
    summary = solution.summary(total, paired=bool(reads.second.width))
    counts = summary["counts"]
    members = sorted(solution.members, key=lambda member: -member.fraction)
    outcome = Outcome(
        call_of(members) if members else "no fit" if counts[FOREIGN] > total / 2 else "poor signal",
        tuple(members),
        notes=(*reads.notes, *_notes(counts, total, _advice_for(reads)), *solution.notes),
        explained=counts[IN_MEMBERS] / total if total else float("nan"),
        detection_limit=solution.faintest,
        short_reads=summary,
    )
    return Solved(outcome, solution.findings)


def describe_layout(reads: DistinctReads, genes: Genes, primers: Sequence[Primer]) -> list[str]:
    """What would be cut off the reads, in words."""
    reads, changes = as_read(reads, genes)
    layout = lay_out(reads, genes)
    piles = layout.piles() if len(layout.placed) else None
    stacks = [] if piles is None else find_stacks(layout, piles)
    found = [words for stack in stacks for words in Trim.judged(stack, genes, primers).findings()]
    return list(dict.fromkeys([*changes, *found, *layout.findings()]))


def _solve(layout: Layout, genes: Genes, primers: Sequence[Primer], shared: Shared) -> Solution:
    if not len(layout.placed):
        solution = Solution()
    elif (piles := layout.piles()) is None:
        solution = solve_fragments(layout, genes)
    else:
        solution = solve_amplicons(layout, piles, genes, primers, shared)
    solution.fates += layout.set_aside()
    solution.cut = list(dict.fromkeys([*solution.cut, *layout.findings()]))
    if solution.members:
        lost = np.r_[solution.lost, layout.unplaced]
        solution.notes += notes_on_losses(layout, lost, solution.members, genes)
    return solution


def call_of(members: Sequence[Member]) -> Call:
    """The variants of one species are its gene's copies, and make no mixture."""
    shares: dict[str, float] = defaultdict(float)
    for member in members:
        shares[member.genus if RELATIVE in member.flags else member.species] += member.fraction
    first, second, *_ = [*sorted(shares.values(), reverse=True), 0]
    return "pure" if first >= PURE and second < TRACE_BELOW else "mixed"


def _advice_for(reads: DistinctReads) -> dict[str, str]:
    """More reads do not help where the machine's errors are the cause."""
    if reads.second.width or not len(reads.counts):
        return ADVICE
    some = reads.first[sampled(reads.counts, LOOKED_AT)]
    length, errors = np.median(some.lengths), np.median(expected_errors(some).sum(axis=1))
    return ADVICE | {NOISY: OF_THE_PLATFORM} if length > LONG and errors > MOST_ERRORS else ADVICE


def _notes(counts: dict[str, int], total: int, advice_for: dict[str, str]) -> list[str]:
    if not total:
        return ["The sample has no reads. Check its index in the run's sample sheet."]
    notes = [
        f"{counts[fate]:,} of {total:,} reads ({counts[fate] / total:.0%}) {advice}"
        for fate, advice in advice_for.items()
        if counts[fate] >= WORTH_A_NOTE * total or counts[fate] and not counts[IN_MEMBERS]
    ]
    if 0 < counts[IN_MEMBERS] < FEW:
        notes.append(
            f"The result rests on only {counts[IN_MEMBERS]} reads, which may have strayed from "
            "other samples of the run. Sequence the sample again."
        )
    return notes
