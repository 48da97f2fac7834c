"""Which records to try next, for the reads that the members so far explain badly."""

from collections import defaultdict

import numpy as np

from bcs_dask.short_reads.fragments.pieces import Pieces
from bcs_dask.short_reads.genes import UNCOMPARED, Genes
from bcs_dask.short_reads.kernels import words

ASKED = 400  # reads of each kind that are looked up in a round
COMPARED, SLACK = 60, 3  # records for each read, and edits beyond the nearest
OFFERED = 60  # records in a round
TRIES = 2  # for one record


class Pursuit:
    def __init__(self, pieces: Pieces, genes: Genes) -> None:
        self.pieces, self.genes = pieces, genes
        reads = pieces.reads
        index = (genes.words, genes.directory)
        seen = words.count_words(reads.bases, reads.lengths, pieces.piece_counts, *index)
        # A word that was seen once or twice may be an error, so it is still partly missing.
        self.missing = words.mean_by_record(
            1 / (1 + seen) ** 2, genes.lists, genes.entry_records, len(genes.ids)
        )
        self._by_promise = np.argsort(self.missing, kind="stable")
        self._tries = np.zeros(len(genes.ids), int)
        self._hopeless = np.zeros(len(reads), bool)
        self._random = np.random.default_rng(0)

    def offers(self, kinds: list[np.ndarray], fewest_edits: np.ndarray) -> list[int]:
        """Records that fit some of these pieces better. Of close relatives, one at a time."""
        wanted: dict[int, list[set[int]]] = defaultdict(list)
        for rows in kinds:
            for row in self._random.permutation(rows[~self._hopeless[rows]])[:ASKED]:
                codes = self.pieces.reads.codes(row)
                hits = self.genes.search(codes, SLACK, self._by_promise, COMPARED)
                edits = hits.edits + (UNCOMPARED * (len(codes) - hits.compared)).astype(int)
                better = hits.records[edits < fewest_edits[row]]
                better = better[self._tries[better] < TRIES]
                if len(better):
                    wanted[better[self.missing[better].argmin()]].append(
                        set(hits.records[edits <= edits.min() + SLACK].tolist())
                    )
                else:
                    self._hopeless[row] = True
        taken: list[int] = []
        for record in sorted(wanted, key=lambda record: self.missing[record]):
            served = sum(not near.isdisjoint(taken) for near in wanted[record])
            if 2 * served < len(wanted[record]) and len(taken) < OFFERED:
                taken.append(record)
        self._tries[taken] += 1
        return taken
