"""Some species' records, from the reference that a stored run names."""

import sqlite3
from collections import Counter
from collections.abc import Collection, Mapping
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

from bcs_dask.cache import cached, content_key
from bcs_dask.errors import BcsError
from bcs_dask.reference import shipped
from bcs_dask.reference.fasta import Record, read_references, references_digest
from bcs_dask.reference.letters import from_packed, to_packed
from bcs_dask.resolution.differences import RECORDS_COMPARED

_LAYOUT = 2  # of the index


def records_of(
    species: Collection[str], provenance: Mapping[str, Any], only_types: bool = False
) -> dict[str, list[Record]]:
    """The longest first. There are none if the reference is gone or has changed.

    They come from an index in the cache, as reading a whole reference takes longer than the report.
    """
    if not species or "reference_sha256" not in provenance or "loci" in provenance:
        return {}
    entry = f"species/{content_key(provenance['reference_sha256'], _LAYOUT)}.sqlite"
    query = "SELECT id, sequence FROM records WHERE species = ? AND is_type >= ? ORDER BY rowid"
    with suppress(BcsError, OSError, sqlite3.Error):
        path = cached(entry, partial(_write_index, provenance))
        with closing(sqlite3.connect(path)) as index:
            return {
                name: [
                    Record(key, from_packed(sequence), name, "", "")
                    for key, sequence in index.execute(query, [name, only_types])
                ]
                for name in species
            }
    return {}


def type_strains(
    species: Collection[str], provenance: Mapping[str, Any]
) -> dict[str, dict[str, str]]:
    """Each one's sequences by id. Any record of a user's reference counts as a type strain's."""
    return _by_id(records_of(species, provenance, only_types=True))


def all_strains(
    species: Collection[str], provenance: Mapping[str, Any]
) -> dict[str, dict[str, str]]:
    """Each one's sequences by id."""
    return _by_id(records_of(species, provenance))


def _by_id(found: Mapping[str, list[Record]]) -> dict[str, dict[str, str]]:
    return {name: {r.id: r.sequence for r in records} for name, records in found.items()}


def _write_index(provenance: Mapping[str, Any], path: Path) -> None:
    files = provenance["reference"], provenance["taxonomy"]
    if references_digest(*files) != provenance["reference_sha256"]:
        raise BcsError("The reference has changed since the run.")
    further = {key for key, *_ in shipped.entries(shipped.FURTHER_STRAINS)}
    longest_first = sorted(read_references(*files), key=lambda record: -len(record.sequence))
    # In an environmental reference, one name such as "uncultured bacterium" has most records.
    seen: Counter[tuple[str, bool]] = Counter()
    rows = []
    for record in longest_first:
        kind = record.species, record.id not in further
        seen[kind] += 1
        if seen[kind] <= RECORDS_COMPARED:
            rows.append((*kind, record.id, to_packed(record.sequence)))
    with closing(sqlite3.connect(path)) as index, index:
        index.execute("CREATE TABLE records (species, is_type, id, sequence)")
        index.executemany("INSERT INTO records VALUES (?, ?, ?, ?)", rows)
        index.execute("CREATE INDEX by_species ON records (species)")
