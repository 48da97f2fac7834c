"""Finding things in a dictionary: a name's record, or a sequence's read and nearest record."""

from collections import Counter
from difflib import get_close_matches
from functools import cached_property

import numpy as np

from bcs_dask.alignment import distance
from bcs_dask.dictionary.arrays import Dictionary, Records
from bcs_dask.dictionary.completion import PlacedRead, place
from bcs_dask.dictionary.relatives import Relatives
from bcs_dask.errors import UsageError
from bcs_dask.reference.letters import to_letters
from bcs_dask.taxonomy.names import binomial
from bcs_dask.textfiles.tables import heading_key

_RELATIVES_ALIGNED = 4
_LATEST_START = 140  # bases from the primer; some facilities trim their files
_SAME_GENUS = 0.05  # edits for each base, the usual limit for 16S


class Names:
    """Records by id or by species, whatever the case, spaces and underscores."""

    def __init__(self, records: Records) -> None:
        self._species = records.species
        self._by_id = {key: number for number, key in enumerate(records.ids)}
        self._loosely: dict[str, list[int]] = {}
        for number, (key, species) in enumerate(zip(records.ids, records.species, strict=True)):
            for spelling in {key, key.rpartition(".")[0], species} - {""}:
                self._loosely.setdefault(heading_key(spelling), []).append(number)

    def find(self, name: str) -> list[int]:
        """A strain that the reference lacks, such as Escherichia coli K-12, gets its species."""
        if name in self._by_id:
            return [self._by_id[name]]
        for spelling in (name, binomial(name)):
            if found := self._loosely.get(heading_key(spelling)):
                return found
        near = get_close_matches(name, set(self._species), n=1, cutoff=0.8)
        hint = f"Did you mean {near[0]!r}?" if near else "Give its sequence in a FASTA file."
        raise UsageError(f"{name!r} is no species or id of the reference. {hint}")


class Lookup:
    def __init__(self, dictionary: Dictionary) -> None:
        self.dictionary = dictionary

    def typical_record(self, name: str) -> int:
        """Of the records with this name: the most common read, and the most bases of its own."""
        columns, own_span = self.dictionary.column_of_record, self.dictionary.own_span
        records = self._names.find(name)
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
    def _names(self) -> Names:
        return Names(self.dictionary.records)

    @cached_property
    def _columns(self) -> dict[bytes, int]:
        return {to_letters(row): column for column, row in enumerate(self.dictionary.bases)}

    @cached_property
    def _relatives(self) -> Relatives:
        return Relatives(self._columns)
