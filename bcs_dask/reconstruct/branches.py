"""Ways through a dictionary's tree that cost the same however large the dictionary is."""

from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.dictionary.tree import COMPARED
from bcs_dask.reconstruct.kernels.calls import WORD, shared_words
from bcs_dask.reference.index import WordIndex

SCANNED = 3300  # clades: all that the embedded 16S reference has for any primer
# A dictionary with more is vast. Its outline has the clades that hold this share of the columns,
# and so many columns of each cluster.
OUTLINED, SAMPLED = 0.75, 16
KIN = 64  # clades
FAMILY = 240  # clusters
SHORT, ALL_BUT = 400, 0.97  # bases; and the share of words that leaves room for no difference
KEPT = 16  # clades, and then clusters, that are searched for the columns most like a sequence

Ranked = tuple[np.ndarray, np.ndarray]  # columns, best first, and the share of the words in each


class Followers:
    """The items that each leader has."""

    def __init__(self, items: np.ndarray, leaders: np.ndarray, size: int) -> None:
        self._items = items[np.argsort(leaders, kind="stable")]
        self._starts = np.concatenate([[0], np.cumsum(np.bincount(leaders, minlength=size))])

    def of(self, leaders: np.ndarray, most: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The followers of these leaders, or the first few, and the index of each one's leader."""
        ends = self._starts[leaders + 1]
        ends = ends if most is None else np.minimum(ends, self._starts[leaders] + most)
        counts = ends - self._starts[leaders]
        which = np.arange(len(leaders)).repeat(counts)
        places = np.arange(len(which)) + (ends - counts.cumsum())[which]
        return self._items[places], which


class Branches:
    """One dictionary's tree, indexed from the top."""

    def __init__(self, dictionary: Dictionary) -> None:
        clade, cluster = np.asarray(dictionary.clade), np.asarray(dictionary.cluster)
        columns, size = np.arange(len(clade)), len(clade)
        sizes = np.bincount(clade)
        self.clades = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]  # largest first
        self.is_vast = len(self.clades) > SCANNED
        common = np.searchsorted(np.cumsum(sizes[self.clades]), OUTLINED * size) + 1
        self.outline = self.clades[: min(common, SCANNED) if self.is_vast else None]
        self.sampled = SAMPLED if self.is_vast else None
        leaders = np.flatnonzero(cluster == columns)
        self.clusters = Followers(leaders, clade[leaders], size)
        self.columns = Followers(columns, cluster, size)
        column_of_record = np.asarray(dictionary.column_of_record)
        self.record_count = len(column_of_record)
        covering = np.flatnonzero(column_of_record >= 0)
        self.records = Followers(covering, column_of_record[covering], size)
        self._bases, self._clade = np.asarray(dictionary.bases), clade
        self._kin: dict[int, np.ndarray] = {}

    @cached_property
    def _words(self) -> WordIndex:
        return WordIndex.of_all(self._bases[self.clades])

    def kin(self, column: int) -> np.ndarray:
        """The leaders of a column's own clade and of those most like it, the likest first."""
        if column not in self._kin:
            own, kin = self._clade[column], self.like(self._bases[column, :COMPARED], KIN)
            self._kin[column] = np.append(own, kin[kin != own])[:KIN]
        return self._kin[column]

    def family(self, column: int) -> np.ndarray:
        """The nearest columns, and some hundreds of the clusters around, by their leaders."""
        clusters = self.clusters.of(self.kin(column)[:KEPT])[0]
        nearest = self.likest_among(self._bases[column], clusters)[0]
        return np.union1d(nearest, clusters[:: len(clusters) // FAMILY + 1])

    def like(self, bases: np.ndarray, wanted: int) -> np.ndarray:
        """The leaders of the clades that are most like a sequence."""
        return self.clades[self._words.search(bases, wanted)]

    def likest(
        self, bases: np.ndarray, wanted: int = KEPT, near: int | None = None, thorough: bool = True
    ) -> Ranked:
        """The columns that have most of a sequence's words.

        The clade of the column ``near`` is searched whatever its leader is like. Unless
        ``thorough``, the likeliest clades are the only others.
        """
        clades = self._most_alike(bases, self.like(bases, KIN))[0]
        clades = clades if near is None else np.union1d(clades, self._clade[near])
        columns, shares = self.likest_among(bases, self.clusters.of(clades)[0], wanted)
        # A clade holds together over a whole read, and says little about a short stretch.
        if thorough and len(bases) < SHORT and shares.max(initial=0) < ALL_BUT:
            return self.likest_among(bases, self.clusters.of(self.clades[:SCANNED])[0], wanted)
        return columns, shares

    def likest_among(self, bases: np.ndarray, clusters: np.ndarray, wanted: int = KEPT) -> Ranked:
        best = self._most_alike(bases, clusters, max(KEPT, wanted // 3))[0]
        return self._most_alike(bases, self.columns.of(best)[0], wanted)

    def _most_alike(self, bases: np.ndarray, columns: np.ndarray, wanted: int = KEPT) -> Ranked:
        counts = shared_words(bases, self._bases, columns)
        best = np.argsort(-counts, kind="stable")[:wanted]
        return columns[best], counts[best] / max(len(bases) - WORD + 1, 1)


_indexed: WeakKeyDictionary[Dictionary, Branches] = WeakKeyDictionary()


def branches_of(dictionary: Dictionary) -> Branches:
    if dictionary not in _indexed:
        _indexed[dictionary] = Branches(dictionary)
    return _indexed[dictionary]
