"""Where the reads lie in the gene, on which strand, and whether they pile up as amplicons."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from bcs_dask.fastq.reads import DistinctReads, Reads
from bcs_dask.reference.letters import to_masks
from bcs_dask.short_reads.genes import Genes
from bcs_dask.short_reads.kernels import trimming
from bcs_dask.short_reads.solution import ADAPTERS, FOREIGN

ADAPTER_STARTS = (b"AGATCGGAAGAGC", b"CTGTCTCTTATACAC")  # TruSeq and Nextera
ADAPTER_MISFITS = 1
SHORTEST = 30  # bases
LONGEST_DIMER = 80  # bases, with the primers
FORWARD, REVERSE = 0, 1
NOWHERE = -(10**6)
SHARP = 12  # bases by which spacers and gaps move the start of an amplicon's reads
REACH = 70  # and by which they do so in a few organisms, such as archaea
LEAST_SHARE, LEAST_READS = 0.005, 3  # of a pile
ABOVE_FLANKS = 4.0  # times the reads that start just out of its reach
WORTH_TELLING = 0.01  # the share of reads that something was cut off
PILED = 0.6  # the share of reads in piles from which they are amplicons


@dataclass(frozen=True)
class Layout:
    """A pair has a forward and a reverse read, whichever came first. A single read is either."""

    reads: DistinctReads
    lengths: np.ndarray  # (mate, read), up to any adapter or run of G
    swapped: np.ndarray  # (read,): the second mate is the forward read
    ends: np.ndarray  # (side, read): the position of the 5' end, or NOWHERE

    @property
    def placed(self) -> np.ndarray:
        return np.flatnonzero((self.ends != NOWHERE).any(axis=0))

    @property
    def unplaced(self) -> np.ndarray:
        return np.flatnonzero((self.ends == NOWHERE).all(axis=0))

    def set_aside(self) -> Counter[str]:
        lost = (self.ends == NOWHERE).all(axis=0)
        short = self.lengths.max(axis=0) < SHORTEST
        counts = self.reads.counts
        return Counter({ADAPTERS: counts[short].sum(), FOREIGN: counts[lost & ~short].sum()})

    def findings(self) -> list[str]:
        """What was cut off the reads' far ends, in words."""
        counts, found = self.reads.counts, []
        mates = (self.reads.first, self.reads.second)
        whole = np.array([mate.lengths for mate in mates])
        lit = np.array([trimming.before_run_of_g(mate.bases, mate.lengths) for mate in mates])
        for what, is_cut in (("adapters", self.lengths < lit), ("runs of G", lit < whole)):
            if (share := counts[is_cut.any(axis=0)].sum() / counts.sum()) >= WORTH_TELLING:
                found.append(f"{what} on {share:.0%} of the reads")
        return found

    def side(self, side: int | np.ndarray, rows: np.ndarray) -> Reads:
        """A copy of the forward or the reverse reads, as they were read."""
        mates = (self.reads.first, self.reads.second)
        which = self.swapped[rows] ^ np.asarray(side, bool)
        width = max(
            mate.width for mate, used in zip(mates, (~which, which), strict=True) if used.any()
        )
        reads = Reads.blank(len(rows), width)
        for mate, used in zip(mates, (~which, which), strict=True):
            if used.any():
                reads.bases[used, : mate.width] = mate.bases[rows[used]]
                reads.qualities[used, : mate.width] = mate.qualities[rows[used]]
                reads.lengths[used] = mate.lengths[rows[used]]
        cut(reads, 0, self.lengths[which.astype(int), rows])
        return reads

    def piles(self) -> np.ndarray | None:
        """``ends``, each moved to the middle of its pile. None if the reads are fragments."""
        piled, in_piles, placed = np.full_like(self.ends, NOWHERE), 0.0, 0.0
        for ends, moved in zip(self.ends, piled, strict=True):
            counts = self.reads.counts * (ends != NOWHERE)
            placed += counts.sum()
            middles = np.array(_piles(ends[counts > 0], counts[counts > 0]), int)
            in_piles += counts[np.isin(ends, middles[:, None] + np.arange(-SHARP, SHARP + 1))].sum()
            distance = np.full(len(ends), REACH + 1)
            taken: list[int] = []
            for middle in middles:
                if all(abs(middle - larger) > REACH for larger in taken):
                    taken.append(middle)
                    nearer = np.abs(ends - middle) < distance
                    moved[nearer], distance[nearer] = middle, np.abs(ends - middle)[nearer]
        return piled if in_piles >= PILED * placed else None


def lay_out(reads: DistinctReads, genes: Genes) -> Layout:
    mates = (reads.first, reads.second)
    lengths = np.array([_before_adapter(mate) for mate in mates])
    usable = np.where(lengths >= SHORTEST, lengths, 0)
    (strand, end), (mate_strand, mate_end) = (
        genes.locate(Reads(mate.bases, mate.qualities, length))
        for mate, length in zip(mates, usable, strict=True)
    )
    own = np.where(strand != 0, end, NOWHERE)
    mates_own = np.where((mate_strand != 0) & (mate_strand != strand), mate_end, NOWHERE)
    swapped = np.where(strand != 0, strand < 0, mate_strand > 0)
    lengths[:, _dimers(reads, np.flatnonzero((strand == 0) & (mate_strand == 0)))] = 0
    return Layout(reads, lengths, swapped, np.where(swapped, [mates_own, own], [own, mates_own]))


def cut(reads: Reads, starts: np.ndarray | int, ends: np.ndarray | int) -> None:
    """Keep these bases of each read."""
    edges = (np.broadcast_to(edge, len(reads)).astype(np.int32) for edge in (starts, ends))
    trimming.cut(*reads.arrays, *edges)


def turn(reads: Reads, rows: np.ndarray | None = None) -> None:
    """Make these reads, or all, their reverse complements."""
    trimming.turn(*reads.arrays, np.arange(len(reads)) if rows is None else rows)


def merged(forward: Reads, reverse: Reads) -> Reads:
    """Each pair as one read, which has no length if the mates do not overlap."""
    whole = Reads.blank(len(forward), forward.width + reverse.width)
    turn(reverse)
    trimming.merge(forward.arrays, reverse.arrays, whole.arrays)
    turn(reverse)
    return whole.narrowed()


def find_motif(reads: Reads, motif: bytes, latest: int, allowed: int) -> np.ndarray:
    """Where it starts in each read, or -1."""
    return trimming.find_motif(reads.bases, reads.lengths, to_masks(motif), latest, allowed)


def sampled(counts: np.ndarray, size: int) -> np.ndarray:
    """At most so many rows that stand for the reads, a common one many times."""
    marks = np.linspace(0, counts.sum(), min(size, counts.sum()), endpoint=False)
    return np.searchsorted(np.cumsum(counts), marks, side="right")


def _dimers(reads: DistinctReads, rows: np.ndarray) -> np.ndarray:
    """Those of these pairs whose mates both run through a product of little more than primers."""
    if not reads.second.width:
        return rows[:0]
    first, second = reads.first[rows], reads.second[rows]
    for mate in (first, second):
        cut(mate, 0, LONGEST_DIMER)
    products = merged(first.narrowed(), second.narrowed()).lengths
    return rows[(products > 0) & (products < LONGEST_DIMER)]


def _before_adapter(reads: Reads) -> np.ndarray:
    lengths = trimming.before_run_of_g(reads.bases, reads.lengths)
    for adapter in ADAPTER_STARTS:
        starts = find_motif(reads, adapter, reads.width, ADAPTER_MISFITS)
        lengths = np.where(starts >= 0, np.minimum(starts, lengths), lengths)
    return lengths


def _piles(ends: np.ndarray, counts: np.ndarray) -> list[int]:
    """The middles of the sharp peaks among the reads' ends, largest first."""
    if not len(ends):
        return []
    flank, window = REACH + SHARP, np.ones(2 * SHARP + 1)
    lowest = int(ends.min()) - flank
    left = np.bincount(ends - lowest, counts, int(ends.max()) - lowest + flank + 1)
    least = max(LEAST_SHARE * counts.sum(), LEAST_READS)
    whole, middles = np.convolve(left, window, "same"), []
    while (windows := np.convolve(left, window, "same")).max() >= least:
        start = max(int(windows.argmax()) - SHARP, 0)
        middle = start + int(left[start : start + len(window)].argmax())
        # Another amplicon may start on one side. Half a read keeps a few fragments from piling.
        if windows.max() > ABOVE_FLANKS * (min(whole[middle - flank], whole[middle + flank]) + 0.5):
            middles.append(middle + lowest)
        left[middle - SHARP : middle + SHARP + 1] = 0
    return middles
