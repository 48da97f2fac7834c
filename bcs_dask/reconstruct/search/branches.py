"""Ways through a dictionary's tree that cost the same however large the dictionary is."""

from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.reference.index import WordIndex


class Followers:
    """The items that each leader has."""

    def __init__(self, items: np.ndarray, leaders: np.ndarray, size: int) -> None:
        self._items = items[np.argsort(leaders, kind="stable")]
        self._starts = np.concatenate([[0], np.cumsum(np.bincount(leaders, minlength=size))])

    def of(self, leaders: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """All followers of these leaders, and for each the index of its leader among them."""
        starts, counts = self._starts[leaders], self._starts[leaders + 1] - self._starts[leaders]
        which = np.repeat(np.arange(len(leaders)), counts)
        places = np.arange(len(which)) + (starts + counts - np.cumsum(counts))[which]
        return self._items[places], which


class Branches:
    """One dictionary's tree, indexed from the top."""

    def __init__(self, dictionary: Dictionary) -> None:
        clade, cluster = np.asarray(dictionary.clade), np.asarray(dictionary.cluster)
        columns, size = np.arange(len(clade)), len(clade)
        sizes = np.bincount(clade)
        self.clades = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]  # largest first
        leaders = np.flatnonzero(cluster == columns)
        self.clusters = Followers(leaders, clade[leaders], size)
        self.columns = Followers(columns, cluster, size)
        column_of_record = np.asarray(dictionary.column_of_record)
        covering = np.flatnonzero(column_of_record >= 0)
        self.records = Followers(covering, column_of_record[covering], size)
        self._bases = np.asarray(dictionary.bases)

    @cached_property
    def _words(self) -> WordIndex:
        return WordIndex.of_all(self._bases[self.clades])

    def kin(self, column: int, wanted: int) -> np.ndarray:
        """The leaders of the clades that are most like a column."""
        return self.like(self._bases[column], wanted)

    def like(self, bases: np.ndarray, wanted: int) -> np.ndarray:
        """The leaders of the clades that are most like a sequence."""
        return self.clades[self._words.search(bases, wanted)]


_indexed: WeakKeyDictionary[Dictionary, Branches] = WeakKeyDictionary()


def branches_of(dictionary: Dictionary) -> Branches:
    if dictionary not in _indexed:
        _indexed[dictionary] = Branches(dictionary)
    return _indexed[dictionary]
