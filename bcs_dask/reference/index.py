"""An index of short words, which finds a sequence's relatives in constant time."""

import numpy as np

from bcs_dask.reference import kernels

_LONGEST_LIST = 256  # a word in more rows than this says little about kinship
_VOTES = 3000  # list entries read for one search, whatever the size of the index
_FEWEST_BITS, _MOST_BITS = 12, 22


class WordIndex:
    """Has room for all of ``rows`` (row, base), and finds those that have been added."""

    def __init__(self, rows: np.ndarray) -> None:
        self.rows = rows
        self._bits = int(np.clip(rows.size.bit_length(), _FEWEST_BITS, _MOST_BITS))
        room = np.minimum(kernels.count_slots(rows, self._bits), _LONGEST_LIST)
        self._lists = np.zeros((len(room) + 1, 2), np.int32)
        np.cumsum(room, out=self._lists[1:, 0])
        self._entries = np.zeros(self._lists[-1, 0], np.int32)

    @classmethod
    def of_all(cls, rows: np.ndarray) -> "WordIndex":
        index = cls(rows)
        for row in range(len(rows)):
            index.add(row)
        return index

    def add(self, row: int) -> None:
        slots = kernels.index_slots(self.rows[row], self._bits)
        kernels.file_under(slots, row, self._lists, self._entries)

    def search(self, codes: np.ndarray, wanted: int) -> np.ndarray:
        """The rows that share the most rare words with ``codes``, likeliest first."""
        slots = kernels.index_slots(codes, self._bits)
        return kernels.most_voted(slots, self._lists, self._entries, len(self.rows), _VOTES, wanted)
