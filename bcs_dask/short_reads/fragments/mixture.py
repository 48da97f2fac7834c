"""The likeliest shares of a few sequences, given every fragment's chance under each."""

import numpy as np
from scipy import sparse

from bcs_dask.short_reads.fragments.pieces import Pieces, Strain

# All in nats.
MOST_FROM_ONE = 16.0  # what one fragment can say for a member, so that no few decide
MEMBER, CHANGE = 30.0, 3.0  # a member must gain this, and this for each change to its record
ITERATIONS = 25
_FLOOR = np.exp(-MOST_FROM_ONE)


class Mixture:
    """``chances`` is (fragment, strain), relative to the fragment's best strain."""

    def __init__(self, pieces: Pieces, strains: list[Strain]) -> None:
        self.pieces, self.strains = pieces, strains
        count = len(pieces.counts)
        self.best_nats = np.full(len(pieces.reads), np.inf, np.float32)  # of each piece
        for strain in strains:
            self.best_nats[strain.rows] = np.minimum(self.best_nats[strain.rows], strain.nats)
        # Two mates are two pieces of evidence. One that fits nothing says nothing.
        fitting = np.bincount(pieces.fragment_of, np.isfinite(self.best_nats), count)
        columns, most = [], np.zeros(count)
        for strain in strains:
            leads = MOST_FROM_ONE - (strain.nats - self.best_nats[strain.rows])
            near = leads > 0
            total = np.bincount(pieces.fragment_of[strain.rows[near]], leads[near], count)
            columns.append((rows := np.flatnonzero(total), total[rows]))
            most = np.maximum(most, total)
        usual = np.median(lengths := self.lengths)
        columns = [
            (rows[kept], np.exp(lead[kept]) * usual / length)
            for (rows, total), length in zip(columns, lengths, strict=True)
            for lead in [total - most[rows]]
            for kept in [lead > -MOST_FROM_ONE]
        ]
        rows, values = (np.concatenate(parts) for parts in zip(*columns, strict=True))
        ends = np.cumsum([0, *(len(rows) for rows, _ in columns)])
        self.chances = sparse.csc_array((values, rows, ends), (count, len(strains)))
        self.counts = pieces.counts * (fitting > 0)
        self.shares = np.array([strain.share or 0.1 / len(strains) for strain in strains])

    @property
    def lengths(self) -> np.ndarray:
        """The places at which a fragment of each strain can start, where the sample has any."""
        coverage = self.pieces.coverage
        covered = np.flatnonzero(coverage > 0.02 * coverage.max())
        starts = np.array([strain.start for strain in self.strains])
        ends = starts + [len(strain.gene) for strain in self.strains]
        # The gene may go on beyond the positions of the coverage.
        first = -np.inf if covered[0] < 30 else covered[0]
        last = np.inf if covered[-1] > len(coverage) - 30 else covered[-1]
        return np.maximum(np.minimum(ends, last) - np.maximum(starts, first), 100)

    def settle(self, iterations: int = ITERATIONS) -> None:
        """Expectation and maximisation, whose steps keep the shares non-negative."""
        for _ in range(iterations):
            self.shares *= self.chances.T @ (self.counts / self._totals())
            self.shares = np.maximum(self.shares / max(self.shares.sum(), 1e-300), 1e-12)
        for strain, share in zip(self.strains, self.shares, strict=True):
            strain.share = share

    def prune(self) -> np.ndarray:
        """Drop each strain that the others can replace. Gives the nats that each has to spare."""
        while True:
            self.settle()
            worth, heirs = self._worth()
            needed = MEMBER + CHANGE * np.array([strain.changes for strain in self.strains])
            kept, settled = np.ones(len(worth), bool), np.zeros(len(worth), bool)
            for index in np.argsort(worth - needed):
                heir = heirs[index]
                if worth[index] < needed[index] and kept[heir] and not settled[index]:
                    kept[index], settled[heir] = heir == index, True
                    self.shares[heir] += self.shares[index] * (heir != index)
            if kept.all():
                return worth - needed
            self.strains = [strain for strain, keep in zip(self.strains, kept, strict=True) if keep]
            self.chances, self.shares = self.chances[:, np.flatnonzero(kept)], self.shares[kept]

    def posterior(self) -> sparse.csc_array:
        """(fragment, strain): the chance that it came from that strain."""
        return sparse.csc_array(self.chances * self.shares / self._totals()[:, None])

    def _totals(self) -> np.ndarray:
        return self.chances @ self.shares + _FLOOR / len(self.strains)

    def _worth(self) -> tuple[np.ndarray, np.ndarray]:
        """The nats lost if each strain's share went to the strain most like it, and that heir."""
        totals, count = self._totals(), len(self.strains)
        if count == 1:
            return np.array([MOST_FROM_ONE * self.counts.sum()]), np.zeros(1, int)
        likeness = ((self.posterior() * self.counts[:, None]).T @ self.chances).toarray()
        np.fill_diagonal(likeness, -1)
        heirs, worth = likeness.argmax(axis=1), np.zeros(count)
        for index, heir in enumerate(heirs):
            rows, own = column(self.chances, index)
            share, theirs = self.shares[index], np.zeros(len(totals))
            heir_rows, heir_chances = column(self.chances, heir)
            theirs[heir_rows] = heir_chances
            left = np.maximum(1 - share * own / totals[rows], _FLOOR / count / totals[rows])
            # Or to all the others alike, if no one strain is its twin.
            to_all = -self.counts[rows] @ np.log(left) + self.counts.sum() * np.log1p(
                -min(share, 0.999)
            )
            theirs[rows] -= own
            changed = np.flatnonzero(theirs)
            after = np.maximum(totals[changed] + share * theirs[changed], _FLOOR / count)
            to_heir = self.counts[changed] @ np.log(totals[changed] / after)
            worth[index] = min(to_heir, to_all)
        return worth, heirs


def column(matrix: sparse.csc_array, index: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows and the values of one column."""
    entries = slice(matrix.indptr[index], matrix.indptr[index + 1])
    return matrix.indices[entries], matrix.data[entries]
