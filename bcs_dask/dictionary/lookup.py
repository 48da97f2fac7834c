"""Finding things in a dictionary: a name's record, or a sequence's read and nearest record."""

from collections import Counter
from functools import cached_property

import numpy as np

from bcs_dask.alignment import distance
from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.dictionary.completion import PlacedRead, place
from bcs_dask.dictionary.relatives import Relatives
from bcs_dask.dictionary.typed_names import Names
from bcs_dask.reference.letters import to_letters

_RELATIVES_ALIGNED = 4
_LATEST_START = 140  # bases from the primer; some facilities trim their files
_SAME_GENUS = 0.05  # edits for each base, the usual limit for 16S


class Lookup:
    def __init__(self, dictionary: Dictionary) -> None:
        self.dictionary = dictionary

    def typical_record(self, name: str) -> int:
        """Of the records with this name: the most common read, and the most bases of its own."""
        columns, own_span = self.dictionary.column_of_record, self.dictionary.own_span
        records = self.names.find(name).records
        shared = Counter(int(columns[record]) for record in records)
        shared[-1] = 0
        return max(records, key=lambda r: (shared[columns[r]], own_span[r, 1] - own_span[r, 0]))

    def read_of(self, sequence: bytes) -> PlacedRead:
        """A sequence as the dictionary's primer reads it, completed from the dictionary's reads."""
        return place(sequence, self.dictionary.primer, self._relatives)

    def starts_at_primer(self, calls: bytes) -> bool:
        """Whether a trace's base calls run in this read's direction, from near its start."""
        return any(
            abs(near.first_in_relative - near.first) <= _LATEST_START
            for near in self._relatives.nearest(calls)
        )

    def close_record(self, read: PlacedRead) -> int | None:
        """The nearest record, if it is near enough to be of the read's genus."""
        own = read.letters[slice(*read.own_span)]
        found = [
            (distance(own, near.relative, "infix"), near.relative)
            for near in self._relatives.nearest(own, _RELATIVES_ALIGNED)
        ]
        if not found or min(found)[0] > _SAME_GENUS * len(own):
            return None
        return int(np.argmax(self.dictionary.column_of_record == self._columns[min(found)[1]]))

    @cached_property
    def names(self) -> Names:
        return Names(self.dictionary.records.ids, self.dictionary.records.species)

    @cached_property
    def _columns(self) -> dict[bytes, int]:
        return {to_letters(row): column for column, row in enumerate(self.dictionary.bases)}

    @cached_property
    def _relatives(self) -> Relatives:
        return Relatives(self._columns)
