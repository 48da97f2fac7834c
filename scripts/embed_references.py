"""Make the files of bcs_dask/reference/data from NCBI's.

    pip install taxoniq
    python scripts/embed_references.py FOLDER

FOLDER has the FASTA files named below, and the bacteria's table of lineages. The others' lineages
come from NCBI's taxonomy, as the package taxoniq holds it. Raise RECIPE_VERSION afterwards.
"""

import lzma
import re
import shutil
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from bcs_dask.embedded import EMBEDDED, EMBEDDED_ITS
from bcs_dask.reference import shipped
from bcs_dask.reference.fasta import Record, read_references
from bcs_dask.reference.fasta_entries import read_entries
from bcs_dask.reference.letters import BASES
from bcs_dask.reference.primers import COMMON_PRIMERS, Primer, resolve_primer
from bcs_dask.reference.sites import read_from_site
from bcs_dask.taxonomy.lineage import (
    DOMAIN,
    FAMILY,
    GENUS,
    PHYLUM,
    RANKS,
    SPECIES,
    join_lineage,
    split_lineage,
)
from bcs_dask.taxonomy.names import binomial, genus_of

BACTERIA, ARCHAEA, ORGANELLES, _ = shipped.SETS[EMBEDDED]
(FUNGI,) = shipped.SETS[EMBEDDED_ITS]
TAXON_IDS = {"Archaea": 2157, "Fungi": 4751}
HOSTS = {"Homo": "human", "Mus": "mouse", "Rattus": "rat", "Bos": "cattle", "Sus": "pig"}
HOSTS |= {"Gallus": "chicken", "Danio": "zebrafish"}
BACTERIAL_PROBES, ARCHAEAL_PROBES, FUNGAL_PROBES = 64, 4, 256
FROM_PHYLA = 16  # the largest phyla each get a probe, whatever the size of their families


def main(folder: Path) -> None:
    for name in (BACTERIA, ARCHAEA, FUNGI):
        shutil.copyfile(folder / shipped.fasta_of(name).name, shipped.fasta_of(name))
    write_table(BACTERIA, bacteria(folder))
    write_table(ARCHAEA, from_ncbi(ARCHAEA, "Archaea"))
    write_table(FUNGI, from_ncbi(FUNGI, "Fungi"))
    organelles = [*named_organelles(folder), *hosts(folder)]
    write_fasta(ORGANELLES, organelles)
    write_table(ORGANELLES, organelles)
    for gene, probes in ((EMBEDDED, probes_of_16s()), (EMBEDDED_ITS, probes_of_its())):
        write_fasta(shipped.PROBES[gene], probes)
        write_table(shipped.PROBES[gene], probes)


def write_table(name: str, records: Iterable[Record]) -> None:
    rows = [f"{record.id}\t{record.lineage}\n" for record in records]
    shipped.table_of(name).write_bytes(
        lzma.compress("".join(["Feature ID\tTaxon\n", *rows]).encode())
    )
    print(f"{name}: {len(rows):,} records, {sum('p__;' in row for row in rows)} without a phylum")


def write_fasta(name: str, records: Iterable[Record]) -> None:
    text = "".join(f">{record.title}\n{record.sequence}\n" for record in records)
    shipped.fasta_of(name).write_bytes(lzma.compress(text.encode()))


def record_of(title: str, sequence: str, names: Sequence[str]) -> Record:
    key = title.split()[0]
    return Record(key, sequence, names[SPECIES], names[GENUS], join_lineage(names), title)


def bacteria(folder: Path) -> list[Record]:
    """The table's lineages, with each species filed under the genus that its name gives.

    NCBI keeps a name in its old genus until a new one is published, as for some Pelomonas.
    """
    with lzma.open(folder / shipped.table_of(BACTERIA).name, "rt", encoding="utf-8") as table:
        given = dict(line.rstrip("\n").split("\t") for line in table)
    lineages = {key: list(split_lineage(text)) for key, text in given.items()}
    for names in lineages.values():
        names[GENUS] = re.sub(r" \(.*", "", names[GENUS])  # the authors, after a homonym
        own = genus_of(names[SPECIES])
        if own.startswith("["):  # It lies outside that genus, and may have been put in another.
            names[GENUS] = "" if own.strip("[]") == names[GENUS] else names[GENUS]
        elif own and own.split()[-1] != names[GENUS].removeprefix("Candidatus "):
            names[GENUS] = own
    above = {n[GENUS]: n[:GENUS] for n in lineages.values() if n[PHYLUM] and n[GENUS]}
    for names in lineages.values():
        if not names[PHYLUM]:
            names[:GENUS] = above.get(names[GENUS], names[:GENUS])
    entries = read_entries(shipped.fasta_of(BACTERIA))
    return [record_of(title, bases, lineages[title.split()[0]]) for title, bases in entries]


def from_ncbi(name: str, domain: str) -> Iterator[Record]:
    """Each record keeps the species of its title, under the ranks that NCBI has above it."""
    above = dict(ranks_above_names(domain))
    for title, sequence in read_entries(shipped.fasta_of(name)):
        organism = title.split(maxsplit=1)[1].removeprefix("UNVERIFIED: ")
        species = binomial(organism) or " ".join(organism.split()[:2])  # as Colletotrichum ti
        genus = genus_of(species) or species.split()[0]
        genus = "" if genus.startswith("[") else genus
        higher = above.get(genus) or above.get(species) or ("",) * (GENUS - PHYLUM)
        yield record_of(title, sequence, (domain, *higher, genus, species))


def ranks_above_names(domain: str) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Phylum to family for each genus and species. A fish may share a name, so walk the domain."""
    import taxoniq

    waiting = [(taxoniq.Taxon(TAXON_IDS[domain]), {})]
    while waiting:
        taxon, ranks = waiting.pop()
        rank, name = taxon.rank.name, taxon.scientific_name
        if rank in ("genus", "species"):
            yield name, tuple(ranks.get(each, "") for each in RANKS[PHYLUM:GENUS])
        if rank != "species" and not name.startswith(("unclassified", "environmental")):
            try:
                waiting += [(child, {**ranks, rank: name}) for child in taxon.child_nodes]
            except taxoniq.NoValue:
                continue


def named_organelles(folder: Path) -> Iterator[Record]:
    """So few records cannot tell the host. Every rank names the organelle, as any may be shown."""
    for title, sequence in read_entries(folder / shipped.fasta_of(ORGANELLES).name):
        source, kind = title.split(maxsplit=1)
        key = source.split("::")[-1].split("/")[0]
        group = "Chloroplast" if kind == "chloroplast" else "Mitochondria"
        species = group if kind == "chloroplast" else f"{group} ({kind.split()[0]})"
        yield record_of(f"{key} {kind}", sequence, ("Eukaryota", *[group] * GENUS, species))


def hosts(folder: Path) -> Iterator[Record]:
    """The mitochondria of the animals that samples are usually taken from."""
    for title, sequence in read_entries(folder / "host-mitochondria.fasta"):
        source, genus, epithet, *_ = title.split()
        key = source.partition(":")[0].replace("|", "")
        names = ("Eukaryota", *["Mitochondria"] * GENUS, f"Mitochondria ({HOSTS[genus]})")
        yield record_of(f"{key} {genus} {epithet} mitochondrion", sequence, names)


def probes_of_16s() -> list[Record]:
    def of_domain(domain: str) -> list[Record]:
        return [record for record in records if split_lineage(record.lineage)[DOMAIN] == domain]

    records = read_references([EMBEDDED])
    inner = [resolve_primer(name) for name in ("515F", "1492R")]
    organelles = [
        r for r in of_domain("Eukaryota") if is_whole(r, COMMON_PRIMERS[:1] + tuple(inner))
    ]
    return [
        *diverse(of_domain("Bacteria"), COMMON_PRIMERS, BACTERIAL_PROBES),
        *diverse(of_domain("Archaea"), inner, ARCHAEAL_PROBES),
        *{record.species: record for record in organelles}.values(),
    ]


def probes_of_its() -> list[Record]:
    outer = [resolve_primer(name) for name in ("ITS1", "ITS4")]
    return diverse(read_references([EMBEDDED_ITS]), outer, FUNGAL_PROBES)


def diverse(records: Sequence[Record], primers: Sequence[Primer], count: int) -> list[Record]:
    """One whole gene from each of the largest families, and from each of the largest phyla."""
    families: dict[tuple[str, str], list[Record]] = {}
    phyla: Counter[str] = Counter()
    for record in records:
        names = split_lineage(record.lineage)
        if names[PHYLUM] and names[FAMILY]:
            families.setdefault((names[PHYLUM], names[FAMILY]), []).append(record)
            phyla[names[PHYLUM]] += 1
    by_size = sorted(families, key=lambda family: -len(families[family]))
    largest_of_phyla = [
        next(family for family in by_size if family[0] == phylum)
        for phylum, _ in phyla.most_common(FROM_PHYLA)
    ]
    chosen: list[Record] = []
    for family in dict.fromkeys(largest_of_phyla + by_size):
        genera = Counter(record.genus for record in families[family])
        typical_first = sorted(families[family], key=lambda record: -genera[record.genus])
        if whole := next((r for r in typical_first if is_whole(r, primers)), None):
            chosen.append(whole)
        if len(chosen) == count:
            break
    return chosen


def is_whole(record: Record, primers: Sequence[Primer]) -> bool:
    sequence = record.sequence.encode()
    return set(record.sequence) <= set(BASES) and all(
        read_from_site(sequence, primer) for primer in primers
    )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    main(Path(sys.argv[1]))
