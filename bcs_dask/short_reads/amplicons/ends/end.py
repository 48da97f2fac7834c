"""One end of an amplicon's reads, as a motif beside which each read is cut."""

from dataclasses import dataclass

import numpy as np

from bcs_dask.fastq.reads import Reads
from bcs_dask.reference.letters import BASES, MEANINGS, to_masks
from bcs_dask.short_reads.kernels.trimming import motif_ends
from bcs_dask.short_reads.layout import find_motif

UNLISTED = "an unlisted primer"
MISFITS = 0.17  # of a primer's letters
IN_PRIMER = 0.08  # the share of reads with a base, from which a primer's letter stands for it too
_LETTER_FOR = {frozenset(bases): letter for letter, bases in MEANINGS.items()}


@dataclass(frozen=True)
class End:
    """With a ``primer``, the motif is cut off too. Without, the organism's bases start with it."""

    motif: str = ""  # in IUPAC letters; none if there is nothing to cut
    primer: str = ""  # its name
    latest: int = 0  # where in a read the motif may start

    def edges(self, reads: Reads) -> np.ndarray:
        """Where the organism's bases start in each read, or -1 if it lacks the primer."""
        motif = self.motif.encode()
        if self.primer == UNLISTED:  # Its last letters may be one organism's, and misfit in others.
            starts = find_motif(reads, motif, self.latest, int(2 * MISFITS * len(motif)))
            return np.where(starts >= 0, starts + len(motif), -1)
        if self.primer:
            allowed = int(MISFITS * len(motif))
            return motif_ends(reads.bases, reads.lengths, to_masks(motif), self.latest, allowed)
        # A distant organism starts with other bases, and still fits best at the right place.
        return find_motif(reads, motif, self.latest, len(motif)).clip(0)

    def outer_lengths(self, reads: Reads) -> np.ndarray:
        """How many bases each read has before the motif. Below 0 if it lacks the primer."""
        return self.edges(reads) - len(self.motif) * bool(self.primer)


def letter_for(column: np.ndarray) -> str:
    """The IUPAC letter for the bases that reads have at one place."""
    counts = np.bincount(column, minlength=len(BASES))[: len(BASES)]
    seen = np.flatnonzero(counts >= max(IN_PRIMER * counts.sum(), min(counts.max(), 2)))
    return _LETTER_FOR[frozenset(BASES[code] for code in seen)]
