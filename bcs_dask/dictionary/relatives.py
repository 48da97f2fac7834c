"""The reads that have their primer site, and lend what is missing to those that do not."""

import hashlib
from collections.abc import Iterable, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from bcs_dask.dictionary.arrays import READ_LENGTH
from bcs_dask.dictionary.spacers import spacer_in
from bcs_dask.reference import kernels
from bcs_dask.reference.index import WordIndex
from bcs_dask.reference.letters import UNKNOWN, row_lengths, to_codes, to_letters, to_rows

RELATIVE_LENGTH = READ_LENGTH + 50  # with room for a relative's deletions
_MOST_RELATIVES = 50_000  # bounds the memory of a build; more relatives would hardly be nearer
_CANDIDATES = 8
_FEWEST_SHARED_WORDS = 12  # 16S genes of different phyla share several times as many
_SURELY_RELATED = 60  # shared words; the other strand need not be tried
_END = 150  # bases that decide which relative is nearest at one end
_FADING = 1 + np.maximum(_END - np.arange(RELATIVE_LENGTH), 0) // 4  # so that the rest break ties
_SLACK = 60  # bases of room for a relative's insertions
_FINALISTS = 4
_HEAD = slice(30, 160)  # the start of a read, past the primer
_JURY = 1000  # reads from which the common words are learnt
_COMMON = 0.05  # of the reads
_SMALLEST_GROUP = 20  # reads; fewer could be misassembled alike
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
        doubtful = _start_elsewhere(to_rows(distinct, _HEAD.stop))
        self._doubted = set(compress(distinct, doubtful))
        trusted = list(compress(distinct, ~doubtful))[:_MOST_RELATIVES]
        rows = to_rows(trusted, RELATIVE_LENGTH)
        lengths = np.minimum(row_lengths(rows), READ_LENGTH)
        self.spacer = spacer_in(trusted)
        self._full_length = int(np.quantile(lengths, _FULL_LENGTH_QUANTILE)) if len(rows) else 0
        self._all = WordIndex.of_all(rows)
        self._long = WordIndex.of_all(rows[np.array(list(map(self.is_full_length, trusted)), bool)])

    def is_full_length(self, read: bytes) -> bool:
        """Whether a read goes on as far as the gene is usually known."""
        if self.spacer:  # Its length differs from genus to genus.
            return len(read) >= READ_LENGTH or self.spacer.is_crossed_by(read)
        return len(read) >= self._full_length

    def doubts(self, read: bytes) -> bool:
        """Whether this read's site is not where the others have theirs, as in a misassembly."""
        return read[:RELATIVE_LENGTH] in self._doubted

    def nearest(self, sequence: bytes, wanted: int = 1) -> list[Overlap]:
        """The relatives most like ``sequence`` on this strand, nearest first."""
        codes = to_codes(sequence)
        return _rank(self._all, codes, self._all.search(codes, _CANDIDATES), wanted)

    def nearest_at_start(self, strands: Sequence[bytes]) -> tuple[bytes, Overlap] | None:
        """The strand that the relatives read, and the one that is most like it where they start.

        The likelier strand comes first, as the other then need not be looked at.
        """
        found = []
        for strand in strands:
            codes = to_codes(strand)
            chosen = self._all.search(codes, _CANDIDATES)
            # The likeliest relative is mostly enough to tell the strand and the place.
            near = _rank(self._all, codes, chosen[:1])
            if near and near[0].shared_words >= _SURELY_RELATED:
                return strand, self._at_start(codes, chosen, near[0])
            found.append((strand, codes, chosen))
        related = [(near, *one) for one in found for near in _rank(self._all, *one[1:])]
        if not related:
            return None
        overall, strand, codes, chosen = max(related, key=lambda one: one[0].shared_words)
        return strand, self._at_start(codes, chosen, overall)

    def nearest_at_end(self, read: bytes) -> list[Overlap]:
        """The full-length relative that is most like the end of ``read``, if any."""
        codes = to_codes(read)
        chosen = _with_those_like(self._long, codes[-_END:], self._long.search(codes, _CANDIDATES))
        return _rank(self._long, codes, chosen, weights=_FADING[: len(codes)][::-1].copy())

    def _at_start(self, codes: np.ndarray, chosen: np.ndarray, overall: Overlap) -> Overlap:
        skipped = max(overall.first - overall.first_in_relative, 0)
        codes, rows = codes[skipped : skipped + RELATIVE_LENGTH], self._all.rows
        chosen = _with_those_like(self._all, codes[:_END], chosen)
        # A look at the start alone is cheap, and leaves few to compare in full.
        width = max(overall.first_in_relative - overall.first, 0) + _END + _SLACK
        scores = kernels.overlaps(codes[:_END], _FADING, rows, chosen, width)[:, 1]
        chosen = chosen[np.argsort(-scores, kind="stable")[:_FINALISTS]]
        for near in _rank(self._all, codes, chosen, weights=_FADING):
            return near._replace(first=skipped + near.first, last=skipped + near.last)
        return overall


def _start_elsewhere(rows: np.ndarray) -> np.ndarray:
    """Where nearly all reads begin with some common words: which reads have none of them."""
    heads = np.full((len(rows), _HEAD.stop - _HEAD.start + 1), UNKNOWN, np.uint8)
    heads[:, :-1] = rows[:, _HEAD]
    words = np.full(heads.size, -1)
    hashes = kernels.hash_words(heads.ravel())
    words[: len(hashes)] = hashes
    words = words.reshape(heads.shape)
    odd = _lack_common_words(words, 2)
    # A small group of its own, such as the archaea among bacteria, has its own common words.
    if odd.sum() <= _COMMON * len(rows):
        odd[odd] = _lack_common_words(words[odd], _SMALLEST_GROUP)
        return odd
    return np.zeros(len(rows), bool)


def _lack_common_words(words: np.ndarray, fewest_reads: int) -> np.ndarray:
    jury = np.sort(words[:_JURY], axis=1)
    once_a_read = jury[(np.diff(jury, axis=1, prepend=-1) > 0)]
    distinct, counts = np.unique(once_a_read, return_counts=True)
    common = set(distinct[counts >= max(_COMMON * len(jury), fewest_reads)].tolist())
    return np.array([common.isdisjoint(row.data) for row in words], bool)


def _with_those_like(index: WordIndex, end: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    return np.array(
        list(dict.fromkeys([*chosen.tolist(), *index.search(end, _CANDIDATES).tolist()])), np.int64
    )


def _rank(
    index: WordIndex,
    codes: np.ndarray,
    chosen: np.ndarray,
    wanted: int = 1,
    weights: np.ndarray | None = None,
) -> list[Overlap]:
    weights = np.ones(len(codes), np.int64) if weights is None else weights
    found = kernels.overlaps(codes, weights, index.rows, chosen, RELATIVE_LENGTH).tolist()
    related = [n for n, (words, *_) in enumerate(found) if words >= _FEWEST_SHARED_WORDS]
    return [
        Overlap(to_letters(index.rows[chosen[n]]), found[n][0], *found[n][2:])
        for n in sorted(related, key=lambda n: -found[n][1])[:wanted]
    ]
