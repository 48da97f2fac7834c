"""A reference from which taxa are left out, so that its own records have a known answer."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bcs_dask.alignment import best_ends
from bcs_dask.naming.reference import Reference
from bcs_dask.reference.fasta import Record
from bcs_dask.short_reads.gene_store import genes_of
from bcs_dask.taxonomy.lineage import FAMILY, SPECIES, split_lineage

FIRST_READ_AFTER = b"GCCTAACACATGCAAG"  # where a read from 27F becomes legible
V4_AFTER = b"GTGCCAGCMGCCGCGGTAA"
WHOLE, READ, V4 = 1370, 700, 253


def regions_of(sequence: str) -> dict[str, str]:
    """The stretches of a 16S gene that labs read. Of a shorter gene, all of it."""

    def after(site: bytes, letters: str) -> int:
        return next(iter(best_ends(site, letters.encode(), "infix", limit=3, iupac=True)[1]), 0)

    gene = sequence[after(FIRST_READ_AFTER, sequence[:200]) :][:WHOLE]
    regions = {"whole": gene, "from 27F": gene[:READ], "from 1492R": gene[-READ:]}
    if start := after(V4_AFTER, gene):
        regions["V4"] = gene[start : start + V4]
    return regions


class Taxonomy:
    def __init__(self, records: Sequence[Record]) -> None:
        self.records, self.genes = records, genes_of(records)
        self.reference = self.genes.for_naming
        self.lineages = [split_lineage(record.lineage) for record in records]
        # (rank, record): a number for each name, and 0 for none
        self.taxa = np.array(
            [
                np.unique(["", *names], return_inverse=True)[1][1:]
                for names in zip(*self.lineages, strict=True)
            ]
        )
        self._genera = np.array([record.genus for record in records], object)
        self._first_of_species = np.unique([0, *self.taxa[SPECIES]], return_index=True)[1] - 1

    def only(self, kept: np.ndarray) -> Reference:
        """The reference in which only these records are found."""
        reference = replace(self.reference, alike=lambda codes: self.reference.alike(codes) * kept)
        one_of_each = self._first_of_species[np.unique(self.taxa[SPECIES, kept])]
        sizes = Counter(self._genera[one_of_each].tolist())
        # The pace is the gene's, and would take long to measure again for each trial.
        vars(reference).update(species_in_genus=sizes, _congeners=self.reference._congeners)
        return reference

    def deepest(self, record: int, kept: np.ndarray) -> int:
        """The deepest rank at which a kept record is of this one's taxon, or -1."""
        own = self.taxa[:, [record]]
        shared = ((self.taxa == own) & kept & (own > 0)).any(axis=1)
        return max(np.flatnonzero(shared).tolist(), default=-1)

    def left_out(
        self, deepest: int, count: int, rng: np.random.Generator
    ) -> Iterator[tuple[int, np.ndarray]]:
        """Records, each with what is kept if the reference has its taxa only down to this rank.

        At the species, only the record itself goes. Small taxa are drawn about as often as large.
        """
        taxa = self.taxa[min(deepest + 1, SPECIES)]
        sizes = np.bincount(taxa)[taxa]
        fit = (self.taxa > 0).all(axis=0) & ((sizes > 1) | (deepest < SPECIES))
        odds = fit / sizes ** (1 if deepest >= FAMILY else 0.7)
        for record in rng.choice(len(taxa), min(count, fit.sum()), False, odds / odds.sum()):
            goes = taxa == taxa[record] if deepest < SPECIES else np.arange(len(taxa)) == record
            yield int(record), ~goes
