"""Reads as padded arrays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

UNKNOWN = 4  # the code of an N, and of the padding after a read
BEST_QUALITY = 63  # higher claims are not believed


@dataclass(frozen=True)
class Reads:
    bases: np.ndarray  # (read, base) uint8: A C G T are 0 to 3
    qualities: np.ndarray  # (read, base) uint8: Phred scores, 0 in the padding
    lengths: np.ndarray  # (read,) int32

    @classmethod
    def blank(cls, count: int, width: int) -> "Reads":
        bases = np.full((count, width), UNKNOWN, np.uint8)
        return cls(bases, np.zeros_like(bases), np.zeros(count, np.int32))

    @classmethod
    def of(cls, sequences: Sequence[np.ndarray], width: int) -> "Reads":
        """Sequences that were not read, so that they have no qualities. Longer ones are cut."""
        reads = cls.blank(len(sequences), width)
        for row, codes in enumerate(sequences):
            reads.lengths[row] = length = min(len(codes), width)
            reads.bases[row, :length] = codes[:length]
        return reads

    @classmethod
    def stacked(cls, parts: Sequence["Reads"]) -> "Reads":
        whole = cls.blank(sum(map(len, parts)), max(part.width for part in parts))
        start = 0
        for part in parts:
            rows = slice(start, start := start + len(part))
            whole.bases[rows, : part.width] = part.bases
            whole.qualities[rows, : part.width] = part.qualities
            whole.lengths[rows] = part.lengths
        return whole

    def __len__(self) -> int:
        return len(self.lengths)

    def __getitem__(self, rows: np.ndarray) -> "Reads":
        return Reads(self.bases[rows], self.qualities[rows], self.lengths[rows])

    @property
    def width(self) -> int:
        return self.bases.shape[1]

    @property
    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """As compiled loops take them."""
        return self.bases, self.qualities, self.lengths

    def narrowed(self) -> "Reads":
        """Without the columns that no read reaches."""
        width = self.lengths.max(initial=0)
        return Reads(self.bases[:, :width].copy(), self.qualities[:, :width].copy(), self.lengths)

    def codes(self, row: int) -> np.ndarray:
        return self.bases[row, : self.lengths[row]]


@dataclass(frozen=True)
class DistinctReads:
    """One sample. A read without a mate has a second of no length."""

    first: Reads
    second: Reads
    counts: np.ndarray  # (read,) int64
    notes: tuple[str, ...] = ()

    def __getitem__(self, rows: np.ndarray) -> "DistinctReads":
        return DistinctReads(self.first[rows], self.second[rows], self.counts[rows], self.notes)
