"""The members and the files of a plate of short reads."""

import numpy as np

from bcs_dask.batch.dictionaries.choice import ReferenceChoice
from bcs_dask.batch.dictionaries.delivery import delivered
from bcs_dask.batch.short_reads import deliver_genes
from bcs_dask.batch.short_reads_members import MemberGenes
from bcs_dask.errors import UsageError
from bcs_dask.reference.fasta import Record
from bcs_dask.reference.letters import reverse_complement, to_codes, to_letters
from bcs_dask.short_reads.gene_store import open_genes
from bcs_dask.short_reads.genes import Genes
from bcs_dask.simulate.communities import whole_genes
from bcs_dask.simulate.plate import Well
from bcs_dask.simulate.plate_members import Ingredient
from bcs_dask.simulate.reads import Library

NEARLY_ALL = 0.95  # of the bases that any record was compared over


def gene_ingredients(
    choice: ReferenceChoice, library: Library, count: int, rng: np.random.Generator
) -> list[Ingredient]:
    """The known members or else ``count`` species of the reference, each with its whole gene."""
    members = MemberGenes(choice).of_sample() or _random_members(choice, library, count, rng)
    genes, pool = open_genes(delivered(deliver_genes(None, choice))), []
    for name, records in members.items():
        usable = [r.sequence.encode() for r in records if library.reaches(r.sequence.encode())]
        if not usable:
            raise UsageError(
                f"No primer pair of --reads {library.design} binds the member {name!r}. Give its "
                "whole 16S gene, or use --reads fragments."
            )
        gene = max(usable, key=len)
        species = sorted(_nearest_species(library.stretches(gene), genes), key=name.__ne__)
        pool.append(Ingredient(name, tuple(species or [name]), to_codes(gene)))
    if not pool:
        raise UsageError("The 16S primers bind no record of the reference. Use --reads fragments.")
    return pool


def well_reads(well: Well, library: Library, rng: np.random.Generator) -> list[bytes]:
    return library.fastq([to_letters(m.bases) for m in well.members], well.fractions, rng)


def _random_members(
    choice: ReferenceChoice, library: Library, count: int, rng: np.random.Generator
) -> dict[str, list[Record]]:
    """Each from another genus."""
    records, chosen = whole_genes(choice.read_records()), dict[str, Record]()
    for record in map(records.__getitem__, rng.permutation(len(records))):
        if len(chosen) < count and library.reaches(record.sequence.encode()):
            chosen.setdefault(record.genus or record.species, record)
    return {record.species: [record] for record in chosen.values()}


def _nearest_species(stretches: list[bytes], genes: Genes) -> list[str]:
    """By edit distance over what is read, so the solver has no say in the truth."""
    both = [*stretches, *map(reverse_complement, stretches)]
    edits, compared = genes.compare_stretches([to_codes(stretch) for stretch in both])
    near = np.flatnonzero(compared >= max(NEARLY_ALL * compared.max(), 1))
    fewest = edits[near].min(initial=edits.max())
    return sorted({genes.species[record] for record in near[edits[near] == fewest]})
