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
SHORTEST = 30  # bases
FORWARD, REVERSE = 0, 1
NOWHERE = -(10**6)
SHARP = 12  # bases by which spacers and gaps move the start of an amplicon's reads
REACH = 70  # and by which they do so in a few organisms, such as archaea
LEAST_SHARE, LEAST_READS = 0.005, 3  # of a pile
ABOVE_FLANKS = 4.0  # times the reads that start just out of its reach
PILED = 0.6  # the share of reads in piles from which they are amplicons


@dataclass(frozen=True)
class Layout:
    """A pair has a forward and a reverse read, whichever came first. A single read is either."""

    reads: DistinctReads
    lengths: np.ndarray  # (mate, read), up to any adapter
    swapped: np.ndarray  # (read,): the second mate is the forward read
    ends: np.ndarray  # (side, read): the position of the 5' end, or NOWHERE

    @property
    def placed(self) -> np.ndarray:
        return np.flatnonzero((self.ends != NOWHERE).any(axis=0))

    def set_aside(self) -> Counter[str]:
        lost = (self.ends == NOWHERE).all(axis=0)
        short = self.lengths.max(axis=0) < SHORTEST
        counts = self.reads.counts
        return Counter({ADAPTERS: counts[short].sum(), FOREIGN: counts[lost & ~short].sum()})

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
    width = whole.lengths.max(initial=0)
    return Reads(whole.bases[:, :width].copy(), whole.qualities[:, :width].copy(), whole.lengths)


def find_motif(reads: Reads, motif: bytes, latest: int, allowed: int) -> np.ndarray:
    """Where it starts in each read, or -1."""
    return trimming.find_motif(reads.bases, reads.lengths, to_masks(motif), latest, allowed)


def _before_adapter(reads: Reads) -> np.ndarray:
    lengths = reads.lengths
    for adapter in ADAPTER_STARTS:
        starts = find_motif(reads, adapter, reads.width, 0)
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
