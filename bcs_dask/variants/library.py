"""Whether a sequence is that of a strain that the lab holds."""

import math
from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from bcs_dask.variants.differences import Differences, differences, parts_of, settled_bases
from bcs_dask.variants.overlap import other_strand
from bcs_dask.variants.words import WordIndex

FEWEST_BASES = 200  # that must be compared: over fewer, whole genera are alike
LEAST_OVERLAP = 0.5  # of the shorter of the two
HINT = 100  # bases. A strain that agrees over so many may be the same, though that is too few.
_MOST_COMPARED, _FEWEST_COMPARED = 100, 5  # distinct sequences of the library, the likest first
_MAY_BE_SAME = 0.7  # share of words. It allows for a few differences and many open bases.


class Match(NamedTuple):
    status: Literal["held", "new", "unclear", ""] = ""
    same: tuple[str, ...] = ()  # the best first
    nearest: str = ""
    differences: float = math.nan
    compared: float = math.nan


class Library:
    """Sequences have their open bases in lower case, and may be on either strand."""

    def __init__(self, strains: Mapping[str, str], most_differences: int) -> None:
        self._most_differences = most_differences
        self._names: dict[str, list[str]] = defaultdict(list)
        for name, letters in strains.items():
            self._names[letters].append(name)
        self._strands = [(own, s) for own in self._names for s in (own, other_strand(own))]
        parts = [parts_of(strand) for _, strand in self._strands]
        self._owners = np.repeat(np.arange(len(parts)), list(map(len, parts)))
        self._index = WordIndex([part for each in parts for part in each])
        self.match = lru_cache(1024)(self._match)

    def _match(self, letters: str) -> Match:
        if not letters:
            return Match()
        own = settled_bases(letters)
        enough: list[tuple[Differences, list[str]]] = []
        hints: list[tuple[Differences, list[str]]] = []
        for held, strand in self._likest(letters):
            found = differences(letters, strand)
            if found.compared >= max(FEWEST_BASES, LEAST_OVERLAP * min(own, settled_bases(held))):
                enough.append((found, self._names[held]))
            elif found.compared >= HINT and not found.bases:
                hints.append((found, self._names[held]))
        enough.sort(key=lambda pair: (pair[0].bases, -pair[0].compared))
        if same := [pair for pair in enough if pair[0].bases <= self._most_differences]:
            names = tuple(dict.fromkeys(name for _, names in same for name in names))
            return Match("held", names, names[0], *same[0][0])
        if hints:
            found, (name, *_) = max(hints)
            return Match("unclear", (), name, *found)
        if enough:
            found, (name, *_) = max(enough, key=lambda pair: pair[0].identity)
            return Match("new", (), name, *found)
        return Match("unclear")

    def _likest(self, letters: str) -> list[tuple[str, str]]:
        likeness = np.zeros(len(self._strands))
        for part in parts_of(letters):
            np.maximum.at(likeness, self._owners, self._index.likeness(part))
        count = np.clip((likeness >= _MAY_BE_SAME).sum(), _FEWEST_COMPARED, _MOST_COMPARED)
        order = np.argsort(-likeness, kind="stable")[:count]
        # Short overlaps are alike most often, and must not crowd out every long one.
        longest = self._owners[self._index.shared(letters).argmax()]
        return [self._strands[k] for k in dict.fromkeys([*order, longest])]
