"""The entry: one sample's distinct reads to its outcome."""

from collections import defaultdict
from collections.abc import Sequence

from bcs_dask.fastq.reads import DistinctReads
from bcs_dask.outcome import RELATIVE, TRACE_BELOW, Call, Member, Outcome
from bcs_dask.reference.primers import DETECTED_PRIMERS, Primer
from bcs_dask.short_reads.amplicons.solve import solve_amplicons
from bcs_dask.short_reads.fragments.solve import solve_fragments
from bcs_dask.short_reads.genes import Genes
from bcs_dask.short_reads.layout import lay_out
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


def solve_sample(reads: DistinctReads, genes: Genes, primers: Sequence[Primer] = ()) -> Outcome:
    """``primers`` may be on the reads, as may the common ones."""
    total = int(reads.counts.sum())
    solution = Solution()
    if total:
        layout = lay_out(reads, genes)
        if len(layout.placed):
            piles = layout.piles()
            if piles is None:
                solution = solve_fragments(layout, genes)
            else:
                solution = solve_amplicons(layout, piles, genes, [*primers, *DETECTED_PRIMERS])
        solution.fates += layout.set_aside()
    summary = solution.summary(total, paired=bool(reads.second.width))
    counts = summary["counts"]
    members = sorted(solution.members, key=lambda member: -member.fraction)
    return Outcome(
        call_of(members) if members else "no fit" if counts[FOREIGN] > total / 2 else "poor signal",
        tuple(members),
        notes=(*reads.notes, *_notes(counts, total)),
        explained=counts[IN_MEMBERS] / total if total else float("nan"),
        detection_limit=solution.faintest,
        short_reads=summary,
    )


def call_of(members: Sequence[Member]) -> Call:
    """The variants of one species are its gene's copies, and make no mixture."""
    shares: dict[str, float] = defaultdict(float)
    for member in members:
        shares[member.genus if RELATIVE in member.flags else member.species] += member.fraction
    first, second, *_ = [*sorted(shares.values(), reverse=True), 0]
    return "pure" if first >= PURE and second < TRACE_BELOW else "mixed"


def _notes(counts: dict[str, int], total: int) -> list[str]:
    if not total:
        return ["The sample has no reads. Check its index in the run's sample sheet."]
    notes = [
        f"{counts[fate]:,} of {total:,} reads ({counts[fate] / total:.0%}) {advice}"
        for fate, advice in ADVICE.items()
        if counts[fate] >= WORTH_A_NOTE * total or counts[fate] and not counts[IN_MEMBERS]
    ]
    if 0 < counts[IN_MEMBERS] < FEW:
        notes.append(
            f"The result rests on only {counts[IN_MEMBERS]} reads, which may have strayed from "
            "other samples of the run. Sequence the sample again."
        )
    return notes
