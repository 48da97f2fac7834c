"""Reference sequences with their names, from FASTA files and taxonomy tables."""

import hashlib
import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from bcs_dask.embedded import EMBEDDED, EMBEDDED_ITS
from bcs_dask.errors import UsageError
from bcs_dask.reference import shipped
from bcs_dask.reference.fasta_entries import read_entries
from bcs_dask.taxonomy.formats import Taxon, parse_header, parse_lineage, tidy
from bcs_dask.taxonomy.lineage import GENUS, SPECIES, join_lineage, split_lineage
from bcs_dask.taxonomy.tables import read_taxonomy
from bcs_dask.textfiles.limits import MEGABYTE
from bcs_dask.textfiles.streams import explained, open_source

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Record:
    id: str
    sequence: str  # upper-case IUPAC DNA without gaps, on the strand that the file has
    species: str  # never empty: failing all else, what the header calls the record
    genus: str
    lineage: str  # as ``join_lineage`` writes it
    title: str = ""  # the header as typed


def read_references(
    sources: Sequence[str | Path], taxonomy: Sequence[str | Path] = ()
) -> list[Record]:
    """The records of all sources, in order. A table's lineage goes before a header's."""
    if len(sources) == 1 and str(sources[0]) in shipped.SETS and not taxonomy:
        return [r for name in shipped.SETS[str(sources[0])] for r in shipped_records(name)]
    tables = {table: read_taxonomy(table) for table in taxonomy}
    lineages = {key: text for table in tables.values() for key, text in table.items()}
    entries = [entry for source in sources for entry in _read_source(source, lineages)]
    for name, table in tables.items():
        if not any(key in table for key, *_ in entries):
            raise UsageError(
                f"{name}: none of its ids, such as {next(iter(table))!r}, is in the reference, "
                f"whose first is {entries[0][0]!r}. Use the table that belongs to the FASTA file."
            )
    ids = _unique([key for key, *_ in entries])
    # A lab's own strains rarely come with a lineage, but other records may know their genus.
    above = {t.names[GENUS]: t.names[:GENUS] for *_, t in entries if any(t.names[:GENUS])}
    above.pop("", None)
    records = []
    for key, (_, title, sequence, (names, _)) in zip(ids, entries, strict=True):
        genus, higher = names[GENUS], names[:GENUS]
        higher = higher if any(higher) else above.get(genus, higher)
        species = names[SPECIES] or _unnamed(higher, genus) or tidy(key) or "unnamed"
        lineage = join_lineage((*higher, genus, species))
        records.append(Record(key, sequence, species, genus, lineage, title))
    return records


def shipped_records(name: str) -> list[Record]:
    records = []
    for key, title, sequence, lineage in shipped.entries(name):
        genus, species = lineage.rpartition("; g__")[2].split("; s__")
        records.append(Record(key, sequence, species, genus, lineage, title))
    return records


def _read_source(source: str | Path, lineages: dict[str, str]) -> list[tuple[str, str, str, Taxon]]:
    """The id, header, sequence and taxon of each record that has a sequence."""
    parse = cache(parse_lineage)
    if str(source) in shipped.SETS:
        return [
            (
                key,
                title,
                bases,
                parse(lineages[key]) if lineages.get(key) else Taxon(split_lineage(own)),
            )
            for name in shipped.SETS[str(source)]
            for key, title, bases, own in shipped.entries(name)
        ]
    entries, empty, unlisted = [], [], []
    for number, (title, sequence) in enumerate(read_entries(source), start=1):
        key = title if title in lineages else "".join(title.split(maxsplit=1)[:1])
        if lineages.get(key):
            taxon = parse(lineages[key])
        else:
            key, taxon = parse_header(title)
            key = key or f"record{number}"
            if lineages.get(key):
                taxon = parse(lineages[key])
            elif lineages and not any(taxon.names[:GENUS]):
                unlisted.append(key)
        if sequence:
            entries.append((key, title, sequence, taxon))
        else:
            empty.append(key)
    unplaced = [key for key, _, _, taxon in entries if taxon.unplaced]
    for keys, problem in (
        (empty, "left out for having no sequence"),
        (unlisted, "not in the taxonomy table, and so named by the header alone"),
        (unplaced, "with ranks left empty, as the lineage does not say which name has which rank"),
    ):
        if keys:
            logger.warning("%s: %d record(s), such as %r, %s.", source, len(keys), keys[0], problem)
    return entries


def _unnamed(higher: Sequence[str], genus: str) -> str:
    """What to call a record whose lineage stops above the species."""
    if genus:
        return f"{genus} sp."
    return next((f"unclassified {name}" for name in reversed(higher) if name), "")


def _unique(ids: list[str]) -> list[str]:
    """The second record with an id becomes ``id#2``, unless that is taken too."""
    taken, unique = set(ids), []
    seen: Counter[str] = Counter()
    for key in ids:
        seen[key] += 1
        if seen[key] > 1:
            while f"{key}#{seen[key]}" in taken:
                seen[key] += 1
            key = f"{key}#{seen[key]}"
            taken.add(key)
        unique.append(key)
    return unique


def _files(source: str | Path) -> list[str | Path]:
    """The files that a source stands for, with any primer."""
    if str(source) not in shipped.SETS:
        return [source]
    genes = (EMBEDDED, EMBEDDED_ITS) if str(source) == EMBEDDED else (str(source),)
    names = [name for gene in genes for name in shipped.SETS[gene]]
    return [file(name) for name in names for file in (shipped.fasta_of, shipped.table_of)]


def references_digest(sources: Sequence[str | Path], taxonomy: Sequence[str | Path] = ()) -> str:
    """A hash of the files' bytes, whatever the files are called and wherever they lie."""
    digest = hashlib.sha256()
    for path in [*(path for source in sources for path in _files(source)), *taxonomy]:
        of_file = hashlib.sha256()
        with explained(path), open_source(path) as stream:
            while block := stream.read(MEGABYTE):
                of_file.update(block)
        digest.update(of_file.digest())
    return digest.hexdigest()
