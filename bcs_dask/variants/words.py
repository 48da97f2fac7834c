"""Finds like sequences by the words that they share, without aligning any."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

WORD = 10  # letters; two reads share less than one such word by chance
# Sequences, or pairs of them. A plate's are compared again each time that it gains a trace.
REMEMBERED = 1024
_CODES = np.full(256, -1)
_CODES[list(b"ACGTacgt")] = [*range(4)] * 2


class Words(NamedTuple):
    numbers: np.ndarray  # each distinct word of plain bases, in order
    places: np.ndarray
    span: int  # how many places there are


def base_codes(letters: str) -> np.ndarray:
    """0 to 3 in either case, and -1 for any other letter."""
    return _CODES[np.frombuffer(letters.encode("ascii", "replace"), np.uint8)]


@lru_cache(maxsize=REMEMBERED)
def words_of(letters: str) -> Words:
    windows = np.lib.stride_tricks.sliding_window_view(base_codes(letters.ljust(WORD, "N")), WORD)
    places = np.flatnonzero((windows >= 0).all(axis=1))
    numbers, first = np.unique(windows[places] @ 4 ** np.arange(WORD), return_index=True)
    return Words(numbers.astype(np.int32), places[first].astype(np.int32), len(windows))


class WordIndex:
    def __init__(self, sequences: Sequence[str]) -> None:
        each = [words_of(letters) for letters in sequences]
        numbers = np.concatenate([words.numbers for words in each])
        order = np.argsort(numbers)
        self._counts = np.array([len(words.numbers) for words in each])
        self._spans = np.array([words.span for words in each])
        self._numbers = numbers[order]
        self._owners = np.repeat(np.arange(len(each)), self._counts)[order]
        self._places = np.concatenate([words.places for words in each])[order]

    def shared(self, letters: str) -> np.ndarray:
        """How many words each sequence shares with these letters."""
        hits, _ = self._hits(words_of(letters))
        return np.bincount(self._owners[hits], minlength=len(self._counts))

    def likeness(self, letters: str) -> np.ndarray:
        """The share of words that each has in common with these letters, where the two overlap.

        Reads start and end at different places. The mean shift of the shared words says where.
        """
        words = words_of(letters)
        hits, own_places = self._hits(words)
        owners, size = self._owners[hits], len(self._counts)
        shared = np.bincount(owners, minlength=size)
        shift = np.bincount(owners, own_places - self._places[hits], size) / np.maximum(shared, 1)
        overlap = np.minimum(words.span, self._spans + shift) - np.maximum(shift, 0)
        overlap = np.clip(overlap, shared, np.minimum(self._counts, len(words.numbers)))
        return shared / (overlap + WORD)  # as if one base differed, so that a long overlap leads

    def _hits(self, words: Words) -> tuple[np.ndarray, np.ndarray]:
        firsts = np.searchsorted(self._numbers, words.numbers)
        counts = np.searchsorted(self._numbers, words.numbers, "right") - firsts
        hits = np.repeat(firsts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        return hits, np.repeat(words.places, counts)
