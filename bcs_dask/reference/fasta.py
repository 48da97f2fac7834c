"""Reference sequences with their names, from FASTA files and taxonomy tables."""

import hashlib
import logging
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from bcs_dask.embedded import EMBEDDED, EMBEDDED_ITS
from bcs_dask.errors import UsageError
from bcs_dask.reference import shipped
from bcs_dask.reference.fasta_entries import read_entries
from bcs_dask.taxonomy.formats import Taxon, parse_lineage, tidy
from bcs_dask.taxonomy.headers import keys_in_tables, parse_header
from bcs_dask.taxonomy.lineage import GENUS, SPECIES, join_lineage, split_lineage
from bcs_dask.taxonomy.tables import read_taxonomy
from bcs_dask.textfiles.content import holds_taxonomy
from bcs_dask.textfiles.limits import MEGABYTE
from bcs_dask.textfiles.streams import explained, open_source

logger = logging.getLogger(__name__)

Note = Callable[[str], object]
_REMEDY = (
    "To name them, write headers as '>id Genus species', or give --taxonomy a table with an id "
    "and a lineage (d__Bacteria; ...; s__Genus species) in each row."
)


@dataclass(frozen=True)
class Record:
    id: str
    sequence: str  # upper-case IUPAC DNA without gaps, on the strand that the file has
    species: str  # never empty: failing all else, what the header calls the record
    genus: str
    lineage: str  # as ``join_lineage`` writes it
    title: str = ""  # the header as typed


class _Entry(NamedTuple):
    key: str
    title: str
    sequence: str
    taxon: Taxon
    row: str  # what a table calls it, if one lists it


def read_references(
    sources: Sequence[str | Path],
    taxonomy: Sequence[str | Path] = (),
    *,
    note: Note | None = None,
) -> list[Record]:
    """The records of all sources, in order. A table's lineage goes before a header's.

    ``note`` is for files that should name organisms. It gets what would otherwise be logged, and
    is also told of headers that name none.
    """
    if len(sources) == 1 and str(sources[0]) in shipped.SETS and not taxonomy:
        return [r for name in shipped.SETS[str(sources[0])] for r in shipped_records(name)]
    tables = {table: read_taxonomy(table) for table in taxonomy}
    lineages = {key: text for table in tables.values() for key, text in table.items()}
    entries = [entry for source in sources for entry in _read_source(source, lineages, note)]
    for name, table in tables.items():
        if not any(entry.row in table or entry.key in table for entry in entries):
            raise UsageError(
                f"{name}: none of its ids, such as {next(iter(table))!r}, is in the reference, "
                f"whose first is {entries[0].key!r}. Use the table that belongs to the FASTA file."
            )
    # A lab's own strains rarely come with a lineage, but other records may know their genus.
    taxa = (entry.taxon.names for entry in entries)
    above = {names[GENUS]: names[:GENUS] for names in taxa if any(names[:GENUS])}
    above.pop("", None)
    records = []
    for key, entry in zip(_unique([entry.key for entry in entries]), entries, strict=True):
        names = entry.taxon.names
        genus, higher = names[GENUS], names[:GENUS]
        higher = higher if any(higher) else above.get(genus, higher)
        species = names[SPECIES] or _unnamed(higher, genus) or tidy(key) or "unnamed"
        lineage = join_lineage((*higher, genus, species))
        records.append(Record(key, entry.sequence, species, genus, lineage, entry.title))
    return records


def shipped_records(name: str) -> list[Record]:
    records = []
    for key, title, sequence, lineage in shipped.entries(name):
        genus, species = lineage.rpartition("; g__")[2].split("; s__")
        records.append(Record(key, sequence, species, genus, lineage, title))
    return records


def _read_source(source: str | Path, lineages: dict[str, str], note: Note | None) -> list[_Entry]:
    """The records that have a sequence."""
    parse = cache(parse_lineage)
    if str(source) in shipped.SETS:
        return [
            _Entry(key, title, bases, parse(given) if given else Taxon(split_lineage(own)), key)
            for name in shipped.SETS[str(source)]
            for key, title, bases, own in shipped.entries(name)
            for given in [lineages.get(key)]
        ]
    sequences = read_entries(source)
    with explained(source):
        has_table = not lineages and holds_taxonomy(source)
    if has_table:
        lineages = read_taxonomy(source)
    entries = []
    for number, (title, sequence) in enumerate(sequences, start=1):
        key = row = title if title in lineages else "".join(title.split(maxsplit=1)[:1])
        if not lineages.get(key):
            key, taxon = parse_header(title)
            key = key or f"record{number}"
            rows = chain([key], keys_in_tables(title)) if lineages else ()
            row = next(filter(lineages.get, rows), "")
        entries.append(_Entry(key, title, sequence, parse(lineages[row]) if row else taxon, row))
    for text in _notes(entries, has_table=bool(lineages), wants_names=note is not None):
        (note or logger.warning)(f"{source}: {text}")
    return [entry for entry in entries if entry.sequence]


def _notes(entries: list[_Entry], *, has_table: bool, wants_names: bool) -> Iterator[str]:
    """Each kind of doubt about a file's records, with its first example."""

    def some(found: list[_Entry]) -> str:
        return f"{len(found):,} record(s), such as {found[0].key!r},"

    if found := [e for e in entries if not e.sequence]:
        yield f"{some(found)} left out for having no sequence."
    if found := [e for e in entries if has_table and not e.row and not any(e.taxon.names[:GENUS])]:
        yield f"{some(found)} not in the taxonomy table, and so named by the header alone."
    if found := [e for e in entries if e.taxon.unplaced]:
        yield (
            f"{some(found)} with ranks left empty, as the lineage does not say which name has "
            f"which rank. That one was read as {join_lineage(found[0].taxon.names)!r}. {_REMEDY}"
        )
    if found := [e for e in entries if e.taxon.disowned]:
        names = found[0].taxon.names
        yield (
            f"{some(found)} named by the lineage alone, as the species is not of its genus and may "
            f"be a host or a submitter's guess. That one says {found[0].taxon.disowned!r}, and is "
            f"reported as {_unnamed(names[:GENUS], names[GENUS]) or found[0].key!r}."
        )
    if found := [e for e in entries if wants_names and not e.taxon.recognised]:
        yield (
            f"the header style of {len(found):,} record(s) is not recognised. "
            f"{'>' + found[0].title[:200]!r} was read as the name "
            f"{found[0].taxon.names[SPECIES][:200]!r}, with no genus or lineage. {_REMEDY}"
        )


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
