"""The records that could have given the variants of several amplicons, and at what price."""

import numpy as np

from bcs_dask.alignment import distance
from bcs_dask.short_reads.amplicons.variants import Amplicon
from bcs_dask.short_reads.genes import Genes, Hits

# All prices are in nats.
FURTHER = 4.5  # for one edit more than the variant's nearest record has; later ones cost less
UNLIKE = 0.7  # likewise for edits that the nearest has too
MISSED = 5.0  # a primer pair fails on a member
UNCOVERED = 1.0  # the record ends before the amplicon, so nothing is known
UNEXPLAINED, A_COPY = 13.0, 5.0  # a variant of no member; one that may be a member's other copy
SLACK = 5  # edits beyond the nearest record
NOMINATED = 300  # records for each variant
COPIES_WITHIN = 0.03  # of a variant's bases


class Candidates:
    """The variants of all amplicons in one list, and each candidate's options among them."""

    def __init__(self, amplicons: list[Amplicon], genes: Genes) -> None:
        self.variants = [variant for amplicon in amplicons for variant in amplicon.variants]
        sizes = [len(amplicon.variants) for amplicon in amplicons]
        self.amplicon_of = np.repeat(np.arange(len(amplicons)), sizes)
        self.records = self._nominated(len(genes.ids))
        self.hits = [genes.search(variant.codes, SLACK, self.records) for variant in self.variants]
        self.takers = [np.searchsorted(self.records, hits.records) for hits in self.hits]
        takers = np.concatenate(self.takers)
        order = np.argsort(takers, kind="stable")
        variants = np.repeat(np.arange(len(self.hits)), list(map(len, self.takers)))[order]
        self.options: tuple[np.ndarray, ...] = (
            np.searchsorted(takers[order], np.arange(len(self.records) + 1)),
            self.amplicon_of[variants],
            variants,
            np.concatenate([_prices(hits) for hits in self.hits]).astype(np.float32)[order],
        )
        spans = genes.spans[self.records]
        # A primer needs its site too, and positions are a little vague.
        between = [amplicon.span for amplicon in amplicons]
        covers = [(spans[:, 0] < first + 20) & (spans[:, 1] > last - 20) for first, last in between]
        self.absences = np.where(np.transpose(covers), MISSED, UNCOVERED).astype(np.float32).copy()
        self.unexplained = np.array(
            [
                A_COPY
                if not variant.is_known and self.nearest(row, range(row)) >= 0
                else UNEXPLAINED
                for row, variant in enumerate(self.variants)
            ]
        )

    def nearest(self, row: int, among: range | np.ndarray) -> int:
        """The variant of the same amplicon that this one could be another copy of, or -1."""
        letters = self.variants[row].letters.encode()
        limit = max(int(COPIES_WITHIN * len(letters)), 1)
        edits = {
            other: distance(letters, self.variants[other].letters.encode(), limit=limit)
            for other in among
            if self.amplicon_of[other] == self.amplicon_of[row]
        }
        best = min(edits, key=edits.__getitem__, default=-1)
        return best if best >= 0 and edits[best] <= limit else -1

    def _nominated(self, count: int) -> np.ndarray:
        """Among a variant's nearest records, those that are near variants of most amplicons."""
        near = [v.hits.records[v.hits.edits <= v.hits.edits[0] + 1] for v in self.variants]
        support = np.zeros((self.amplicon_of[-1] + 1, count))
        for amplicon, variant in zip(self.amplicon_of, self.variants, strict=True):
            hits = variant.hits
            np.maximum.at(support[amplicon], hits.records, 1 / (1 + hits.edits - hits.edits.min()))
        total = support.sum(axis=0)
        best = [records[np.argsort(-total[records], kind="stable")[:NOMINATED]] for records in near]
        return np.unique(np.concatenate(best))


def _prices(hits: Hits) -> np.ndarray:
    if not len(hits.records):
        return np.zeros(0)
    lacking = 1 - hits.compared / hits.compared.max()
    further = (hits.edits - hits.edits[0]).clip(0)
    return (
        FURTHER * np.log2(1 + further) + UNLIKE * np.log2(1 + hits.edits) + 2 * UNCOVERED * lacking
    )
