"""The members of a sample of amplicons: one's exact variants, or the mixture behind several."""

from collections.abc import Sequence

import numpy as np

from bcs_dask.reference.primers import Primer
from bcs_dask.short_reads.amplicons.centres import consensus
from bcs_dask.short_reads.amplicons.ends.barcodes import unsorted_note
from bcs_dask.short_reads.amplicons.joint import solve_together
from bcs_dask.short_reads.amplicons.stacks import find_stacks
from bcs_dask.short_reads.amplicons.variants import Amplicon, find_variants
from bcs_dask.short_reads.genes import GAP, Genes
from bcs_dask.short_reads.layout import Layout
from bcs_dask.short_reads.rows import Amount, row_of
from bcs_dask.short_reads.sharing import Findings, Shared, findings_of, joined_findings
from bcs_dask.short_reads.solution import NOISY, Point, Solution, depth

# A member with so many reads on average nearly always has the three that it needs,
FAINTEST_READS = 8
FAINTEST_PERFECT = 5  # and with so many perfect ones, the two
CONSENSUS_MARGIN = 2.0  # times the reads that a consensus needs


def solve_amplicons(
    layout: Layout, piles: np.ndarray, genes: Genes, primers: Sequence[Primer], shared: Shared
) -> Solution:
    solution = Solution("one amplicon")
    every = [find_variants(stack, genes, primers, shared) for stack in find_stacks(layout, piles)]
    amplicons = [amplicon for amplicon in every if amplicon.variants]
    is_lost = np.isin(np.arange(len(layout.reads.counts)), layout.placed)
    for amplicon in every:
        solution.fates += amplicon.fates
        solution.cut += amplicon.trim.findings()
        is_lost[amplicon.stack.rows] = amplicon.is_lost
    solution.lost, solution.findings = (
        np.flatnonzero(is_lost),
        joined_findings(map(_findings, amplicons)),
    )
    if barcodes := max((amplicon.trim.barcodes for amplicon in every), key=len, default=()):
        solution.notes.append(unsorted_note(barcodes))
    fitted = [[float(variant.reads) for variant in each.variants] for each in amplicons]
    if len(amplicons) > 1:
        solution.design = "several amplicons"
        solution.members, fitted = solve_together(amplicons, genes)
    elif amplicons:
        total = sum(fitted[0])
        for variant in amplicons[0].variants:
            error = np.sqrt(1 / variant.reads + 1 / max(total - variant.reads, 1))
            amount = Amount(variant.reads / total, error, variant.reads)
            solution.members.append(row_of(genes, variant.letters, amount))
    kept = sum(member.reads for member in solution.members)
    solution.fates[NOISY] = layout.reads.counts[layout.placed].sum() - kept - solution.fates.total()
    if amplicons:
        solution.faintest = min(sum(map(_faintest_reads, amplicons)) / kept, 1.0)
        _describe(solution, amplicons, fitted, genes)
    if len(amplicons) == 1:
        # Each variant has a fraction of its own, so only its share of perfect reads can misfit.
        perfect = [variant.perfect for variant in amplicons[0].variants]
        solution.unit = "variant's reads without an error"
        solution.points = [
            Point(point.label, count, point.fitted * sum(perfect) / kept)
            for point, count in zip(solution.points, perfect, strict=True)
        ]
    return solution


def _faintest_reads(amplicon: Amplicon) -> float:
    """What a member needs to be found: by its perfect reads, or else by a consensus."""
    reads, perfect = np.sum([(v.reads, v.perfect) for v in amplicon.variants], axis=0)
    by_perfect = FAINTEST_PERFECT * reads / max(perfect, 1)
    by_consensus = CONSENSUS_MARGIN * consensus.LEAST_SHARE * amplicon.stack.size
    return max(FAINTEST_READS, min(by_perfect, by_consensus))


def _findings(amplicon: Amplicon) -> Findings:
    whole = (variant for variant in amplicon.variants if not amplicon.is_one_mate(variant.shape))
    return findings_of({variant.letters: variant.reads for variant in whole}, amplicon.tallies)


def _describe(
    solution: Solution, amplicons: list[Amplicon], fitted: list[list[float]], genes: Genes
) -> None:
    stretches = []
    for amplicon, expected in zip(amplicons, fitted, strict=True):
        (first, last), size = amplicon.span, amplicon.stack.size
        solution.amplicons.append(
            {
                "first": first + 1,
                "last": last,
                "reads": size,
                "primers": ", ".join(amplicon.trim.primers),
            }
        )
        solution.points += [
            Point(
                f"{genes.species[variant.hits.records[0]]}, {first + 1} to {last}", variant.reads, n
            )
            for variant, n in zip(amplicon.variants, expected, strict=True)
        ]
        gap = np.flatnonzero(amplicon.variants[0].codes == GAP)
        after = len(amplicon.variants[0].codes) - gap[-1] - 1 if len(gap) else 0
        parts = [(first, first + gap[0]), (last - after, last)] if len(gap) else [(first, last)]
        stretches += [(*part, size, sum(expected)) for part in parts]
    starts, ends, observed, modelled = np.array(stretches).T
    solution.observed = depth(starts, ends, observed, genes.length)
    solution.fitted = depth(starts, ends, modelled, genes.length)
