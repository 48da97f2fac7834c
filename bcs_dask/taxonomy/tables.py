"""Taxonomy tables: an id and a lineage in each row, or an id and a column for each rank."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

from bcs_dask.errors import BcsError
from bcs_dask.taxonomy.formats import parse_lineage
from bcs_dask.taxonomy.lineage import RANKS, SPECIES
from bcs_dask.taxonomy.names import binomial
from bcs_dask.textfiles.limits import TAXONOMY_LIMITS
from bcs_dask.textfiles.streams import explained
from bcs_dask.textfiles.tables import HEADER_WITHIN, Row, heading_key, readings

_LINEAGE_HEADINGS = {"taxon", "taxonomy", "lineage", "gtdbtaxonomy", "classification"}
_ID_HEADINGS = {"featureid", "id", "seqid", "sequenceid", "accession", "otuid", "otu", "asv"}
_ID_HEADINGS |= {"processid", "hmtid"}  # BOLD and HOMD
_RANK_HEADINGS = {*RANKS, "kingdom", "superkingdom"}
_TAXON_HEADINGS = _RANK_HEADINGS | {"clade", "subspecies", "speciesgroup", "speciessubgroup"}


def read_taxonomy(source: str | Path) -> dict[str, str]:
    """Each id's lineage, as text for ``parse_lineage``."""
    with explained(source):
        lineages: dict[str, str] = {}
        for line, identifier, lineage in _entries(source):
            if lineages.setdefault(identifier, lineage) != lineage:
                raise BcsError(
                    f"line {line} gives {identifier!r} a second, different lineage. Keep one."
                )
        if not any(lineages.values()):
            raise BcsError("it holds no lineages. Check that it is the table you meant.")
        return lineages


def _entries(source: str | Path) -> Iterator[tuple[int, str, str]]:
    headless = None
    for rows in readings(source, TAXONOMY_LIMITS):
        top = list(islice(rows, HEADER_WITHIN))
        for index, row in enumerate(top):
            keys = [_key(cell) for cell in row.cells]
            if set(keys[1:]) & (_LINEAGE_HEADINGS | _RANK_HEADINGS) or (
                keys[0] in _LINEAGE_HEADINGS and set(keys) & _ID_HEADINGS
            ):
                return _under_header(keys, chain(top[index + 1 :], rows))
        if headless is None and top and 2 * sum(len(row.cells) > 1 for row in top) >= len(top):
            headless = chain(top, rows)
    if headless is None:
        raise BcsError(
            "this is not a taxonomy table. Each row needs a sequence's id and its lineage, "
            "parted by a tab."
        )
    body = (row for row in headless if heading_key(row.cells[0]) not in _ID_HEADINGS)
    return ((row.line, _id(row.cells[0]), _lineage(row.cells[1:])) for row in body)


def _id(cell: str) -> str:
    """A taxon's number may have been saved as a decimal."""
    return re.sub(r"^(\d+)\.0$", r"\1", cell.lstrip(">"))


def _key(heading: str) -> str:
    key = heading_key(heading)
    rank = key.removesuffix("name")  # BOLD's genus_name
    return rank if rank in _RANK_HEADINGS else key


def _under_header(keys: list[str], rows: Iterator[Row]) -> Iterator[tuple[int, str, str]]:
    otherwise = keys.index("taxid") if "taxid" in keys and keys[0] in _TAXON_HEADINGS else 0  # Emu
    id_at = next((index for index, key in enumerate(keys) if key in _ID_HEADINGS), otherwise)
    lineage_at = next((index for index, key in enumerate(keys) if key in _LINEAGE_HEADINGS), None)
    ranks_at = [index for index, key in enumerate(keys) if key in _RANK_HEADINGS]
    for line, cells, _ in rows:
        cells = cells + [""] * (len(keys) - len(cells))
        if lineage_at is None or len(ranks_at) > 1:
            lineage = ";".join(f"{keys[i]}__{cells[i].split('__')[-1]}" for i in ranks_at)
        else:
            lineage = _lineage(cells[lineage_at : lineage_at + 1 + len(cells) - len(keys)])
            lineage = _with_organism(lineage, [cells[i] for i in ranks_at])
        if cells[id_at]:
            yield line, _id(cells[id_at]), lineage


def _lineage(cells: list[str]) -> str:
    """A lineage that is one cell, or that the table's separator has cut into several."""
    for index, cell in enumerate(cells):
        if cell.count(";") > (1 if index else 0):  # LTP has other columns before it.
            return _with_organism(cell, cells[:index] or cells[1:])
    return ";".join(cell for cell in cells if not cell.replace(".", "").isdigit())


def _with_organism(lineage: str, others: list[str]) -> str:
    """A lineage that stops at the genus takes the species from another column."""
    organism = next(filter(binomial, others), "")
    if not organism or parse_lineage(lineage).names[SPECIES]:
        return lineage
    return f"{lineage.rstrip('; ')};{'s__' * ('g__' in lineage.lower())}{organism.split(';')[0]}"
