"""Taxonomy tables: an id and a lineage in each row, or an id and a column for each rank."""

from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

from bcs_dask.errors import BcsError
from bcs_dask.taxonomy.lineage import RANKS
from bcs_dask.textfiles.limits import TAXONOMY_LIMITS
from bcs_dask.textfiles.streams import explained
from bcs_dask.textfiles.tables import HEADER_WITHIN, Row, heading_key, readings

_LINEAGE_HEADINGS = {"taxon", "taxonomy", "lineage", "gtdbtaxonomy", "classification"}
_ID_HEADINGS = {"featureid", "id", "seqid", "sequenceid", "accession", "otuid", "otu", "asv"}
_RANK_HEADINGS = {*RANKS, "kingdom", "superkingdom"}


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
            keys = [heading_key(cell) for cell in row.cells]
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
    return ((row.line, row.cells[0].lstrip(">"), _lineage(row.cells[1:])) for row in body)


def _under_header(keys: list[str], rows: Iterator[Row]) -> Iterator[tuple[int, str, str]]:
    id_at = next((index for index, key in enumerate(keys) if key in _ID_HEADINGS), 0)
    lineage_at = next((index for index, key in enumerate(keys) if key in _LINEAGE_HEADINGS), None)
    ranks_at = [index for index, key in enumerate(keys) if key in _RANK_HEADINGS]
    for line, cells, _ in rows:
        cells = cells + [""] * (len(keys) - len(cells))
        if lineage_at is None or len(ranks_at) > 1:
            lineage = ";".join(f"{keys[i]}__{cells[i].split('__')[-1]}" for i in ranks_at)
        else:
            lineage = _lineage(cells[lineage_at : lineage_at + 1 + len(cells) - len(keys)])
        if cells[id_at]:
            yield line, cells[id_at].lstrip(">"), lineage


def _lineage(cells: list[str]) -> str:
    """A lineage that is one cell, or that the table's separator has cut into several."""
    if cells and ";" in cells[0]:
        return cells[0]
    return ";".join(cell for cell in cells if not cell.replace(".", "").isdigit())
