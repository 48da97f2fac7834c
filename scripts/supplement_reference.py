"""Add strains to the embedded reference, where a well-known species' own records mislead.

    python -m scripts.supplement_reference STRAINS.fasta

RefSeq has a species' type strain, often as read decades ago, and the strains that labs meet may be
nearer to another species' record. Each header is a GenBank accession, "genome" or "isolate", and
the species. Raise RECIPE_VERSION afterwards.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from bcs_dask.embedded import EMBEDDED
from bcs_dask.naming.comparison import Stretch, compare
from bcs_dask.naming.evidence import Evidence
from bcs_dask.naming.kernels import KINDS
from bcs_dask.naming.reference import Reference
from bcs_dask.reference import shipped
from bcs_dask.reference.fasta import Record, shipped_records
from bcs_dask.reference.fasta_entries import read_entries
from bcs_dask.short_reads.gene_store import genes_of
from bcs_dask.taxonomy.rrndb import genomes_of_species
from bcs_dask.variants.overlap import edits_in_overlap
from scripts.embed_references import write_fasta, write_table

WELL_KNOWN = 5  # finished genomes of the species
ALIKE = 2  # edits within which one strain vouches for another, or stands in for it
MOST_ADDED = 4  # to one species
CLEARLY_OWN = 3  # differences by which a strain's own species should be nearer than any other
# A strain that is so many differences nearer to another species is probably of that one.
MISNAMED = 4
MISCALLS = 1  # differences from its nearest record that a strain may have, of these kinds:
SUSPECT = ("sequence alone, at a constant site", "lone gap")


def edits(one: str, other: str) -> int:
    return edits_in_overlap(one.encode(), other.encode()).total


def margin(sequence: str, species: str, reference: Reference) -> float | None:
    """How much nearer it is to its own species than to others. None if it looks miscalled."""
    comparison = compare([Stretch(sequence, reference)])
    if comparison is None or set(sequence) - set("ACGT"):
        return None
    own = np.array(comparison.species) == species
    miscalls = comparison.kinds[0, [KINDS.index(kind) for kind in SUSPECT]].sum()
    if own.all() or not own.any() or miscalls > MISCALLS:
        return None
    differences = Evidence(comparison).differences
    return differences[~own].min() - differences[own].min()


def supplement(records: list[Record], strains: str) -> Iterator[Record]:
    reference, genomes = genes_of(records).for_naming, genomes_of_species()
    example = {record.species: record for record in records}
    by_species = defaultdict(list)
    for title, sequence in read_entries(strains):
        key, kind, species = title.split(maxsplit=2)
        if species in example and genomes.get(species, 0) >= WELL_KNOWN:
            by_species[species].append((kind != "genome", key, sequence))
    for species, own in sorted(by_species.items()):
        added = [record.sequence for record in records if record.species == species]
        room = len(added) + MOST_ADDED
        for is_isolate, key, sequence in sorted(own):
            # Accessions that differ only in their last digits come from one lab.
            others = (its for _, other, its in own if other[:-3] != key[:-3])
            is_vouched = not is_isolate or any(edits(sequence, its) <= ALIKE for its in others)
            is_new = len(added) < room and all(edits(sequence, its) >= ALIKE for its in added)
            lead = margin(sequence, species, reference) if is_vouched and is_new else None
            if lead is not None and -MISNAMED < lead < CLEARLY_OWN:
                added.append(sequence)
                like, title = example[species], f"{key} {species} 16S ribosomal RNA gene"
                yield Record(key, sequence, species, like.genus, like.lineage, title)


def main(strains: str) -> None:
    names = [name for name in shipped.SETS[EMBEDDED] if name != shipped.FURTHER_STRAINS]
    found = list(supplement([r for name in names for r in shipped_records(name)], strains))
    write_fasta(shipped.FURTHER_STRAINS, found)
    write_table(shipped.FURTHER_STRAINS, found)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    main(sys.argv[1])
