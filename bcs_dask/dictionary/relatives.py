"""The reads that have their primer site, and lend what is missing to those that do not."""

import hashlib
from collections import Counter
from collections.abc import Iterable
from itertools import compress
from typing import NamedTuple

import numpy as np

from bcs_dask.dictionary.arrays import READ_LENGTH
from bcs_dask.reference import kernels
from bcs_dask.reference.index import WordIndex
from bcs_dask.reference.letters import row_lengths, to_codes, to_letters, to_rows

RELATIVE_LENGTH = READ_LENGTH + 50  # with room for a relative's deletions
_MOST_RELATIVES = 50_000  # bounds the memory of a build; more relatives would hardly be nearer
_CANDIDATES = 8
_FEWEST_SHARED_WORDS = 12  # 16S genes of different phyla share several times as many
_END = 150  # bases that decide which relative is nearest at one end
_HEAD = slice(30, 160)  # the start of a read, past the primer
_JURY = 1000  # reads from which the common words are learnt
_COMMON = 0.05  # of the reads
_FULL_LENGTH_QUANTILE = 0.75  # most records are trimmed; the longest quarter show the whole gene


class Overlap(NamedTuple):
    """A relative, and where the first and last words that it shares with a sequence start."""

    relative: bytes
    shared_words: int
    first: int
    first_in_relative: int
    last: int
    last_in_relative: int


class Relatives:
    """Finds the nearest relative to a sequence, to its start, or to its end."""

    def __init__(self, reads: Iterable[bytes]) -> None:
        # Ordered by hash, so that neither the choice nor a tie depends on the order of records.
        distinct = sorted(set(reads), key=lambda read: hashlib.sha256(read).digest())
        doubtful = _start_elsewhere(distinct)
        self._doubted = set(compress(distinct, doubtful))
        rows = to_rows(list(compress(distinct, ~doubtful))[:_MOST_RELATIVES], RELATIVE_LENGTH)
        lengths = np.minimum(row_lengths(rows), READ_LENGTH)
        self.full_length = int(np.quantile(lengths, _FULL_LENGTH_QUANTILE)) if len(rows) else 0
        self._all = WordIndex.of_all(rows)
        self._long = WordIndex.of_all(rows[lengths >= self.full_length])

    def doubts(self, read: bytes) -> bool:
        """Whether this read's site is not where the others have theirs, as in a misassembly."""
        return read[:RELATIVE_LENGTH] in self._doubted

    def nearest(self, sequence: bytes, wanted: int = 1) -> list[Overlap]:
        """The relatives most like ``sequence`` on this strand, nearest first."""
        codes = to_codes(sequence)
        chosen = self._all.search(codes, _CANDIDATES)
        return _rank(self._all, codes, np.ones(len(codes), np.int64), chosen, wanted)

    def nearest_at_start(self, sequence: bytes, wanted: int = 1) -> list[Overlap]:
        codes = to_codes(sequence[:RELATIVE_LENGTH])
        chosen = _search_with_end(self._all, codes, codes[:_END])
        return _rank(self._all, codes, _fading(len(codes)), chosen, wanted)

    def nearest_at_end(self, read: bytes) -> list[Overlap]:
        """The full-length relative that is most like the end of ``read``, if any."""
        codes = to_codes(read)
        chosen = _search_with_end(self._long, codes, codes[-_END:])
        return _rank(self._long, codes, _fading(len(codes))[::-1].copy(), chosen, 1)


def _start_elsewhere(reads: list[bytes]) -> np.ndarray:
    """Where nearly all reads begin with some common words: which reads have none of them."""

    def words(read: bytes) -> set[int]:
        return set(kernels.hash_words(to_codes(read[_HEAD])).tolist()) - {-1}

    jury = reads[:_JURY]
    counts = Counter(word for read in jury for word in words(read))
    common = {word for word, count in counts.items() if count >= max(_COMMON * len(jury), 2)}
    odd = np.array([common.isdisjoint(words(read)) for read in reads], bool)
    return odd & (odd.sum() <= _COMMON * len(reads))


def _search_with_end(index: WordIndex, whole: np.ndarray, end: np.ndarray) -> np.ndarray:
    return np.union1d(index.search(whole, _CANDIDATES), index.search(end, _CANDIDATES))


def _fading(length: int) -> np.ndarray:
    """Weights under which the first ``_END`` bases decide, and the rest break ties."""
    return 1 + np.maximum(_END - np.arange(length), 0) // 4


def _rank(
    index: WordIndex, codes: np.ndarray, weights: np.ndarray, chosen: np.ndarray, wanted: int
) -> list[Overlap]:
    found = kernels.overlaps(codes, weights, index.rows, chosen)
    related = np.flatnonzero(found[:, 0] >= _FEWEST_SHARED_WORDS)
    best = related[np.argsort(-found[related, 1], kind="stable")[:wanted]]
    return [
        Overlap(to_letters(index.rows[chosen[n]]), int(found[n, 0]), *found[n, 2:].tolist())
        for n in best
    ]
