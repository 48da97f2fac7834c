"""The members of a sample of amplicons: one's exact variants, or the mixture behind several."""

from collections.abc import Sequence

import numpy as np

from bcs_dask.reference.primers import Primer
from bcs_dask.short_reads.amplicons.joint import solve_together
from bcs_dask.short_reads.amplicons.stacks import find_stacks
from bcs_dask.short_reads.amplicons.variants import Amplicon, find_variants
from bcs_dask.short_reads.genes import GAP, Genes
from bcs_dask.short_reads.layout import Layout
from bcs_dask.short_reads.rows import Amount, row_of
from bcs_dask.short_reads.solution import NOISY, Point, Solution, depth

FAINTEST_READS = 8  # of a member, for two or more to be perfect nearly always


def solve_amplicons(
    layout: Layout, piles: np.ndarray, genes: Genes, primers: Sequence[Primer]
) -> Solution:
    stacks = find_stacks(layout, piles)
    solution = Solution("one amplicon")
    amplicons, sizes = [], []
    for stack in stacks:
        amplicon = find_variants(stack, genes, primers)
        solution.fates += amplicon.fates
        if amplicon.variants:
            amplicons.append(amplicon)
            sizes.append(stack.size)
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
        solution.faintest = min(FAINTEST_READS * len(amplicons) / kept, 1.0)
        _describe(solution, amplicons, sizes, fitted, genes)
    if len(amplicons) == 1:
        # Each variant has a fraction of its own, so only its share of perfect reads can misfit.
        perfect = [variant.perfect for variant in amplicons[0].variants]
        solution.unit = "variant's reads without an error"
        solution.points = [
            Point(point.label, count, point.fitted * sum(perfect) / kept)
            for point, count in zip(solution.points, perfect, strict=True)
        ]
    return solution


def _describe(
    solution: Solution,
    amplicons: list[Amplicon],
    sizes: list[int],
    fitted: list[list[float]],
    genes: Genes,
) -> None:
    stretches = []
    for amplicon, size, expected in zip(amplicons, sizes, fitted, strict=True):
        first, last = amplicon.first, amplicon.last
        solution.amplicons.append(
            {
                "first": first + 1,
                "last": last,
                "reads": size,
                "primers": ", ".join(amplicon.primers),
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
