"""What a comparison says, as the figures that the calibration weighs."""

import math
from functools import cached_property

import numpy as np

from bcs_dask.naming.comparison import Comparison
from bcs_dask.naming.kernels import OF_NOT_COVERED
from bcs_dask.naming.renown import is_named, renown
from bcs_dask.taxonomy.lineage import GENUS, ORDER, SPECIES

# What each of ``kernels.KINDS`` counts against a record. They come from a fit to strains of known
# species, rounded. A base that only the sequence has speaks against all records alike.
_AGAINST_A_RECORD = np.array([1, 0.45, 0.15, 0, 0, 0.65, 0.15, 0.2, 1])
_FOR_A_NEW_TAXON = _AGAINST_A_RECORD + [0, 0, 0, 0.8, 0.3, 0, 0, 0, 0]
# Distances are differences for each base, at the pace of a whole 16S gene.
_CLOSE = 0.006  # records within about this of each other vouch for each other's genus
_LEAST_TRUST = 0.25  # as of a record with three close species of other genera, and none of its own
_LEAST_IN_ORDER = 0.4  # as of one beside two like records of another order
_LEAST = 0.0005  # keeps the logarithm of no distance finite
# Beyond these, it no longer matters how far the next species, or the next higher taxon, is.
_FAR_SPECIES, _FAR_TAXON = 0.03, 0.15
_SURE = 0.99  # the most agreement that counts

OF_A_RECORD = ("distance", "renown", "records of its species", "trust")
OF_A_RANK = (
    "constant",
    "log distance",
    "distance",
    "bases",
    "agreement above",
    "agreement",
    "agreement below",
    "left out",
    "left out below",
    "runner-up below",
    "renown",
    "species in genus",
)


class Evidence:
    def __init__(self, comparison: Comparison) -> None:
        self.comparison, self._taxa = comparison, comparison.taxa
        self._bases = comparison.weight * comparison.pace
        self._between = comparison.between / comparison.pace
        self.differences = comparison.kinds @ _AGAINST_A_RECORD
        self.distances = self.differences / self._bases
        # A short record must not gain by what it lacks, so there its relatives' differences count.
        self.edits = comparison.edits + np.round(comparison.kinds[:, OF_NOT_COVERED])
        self._novelty = comparison.kinds @ _FOR_A_NEW_TAXON / self._bases
        # To the nearest record, with every kind of difference counted, but for one miscall.
        self.plain_distance = max(float(comparison.kinds.sum(axis=1).min()) - 1, 0) / self._bases
        self._renown = np.array([renown(species) for species in comparison.species])
        self._records = np.bincount(self._taxa[SPECIES])[self._taxa[SPECIES]]
        self.is_named = np.array([is_named(species) for species in comparison.species])
        sizes = comparison.reference.species_in_genus
        in_genus = [sizes[names[GENUS]] if names[GENUS] else 1 for names in comparison.lineages]
        self._log_genus_size = np.log(np.maximum(in_genus, 1))
        self._left_out: dict[int, np.ndarray] = {}

    @cached_property
    def trust(self) -> np.ndarray:
        """For each record, the share of the species close to it that are of its genus."""
        return self._agreeing(GENUS, 1 / self._records)

    @cached_property
    def doubts(self) -> np.ndarray:
        """Two for a record amid another order. One amid another genus, unless it has genomes."""
        is_odd = (self.trust < _LEAST_TRUST) & (self._renown == 0)
        for row in np.flatnonzero(is_odd):  # Where many genera mingle, none is out of place.
            genera = np.bincount(self._taxa[GENUS] + 1, self._close[row] / self._records)[1:]
            is_odd[row] = genera.max() >= (1 - _LEAST_TRUST) * genera.sum()
        return np.where(self._agreeing(ORDER, np.ones(len(is_odd))) < _LEAST_IN_ORDER, 2, is_odd)

    @property
    def is_misfiled(self) -> np.ndarray:
        return self.doubts > 0

    @cached_property
    def _close(self) -> np.ndarray:
        """(record, record): from 1 for a like record of another species, down to 0."""
        species = self._taxa[SPECIES]
        return np.exp(-self._between / _CLOSE) * (species[:, None] != species)

    def _agreeing(self, rank: int, weights: np.ndarray) -> np.ndarray:
        taxa = self._taxa[rank]
        weights = weights * (taxa >= 0)
        agreeing = (self._close * (taxa[:, None] == taxa)) @ weights
        return np.where(taxa >= 0, (1 + agreeing) / (1 + self._close @ weights), 1)

    def of_records(self, spread: float) -> np.ndarray:
        """(record, ``OF_A_RECORD``). A distance well under ``spread`` is as good as none."""
        distances = self.distances + spread + 1 / (3 * self._bases)
        return np.column_stack(
            [np.log(distances), self._renown, np.log(self._records), np.log(self.trust)]
        )

    def of_rank(self, rank: int, shares: np.ndarray) -> np.ndarray:
        """``OF_A_RANK``, which says whether the reference has the organism's taxon of this rank.

        ``shares`` are the records' chances of being its nearest kin, if so.
        """
        nearest, below = self.distances.argmin(), min(rank + 1, SPECIES)
        others = (self._taxa[below] != self._taxa[below, nearest]) & (self._taxa[below] >= 0)
        runner_up = self.distances[others].min(initial=self._horizon(below))
        return np.array(
            [
                1,
                self._log(self._novelty[nearest]),
                100 * self._novelty[nearest],
                np.log(self._bases / 1000),
                *(self._agreement(each, shares) for each in (rank - 1, rank, below)),
                *(shares @ self._log(self._when_left_out(each)) for each in (rank, below)),
                self._log(runner_up),
                shares @ self._renown,
                shares @ self._log_genus_size,
            ]
        )

    def _log(self, distance: np.ndarray) -> np.ndarray:
        """Zero at 1 %. A short sequence cannot show a distance of under half a base."""
        return np.log(100 * (distance + 0.5 / self._bases + _LEAST))

    def _agreement(self, rank: int, shares: np.ndarray) -> float:
        """The log odds that two of the likely records have one name at this rank."""
        named = self._taxa[rank] >= 0
        sums = np.bincount(self._taxa[rank, named], shares[named])
        same = float(sums @ sums / (sums.sum() ** 2 + 1e-300))
        same = min(max(same, 1 - _SURE), _SURE)
        return math.log(same / (1 - same))

    def _when_left_out(self, rank: int) -> np.ndarray:
        """How far each record would be from the reference, if that lacked its taxon."""
        if rank not in self._left_out:
            taxa = self._taxa[rank]
            others = np.where((taxa[:, None] != taxa) & (taxa >= 0), self._between, 1)
            self._left_out[rank] = others.min(axis=1).clip(max=self._horizon(rank))
        return self._left_out[rank]

    def _horizon(self, rank: int) -> float:
        return _FAR_SPECIES if rank == SPECIES else _FAR_TAXON
