"""A few sequences of any gene or barcode, as a read from an unknown primer may show them.

Nothing says where such a read begins, or on which strand. So the sequences are laid side by side,
and a dictionary is cut from them wherever a trace turns out to start.
"""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from bcs_dask.dictionary.arrays import READ_LENGTH, Dictionary
from bcs_dask.dictionary.columns import merge_reads, names_of
from bcs_dask.dictionary.completion import Fate
from bcs_dask.dictionary.cutting import Reads
from bcs_dask.dictionary.generate import draw_dictionary
from bcs_dask.peaks.model import PeakModel
from bcs_dask.reference.fasta import Record
from bcs_dask.reference.letters import UNKNOWN, reverse_complement, row_lengths, to_rows
from bcs_dask.reference.primers import NO_PRIMER
from bcs_dask.variants.overlap import SEED, shared_places

MOST_LETTERS = 2_000_000  # In all sequences. Each worker draws their peaks, in under a second.
_TILE = 500  # Bases between the places from which a trace is sought. A scan reaches further.
_RELATED = 8  # Shared words, which chance hardly gives, as they would be 19 bases in a row.
_KEPT = 32  # Dictionaries: a plate seldom has more amplicons and directions.


class Place(NamedTuple):
    """A place on the sequences, in bases from the start of the first of each family."""

    is_reverse: bool
    base: int


class _Laid(NamedTuple):
    """One sequence on one strand, and where it shares words with the first of its family."""

    letters: bytes
    shared: np.ndarray  # (word, 2): the place in the first, and its own

    def cut_at(self, base: int) -> bytes:
        """From the base that lies there, with an N for each that it lacks."""
        nearest = np.abs(self.shared[:, 0] - base).argmin()
        start = base + int(self.shared[nearest, 1] - self.shared[nearest, 0])
        return b"N" * max(-start, 0) + self.letters[max(start, 0) :]


class Amplicons:
    """The sequences of ``records``, which may be on either strand and of several genes."""

    def __init__(self, records: Sequence[Record], model: PeakModel) -> None:
        self.records, self.model = list(records), model
        self.dictionary_at = lru_cache(maxsize=_KEPT)(self._dictionary_at)

    @cached_property
    def tiles(self) -> dict[Place, Dictionary]:
        """Dictionaries from a few places, one of which has the start of any read."""
        longest = max(len(record.sequence) for record in self.records)
        starts = range(0, max(longest - _TILE // 2, 1), _TILE)
        places = [Place(is_reverse, start) for is_reverse in (False, True) for start in starts]
        return {place: self._dictionary_at(place) for place in places}

    def _dictionary_at(self, place: Place) -> Dictionary:
        reads = [laid.cut_at(place.base) for laid in self._laid[place.is_reverse]]
        rows = to_rows(reads, READ_LENGTH)
        spans = np.c_[(rows < UNKNOWN).argmax(axis=1), row_lengths(rows)].astype(np.int16)
        fates = np.where(spans[:, 1] > 0, Fate.COMPLETED, Fate.TOO_SHORT).astype(np.uint8)
        arrays = merge_reads([Reads(rows, spans, fates)], NO_PRIMER)
        return draw_dictionary(NO_PRIMER, self.model, names_of(self.records), arrays)

    @cached_property
    def _laid(self) -> tuple[list[_Laid], list[_Laid]]:
        """On the strand of the first of each family, and on the other."""
        firsts: dict[bytes, bytes] = {}  # by each of its words
        forward, backward = [], []
        for record in self.records:
            own = record.sequence.encode()
            first, own = _family_of(own, firsts) or (own, own)
            if first is own:
                firsts |= {word: first for word in _words(first) if word not in firsts}
            shared = np.array(shared_places(first, own) if first is not own else [(0, 0)])
            forward.append(_Laid(own, shared))
            ends = np.array([len(first), len(own)]) - SEED
            backward.append(_Laid(reverse_complement(own), ends - shared))
        return forward, backward


def _words(letters: bytes) -> list[bytes]:
    words = (letters[k : k + SEED] for k in range(len(letters) - SEED + 1))
    return [word for word in words if b"N" not in word]


def _family_of(letters: bytes, firsts: dict[bytes, bytes]) -> tuple[bytes, bytes] | None:
    """The earlier sequence that shares most words with it, and its own strand that does."""
    best: tuple[int, bytes, bytes] = (0, b"", b"")
    for strand in (letters, reverse_complement(letters)):
        votes = Counter(firsts[word] for word in _words(strand) if word in firsts)
        best = max([best, *((count, first, strand) for first, count in votes.items())])
    return best[1:] if best[0] >= _RELATED else None
