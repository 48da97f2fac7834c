"""The variants of one stack: its reads are tried in each shape, until they have a fate."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from bcs_dask.reference.primers import Primer
from bcs_dask.short_reads.amplicons.centres.borrowed import add_borrowed
from bcs_dask.short_reads.amplicons.centres.consensus import add_consensuses
from bcs_dask.short_reads.amplicons.centres.exact import sort_exactly
from bcs_dask.short_reads.amplicons.centres.sorting import LOST, Centre
from bcs_dask.short_reads.amplicons.sequences import DIMER, sequences_of
from bcs_dask.short_reads.amplicons.shapes import Shape, Single, shapes_for
from bcs_dask.short_reads.amplicons.stacks import SAMPLED, Stack
from bcs_dask.short_reads.amplicons.trim import Trim
from bcs_dask.short_reads.amplicons.vetting import Variant, is_exact, nearest, vet
from bcs_dask.short_reads.error_rates import Tally
from bcs_dask.short_reads.genes import Genes
from bcs_dask.short_reads.kernels.words import other_strand
from bcs_dask.short_reads.layout import REVERSE, sampled
from bcs_dask.short_reads.rows import whole_numbers
from bcs_dask.short_reads.sharing import Shared
from bcs_dask.short_reads.solution import ADAPTERS, FOREIGN

# Of the reads, for a variant of one mate. A rarer one may be a part that several organisms share.
MATE_SHARE, MATE_READS = 0.01, 5


@dataclass
class Amplicon:
    stack: Stack
    trim: Trim
    is_lost: np.ndarray  # for each of the stack's reads: it is in no variant, and no artefact
    variants: list[Variant] = field(default_factory=list)  # commonest first
    fates: Counter[str] = field(default_factory=Counter)  # of its reads that are in no variant
    tallies: dict[str, Tally] = field(default_factory=dict)  # by the shape's name

    def is_one_mate(self, shape: Shape) -> bool:
        return isinstance(shape, Single) and len(self.stack.sides) == 2

    @property
    def span(self) -> tuple[int, int]:
        """The positions between the primers."""
        stack, cut_off, length = self.stack, self.trim.cut_off, len(self.variants[0].codes)
        if len(stack.sides) == 2:
            return stack.start + cut_off[0], stack.end - cut_off[1]
        if stack.sides == (REVERSE,):
            return stack.start - cut_off[0] - length, stack.start - cut_off[0]
        return stack.start + cut_off[0], stack.start + cut_off[0] + length


def find_variants(stack: Stack, genes: Genes, stated: Sequence[Primer], shared: Shared) -> Amplicon:
    """``stated`` primers may be on the reads, as may any other."""
    trim = Trim.judged(stack, genes, stated)
    sides = stack.reads(sampled(stack.counts, SAMPLED))
    lengths = sides[0].lengths.copy()
    trim.apply(sides)
    search = _Search(Amplicon(stack, trim, np.ones(len(stack.rows), bool)), genes, shared)
    for shape in shapes_for(sides, stack.sides, lengths):
        if search.is_open.any():
            search.try_shape(shape)
    search.amplicon.variants.sort(key=lambda variant: -variant.reads)
    return search.amplicon


class _Search:
    def __init__(self, amplicon: Amplicon, genes: Genes, shared: Shared) -> None:
        self.amplicon, self.genes, self.shared = amplicon, genes, shared
        self.is_open = amplicon.is_lost.copy()  # has no fate yet
        self.is_sound = ~self.is_open  # both mates were good enough for the usual shape

    def try_shape(self, shape: Shape) -> None:
        amplicon, stack = self.amplicon, self.amplicon.stack
        part = np.flatnonzero(self.is_open)
        sequences = sequences_of(stack, part, amplicon.trim, shape)
        self._settle(part[sequences.of_read == DIMER], ADAPTERS)
        if not len(sequences.counts):
            return
        is_mate = amplicon.is_one_mate(shape)
        given = self._given(shape)
        centres = [
            Centre(np.frombuffer(codes, np.uint8), sum(variant.perfect for variant in own))
            for codes, own in given.items()
        ]

        def is_known(codes: np.ndarray) -> bool:
            codes = other_strand(codes) if shape.is_turned else codes
            return is_exact(nearest(self.genes, codes), codes)

        others = self.shared.tallies.get(shape.name)
        sorting, amplicon.tallies[shape.name] = sort_exactly(sequences, centres, is_known, others)
        if not is_mate:
            add_borrowed(sorting, self.shared, shape)
        add_consensuses(sorting, stack.size)
        fewest = int(max(MATE_SHARE * stack.size, MATE_READS)) * is_mate
        verdicts = vet(sorting, list(given.values()), shape, self.genes, fewest)
        part, of_read = part[sequences.of_read >= 0], sequences.of_read[sequences.of_read >= 0]
        owners = sorting.owners[of_read]
        if is_mate:  # A sound pair that fits a variant by one mate only is of another organism.
            owners[(owners < len(given)) & self.is_sound[part]] = LOST
        elif 2 * stack.counts[part].sum() > stack.size:
            self.is_sound[part] = True
        order = np.argsort(owners, kind="stable")
        groups = np.split(part[order], np.searchsorted(owners[order], np.arange(len(verdicts))))
        for rows, verdict in zip(groups[1:], verdicts, strict=True):
            if verdict:
                self._settle(rows, verdict)

    def _given(self, shape: Shape) -> dict[bytes, list[Variant]]:
        """The variants so far, by how they look in this shape."""
        given = defaultdict(list)
        for variant in self.amplicon.variants:
            codes = shape.of_variant(variant.codes)
            if codes is not None and not self.amplicon.is_one_mate(variant.shape):
                given[codes.tobytes()].append(variant)
        return given

    def _settle(self, rows: np.ndarray, verdict: list[Variant] | str) -> None:
        amplicon, size = self.amplicon, int(self.amplicon.stack.counts[rows].sum())
        self.is_open[rows] = False
        amplicon.is_lost[rows] = verdict == FOREIGN
        if isinstance(verdict, str):
            amplicon.fates[verdict] += size
            return
        amplicon.variants += [variant for variant in verdict if variant not in amplicon.variants]
        weights = np.array([max(variant.reads, 1) for variant in verdict])
        for variant, share in zip(
            verdict, whole_numbers(size * weights / weights.sum()), strict=True
        ):
            variant.reads += int(share)
