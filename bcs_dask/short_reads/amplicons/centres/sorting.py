"""The sequences that are taken to be true so far, and which of them each read belongs to."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bcs_dask.fastq.reads import Reads
from bcs_dask.short_reads.amplicons.sequences import Sequences
from bcs_dask.short_reads.error_rates import ErrorRates, Tally
from bcs_dask.short_reads.kernels import variants as kernels
from bcs_dask.short_reads.solution import FEWEST_READS

LOST = -1


class Centre(NamedTuple):
    codes: np.ndarray  # in the shape of the reads
    perfect: int  # reads without an error
    fewest: int = FEWEST_READS  # reads that it needs
    is_open: np.ndarray | None = None  # the bases of a consensus that its reads leave in doubt


class Assigned(NamedTuple):
    owners: np.ndarray  # each read's centre, or ``LOST``
    edits: np.ndarray
    copies: np.ndarray  # the log of how many of that read its centre would give
    tally: Tally


def assigned(
    sequences: Sequences, weights: np.ndarray, centres: Sequence[Centre], rates: ErrorRates
) -> Assigned:
    """Of the reads that have a weight."""
    reads = sequences.reads
    genes = Reads.of([centre.codes for centre in centres], reads.width)
    sizes = np.array([max(centre.perfect, 1) for centre in centres], float)
    *own, bases, gaps = kernels.assign(
        reads.arrays,
        weights.astype(np.int64),
        (genes.bases, genes.lengths, sizes),
        *rates.prices(),
        sequences.allowed,
    )
    return Assigned(own[0], own[1], own[2], Tally(bases, gaps))


class Sorting:
    def __init__(self, sequences: Sequences, centres: list[Centre], rates: ErrorRates) -> None:
        self.sequences, self.centres, self.rates = sequences, centres, rates
        self.owners, self.edits, self.copies, _ = assigned(
            sequences, sequences.counts, centres, rates
        )

    def add(self, centre: Centre, rows: np.ndarray) -> None:
        """With the reads that are its own from now on."""
        self.owners[rows] = len(self.centres)
        self.centres.append(centre)

    def sizes(self) -> np.ndarray:
        """The reads of each centre."""
        owned, counts = self.owners != LOST, self.sequences.counts
        return np.bincount(self.owners[owned], counts[owned], len(self.centres)).astype(int)
