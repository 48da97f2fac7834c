"""An index of short words, which finds a sequence's relatives in constant time."""

import numpy as np

from bcs_dask.reference import kernels

_FEWEST_BITS, _MOST_BITS = 12, 22


class WordIndex:
    """Has room for all of ``rows`` (row, base), and finds those that have been added."""

    def __init__(self, rows: np.ndarray) -> None:
        self.rows = rows
        self._bits = int(np.clip(rows.size.bit_length(), _FEWEST_BITS, _MOST_BITS))
        room = kernels.count_slots(rows, self._bits)
        np.minimum(room, kernels.LONGEST_LIST, out=room)
        self._lists = np.zeros((len(room) + 1, 2), np.int32)
        np.cumsum(room, dtype=np.int32, out=self._lists[1:, 0])
        self._entries = np.zeros(self._lists[-1, 0], np.int32)

    @classmethod
    def of_all(cls, rows: np.ndarray) -> "WordIndex":
        index = cls(rows)
        kernels.file_all(rows, index._bits, index._lists, index._entries)
        return index

    def gather(self, lengths: np.ndarray, radii: np.ndarray) -> np.ndarray:
        """Each row's nearest leader within its radius, in edits. The leaders are added."""
        radii = radii.astype(np.int64)
        return kernels.gather(self.rows, lengths, radii, self._bits, self._lists, self._entries)

    def search(self, codes: np.ndarray, wanted: int) -> np.ndarray:
        """The rows that share the most rare words with ``codes``, likeliest first."""
        slots = kernels.index_slots(codes, self._bits)
        return kernels.most_voted(slots, self._lists, self._entries, len(self.rows), wanted)
