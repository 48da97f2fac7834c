"""The dictionary for short reads: whole genes, with an index of their words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bcs_dask.dictionary.arrays import Records
from bcs_dask.fastq.reads import UNKNOWN, Reads
from bcs_dask.naming.reference import Reference
from bcs_dask.reference.letters import reverse_complement, to_codes, to_letters
from bcs_dask.short_reads.far_genes import FEW_ANCHORS, shifts_at, sites_in
from bcs_dask.short_reads.kernels import words

LEAST_IDENTITY = 0.7  # to a record, for a sequence to be this gene at all
COMPARED = 1500  # records that are aligned in one search, at most
NEAREST = 20  # and if only the nearest is wanted
GAP, GAP_LENGTH = 5, 10  # a run of this code stands for the stretch between two mates
APART = 6  # edits by which the record nearest to both mates may miss the one nearest to either
UNCOMPARED = 0.1  # edits that a base is taken to hide if the record lacks it
USUAL_GUIDE, ITS_LENGTH = "Escherichia coli", 1542  # positions in 16S are counted along this


class Hits(NamedTuple):
    """The records near a sequence, nearest first."""

    records: np.ndarray
    edits: np.ndarray
    compared: np.ndarray  # bases that both have
    first_edit: np.ndarray  # where in the sequence a base differs; -1 if none does
    last_edit: np.ndarray


@dataclass(frozen=True, eq=False)
class Genes:
    """A position is counted along one guide gene, so that it means the same in all records."""

    ids: Sequence[str]
    species: Sequence[str]
    genera: Sequence[str]
    lineages: Sequence[str]
    bases: np.ndarray  # all genes end to end, on one strand
    starts: np.ndarray  # (record + 1,)
    spans: np.ndarray  # (record, 2): the positions of its ends
    words: np.ndarray  # (word,), rising
    directory: np.ndarray  # where the words with the same upper bits start
    positions: np.ndarray  # (word,)
    lists: np.ndarray  # (word + 1,): where each word's entries start
    entry_records: np.ndarray
    entry_places: np.ndarray

    @classmethod
    def indexed(
        cls, names: Sequence[Sequence[str]], bases: np.ndarray, starts: np.ndarray
    ) -> "Genes":
        """``names`` are the ids, species, genera and lineages."""
        guide = _guide(names[1], np.diff(starts))
        bases = bases.copy()
        along = bases[starts[guide] : starts[guide + 1]].copy()
        entries, spans, shared = words.lay_along(bases, starts, along)
        sites, firsts = sites_in(along), np.searchsorted(entries[1], np.arange(len(starts)))
        for record in np.flatnonzero(shared < FEW_ANCHORS) if sites else ():
            own = entries[:, firsts[record] : firsts[record + 1]]
            shifts = shifts_at(own[2], sites_in(bases[starts[record] : starts[record + 1]]), sites)
            if len(shifts):
                own[3] = own[2] + shifts
        origin = int(np.quantile(spans[:, 0], 0.02))  # the guide itself may lack the gene's start
        keys = np.sort(entries[0].astype(np.int64) << 32 | np.arange(entries.shape[1]))
        order, found = keys.astype(np.uint32), (keys >> 32).astype(np.int32)
        lists = np.flatnonzero(np.diff(found, prepend=-1, append=-1))
        sums = np.add.reduceat(entries[3, order], lists[:-1], dtype=np.int64)
        lines = np.arange(0, words.INDEXED_BELOW + 1, 1 << words.DIRECTORY_SHIFT)
        ids, species, genera, lineages = names
        return cls(
            ids, species, genera, lineages, bases, starts, spans - origin,
            words=found[lists[:-1]],
            directory=np.searchsorted(found[lists[:-1]], lines).astype(np.int32),
            positions=np.round(sums / np.diff(lists)).astype(np.int32) - origin,
            lists=lists,
            entry_records=entries[1, order],
            entry_places=entries[2, order],
        )  # fmt: skip

    @cached_property
    def for_naming(self) -> Reference:
        def alike(codes: np.ndarray) -> np.ndarray:
            index = (self.words, self.directory, self.lists, self.entry_records)
            return words.vote_by_rare_words(codes, *index, len(self.ids))

        names = Records(self.ids, self.species, self.genera, self.lineages)
        return Reference(names, self.bases, self.starts[:-1], self.starts[1:], alike)

    @cached_property
    def length(self) -> int:
        """The position at which nearly all genes have ended."""
        return int(np.quantile(self.spans[:, 1], 0.95))

    def gene(self, record: int) -> np.ndarray:
        return self.bases[self.starts[record] : self.starts[record + 1]]

    def locate(self, reads: Reads) -> tuple[np.ndarray, np.ndarray]:
        """Each read's strand (1, -1, or 0 if it is not this gene), and where its 5' end lies."""
        return words.locate(reads.bases, reads.lengths, self.words, self.directory, self.positions)

    def search(
        self, query: np.ndarray, slack: int, among: np.ndarray | None = None, most: int = COMPARED
    ) -> Hits:
        """The nearest records, and those up to half as far again plus ``slack`` edits.

        ``among`` limits the records, and orders those that share equally many words.
        """
        votes, seeds = self._vote(query)
        if among is None:
            among = np.flatnonzero(votes >= max(votes.max() / 2, 1))
        else:
            among = among[votes[among] > 0]
        if len(among) > most:
            among = among[votes[among] >= np.partition(votes[among], -most)[-most]]
        chosen = among[np.argsort(-votes[among], kind="stable")[:most]]
        if GAP in query:
            one, *_, other = np.split(query, np.flatnonzero(query == GAP) + 1)
            found = self._compare_ends(one[:-1], other, chosen, slack + APART)
        else:
            found = self._compare(query, chosen, seeds, slack)
        edits, compared = found[:, 0], found[:, 1]
        fits = (edits >= 0) & (edits <= (1 - LEAST_IDENTITY) * compared)
        rows = np.flatnonzero(fits & (2 * compared >= np.count_nonzero(query < UNKNOWN)))
        rows = rows[np.argsort(edits[rows] - UNCOMPARED * compared[rows], kind="stable")]
        return Hits(chosen[rows], *found[rows].T)

    def search_letters(self, letters: bytes) -> Hits:
        """The nearest records alone."""
        return self.search(to_codes(letters), 0, most=NEAREST)

    def nearest_to(self, read: bytes) -> Iterator[bytes]:
        """The nearest record, on the read's strand. Yields nothing if no record is near."""
        for turned in (bytes, reverse_complement):
            for record in self.search_letters(turned(read)).records[:1]:
                yield turned(to_letters(self.gene(record)))

    def words_found(self, reads: Reads) -> np.ndarray:
        """How many words of the index each read has, on either strand."""
        return words.count_found(reads.bases, reads.lengths, self.words, self.directory)

    def compare_stretches(self, stretches: Sequence[np.ndarray]) -> np.ndarray:
        """For each record, the edits and the bases compared over the stretches that it is near."""
        totals = np.zeros((2, len(self.ids)), int)
        everything = np.arange(len(self.ids)) if len(self.ids) <= COMPARED else None
        for stretch in stretches:
            hits = self.search(stretch, APART if everything is None else len(stretch), everything)
            totals[:, hits.records] += hits.edits, hits.compared
        return totals

    def _vote(self, query: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        index = (self.words, self.directory, self.lists, self.entry_records)
        return words.vote(query, *index, len(self.ids))

    def _compare(
        self, query: np.ndarray, chosen: np.ndarray, seeds: np.ndarray, slack: int
    ) -> np.ndarray:
        limit = int((1 - LEAST_IDENTITY) * len(query))
        genes = (self.entry_places, self.bases, self.starts)
        return words.compare(query, chosen, seeds, *genes, limit, slack)

    def _compare_ends(
        self, one: np.ndarray, other: np.ndarray, chosen: np.ndarray, slack: int
    ) -> np.ndarray:
        """For mates that do not meet. Edits are placed as in the two with a gap between them."""
        found = np.full((2, len(chosen), 4), -1)
        for part, table in zip((one, other), found, strict=True):
            votes, seeds = self._vote(part)
            seeded = votes[chosen] > 0
            table[seeded] = self._compare(part, chosen[seeded], seeds, slack)
        places = found[:, :, 2:]
        places[1][places[1] >= 0] += len(one) + GAP_LENGTH
        first = np.where(places[0, :, 0] >= 0, places[0, :, 0], places[1, :, 0])
        both = np.column_stack([found[:, :, :2].sum(axis=0), first, places[:, :, 1].max(axis=0)])
        return np.where(found[:, :, :1].min(axis=0) >= 0, both, -1)


def _guide(species: Sequence[str], lengths: np.ndarray) -> int:
    """The record along which positions are counted: one that is whole, but no more."""
    usual = [row for row, name in enumerate(species) if name == USUAL_GUIDE]
    if usual:
        return min(usual, key=lambda row: abs(lengths[row] - ITS_LENGTH))
    return int(np.argsort(lengths, kind="stable")[int(0.9 * (len(lengths) - 1))])
