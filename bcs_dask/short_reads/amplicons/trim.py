"""What is cut off a stack's reads, so that only the organisms' own bases are left."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bcs_dask.fastq.reads import Reads
from bcs_dask.reference.letters import reverse_complement, to_letters
from bcs_dask.reference.primers import Primer
from bcs_dask.short_reads.amplicons.ends.barcodes import barcodes_among
from bcs_dask.short_reads.amplicons.ends.end import UNLISTED, End
from bcs_dask.short_reads.amplicons.ends.listed import listed_primer
from bcs_dask.short_reads.amplicons.ends.unlisted import lengthened, unlisted_end
from bcs_dask.short_reads.amplicons.stacks import SAMPLED, Stack
from bcs_dask.short_reads.genes import Genes
from bcs_dask.short_reads.layout import cut, find_motif, sampled, turn

BEFORE_PRIMER = 60  # bases of adapter, barcode and spacer
AFTER_PRIMER = 200  # and of what follows, in a read that ran through its amplicon
WITH_HEAD, WITH_TAIL = 0.5, 0.2  # of the reads. Those of a long amplicon end before the far primer.
READ_THROUGH_MISFITS = 2
RARE = 0.02  # the share of reads whose lengths are not told


@dataclass(frozen=True)
class Trim:
    heads: tuple[End, ...]  # at the start of each side
    tail: End  # at the end of single reads that span their amplicon
    cut_off: tuple[int, ...]  # the usual bases that go with each head
    outer: tuple[int, int]  # the fewest and most bases before a motif
    barcodes: tuple[str, ...]

    @classmethod
    def judged(cls, stack: Stack, genes: Genes, stated: Sequence[Primer]) -> "Trim":
        some = sampled(stack.counts, SAMPLED)
        sides = stack.reads(some)
        heads = tuple(_end(reads, genes, stated, BEFORE_PRIMER, WITH_HEAD) for reads in sides)
        edges = [head.edges(reads) for head, reads in zip(heads, sides, strict=True)]
        cut_off = tuple(int(np.median(np.r_[0, each[each >= 0]])) for each in edges)
        tail = End()
        if len(sides) == 1:
            sides += stack.reads(some)
            turn(sides[1])
            tail = _tail(sides[1], genes, stated)
        # What follows the far primer is an adapter, which is no news and is often misread.
        starts = [_starts(head, reads) for head, reads in zip(heads, sides, strict=False)]
        lengths = [np.quantile(list(map(len, each)) or [0], [RARE, 1 - RARE]) for each in starts]
        fewest, most = max(lengths, key=max).round().astype(int).tolist()
        # Without a primer to end them, starts of several lengths may be partly the organisms'.
        is_clear = fewest == most or all(head.primer for head in heads)
        barcodes = max(map(barcodes_among, starts), key=len) if is_clear else []
        return cls(heads, tail, cut_off, (fewest, most), tuple(barcodes))

    @property
    def primers(self) -> tuple[str, ...]:
        return tuple(end.primer for end in (*self.heads, self.tail) if end.primer)

    def findings(self) -> list[str]:
        """In words."""
        found = [
            f"{end.primer} ({end.motif})" if end.primer == UNLISTED else f"primer {end.primer}"
            for end in (*self.heads, self.tail)
            if end.primer
        ]
        if self.barcodes:
            found.append(f"{len(self.barcodes)} barcodes")
        elif self.outer[1]:
            lengths = " to ".join(map(str, dict.fromkeys(self.outer)))
            found.append(f"{lengths} base{'s' * (self.outer[1] > 1)} in front")
        return found

    def apply(self, sides: list[Reads]) -> np.ndarray:
        """In place. Tells which reads had their primers. Others may have been trimmed before."""
        edges = [head.edges(reads) for head, reads in zip(self.heads, sides, strict=True)]
        for reads, starts in zip(sides, edges, strict=True):
            cut(reads, starts.clip(0), reads.width)
        if len(sides) == 2:
            for reads, far in zip(sides, self.heads[::-1], strict=True):
                _cut_read_through(reads, far)
        elif self.tail.motif:
            turn(sides[0])
            cut(sides[0], self.tail.edges(sides[0]).clip(0), sides[0].width)
            turn(sides[0])
        return np.min(edges, axis=0) >= 0


def _end(reads: Reads, genes: Genes, stated: Sequence[Primer], latest: int, share: float) -> End:
    if listed := listed_primer(reads, genes, stated, latest, share):
        return lengthened(listed, reads[np.arange(len(reads))])
    return unlisted_end(reads, genes)


def _tail(turned: Reads, genes: Genes, stated: Sequence[Primer]) -> End:
    """Reads end raggedly for many reasons, so here only a primer counts."""
    end = _end(turned, genes, stated, AFTER_PRIMER, WITH_TAIL)
    return end if end.primer else End()


def _starts(end: End, reads: Reads) -> list[bytes]:
    lengths = enumerate(end.outer_lengths(reads).tolist())
    return [to_letters(reads.bases[row, :length]) for row, length in lengths if length >= 0]


def _cut_read_through(reads: Reads, far: End) -> None:
    """A mate of a short product runs into the other's primer, whatever adapter follows."""
    if far.primer:
        motif = reverse_complement(far.motif.encode())
        ends = find_motif(reads, motif, reads.width, READ_THROUGH_MISFITS)
        cut(reads, 0, np.where(ends >= 0, ends, reads.width))
