"""The fragments on the gene's forward strand, and how well each fits a sequence."""

from dataclasses import dataclass

import numpy as np

from bcs_dask.fastq.reads import Reads
from bcs_dask.short_reads.error_rates import ErrorRates
from bcs_dask.short_reads.genes import Genes
from bcs_dask.short_reads.kernels import pileup
from bcs_dask.short_reads.layout import FORWARD, NOWHERE, REVERSE, Layout, merged, turn
from bcs_dask.short_reads.solution import depth

FURTHEST = 0.15  # the share of a read's bases that may differ from a member
BEYOND_BEST = 4  # edits, past which a sequence has no claim to a read that fits another


@dataclass(eq=False)
class Strain:
    """A member's sequence, with the reads that it could have given."""

    gene: np.ndarray
    record: int  # that it started from
    start: int  # the position of its first base
    changes: int  # made to the record
    rows: np.ndarray  # of the pieces that fit
    nats: np.ndarray  # their prices
    edits: np.ndarray
    share: float = 0.0  # of the reads


class Pieces:
    """A fragment is one piece, or two if its mates do not overlap.

    ``rates`` stay as they are, since strains that were priced differently cannot be compared.
    """

    def __init__(self, layout: Layout, genes: Genes, rates: ErrorRates, rows: np.ndarray) -> None:
        placed = np.zeros(layout.ends.shape, bool)
        placed[:, rows] = layout.ends[:, rows] != NOWHERE
        pairs = np.flatnonzero(placed.all(axis=0))
        parts, owners, starts = [], [], []
        if len(pairs):
            whole = merged(layout.side(FORWARD, pairs), layout.side(REVERSE, pairs))
            pairs = pairs[whole.lengths > 0]
            parts, owners = [whole[whole.lengths > 0]], [pairs]
            starts = [layout.ends[FORWARD, pairs]]
            placed[:, pairs] = False
        for side in (FORWARD, REVERSE):
            if len(rows := np.flatnonzero(placed[side])):
                parts.append(reads := layout.side(side, rows))
                if side == REVERSE:
                    turn(reads)
                owners.append(rows)
                starts.append(layout.ends[side, rows] - reads.lengths * (side == REVERSE))
        self.reads = Reads.stacked(parts)
        fragments, self.fragment_of = np.unique(np.concatenate(owners), return_inverse=True)
        self.counts = layout.reads.counts[fragments]
        self.piece_counts = self.counts[self.fragment_of]
        self.starts = np.concatenate(starts)
        self.coverage = self.depth(self.piece_counts, genes.length)
        self.rates = rates
        self._seeds = pileup.seeds_of(self.reads.bases)
        self._furthest = np.minimum(FURTHEST * self.reads.lengths, pileup.MOST_EDITS).astype(int)
        self._limits = self._furthest.copy()

    def depth(self, counts: np.ndarray, length: int) -> np.ndarray:
        return depth(self.starts, self.starts + self.reads.lengths, counts, length)

    def fewest_edits(self, strains: list[Strain]) -> np.ndarray:
        """For each piece, and 255 if none fits. Later fits need not look much further."""
        fewest = np.full(len(self.reads), 255)
        for strain in strains:
            fewest[strain.rows] = np.minimum(fewest[strain.rows], strain.edits)
        self._limits = np.minimum(self._furthest, fewest + BEYOND_BEST)
        return fewest

    def strain(
        self, gene: np.ndarray, record: int, start: int, changes: int = 0, share: float = 0.0
    ) -> Strain:
        prices = self.rates.prices()
        nats, edits = pileup.fit(self.reads.arrays, self._seeds, self._limits, gene, *prices)
        rows = np.flatnonzero(np.isfinite(nats)).astype(np.int32)
        self._limits[rows] = np.minimum(self._limits[rows], edits[rows] + BEYOND_BEST)
        return Strain(gene, record, start, changes, rows, nats[rows], edits[rows], share)

    def pile_up(self, strain: Strain, rows: np.ndarray, weights: np.ndarray) -> tuple:
        arrays = (self.reads.arrays, self._seeds, rows.astype(int), weights)
        return pileup.pile_up(*arrays, strain.gene, self.rates.chances)
