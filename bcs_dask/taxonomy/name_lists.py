"""A list of species or ids, as a text file or a spreadsheet."""

from itertools import islice
from pathlib import Path

from bcs_dask.errors import BcsError
from bcs_dask.textfiles.content import open_content
from bcs_dask.textfiles.streams import explained
from bcs_dask.textfiles.tables import HEADER_WITHIN, heading_key, readings
from bcs_dask.textfiles.text import unicode_encoding

# In the order in which a table's columns are preferred.
_HEADINGS = ("member", "members", "species", "organism", "taxon", "name", "names", "strain", "id")
_START = 8192  # bytes in which a FASTA file has its first header


def is_fasta(path: str | Path) -> bool:
    with explained(path), open_content(path, "FASTA") as stream:
        start = stream.read(_START)
    lines = start.decode(unicode_encoding(start), errors="replace").splitlines()
    return not start.startswith(b"PK") and any(line.lstrip(' "').startswith(">") for line in lines)


def read_names(path: str | Path) -> list[str]:
    """One name on each line, all on one line, or a column with a heading like ``species``."""
    with explained(path):
        tables = [
            [row.cells for row in rows if not row.cells[0].startswith("#")]
            for rows in readings(path)
        ]
        names = next(filter(None, map(_under_heading, tables)), None)
        if names is None:
            rows = max(tables, key=lambda rows: min(map(len, rows), default=0), default=[])
            names = rows[0] if len(rows) == 1 else [cells[0].rstrip(",;") for cells in rows]
        if not any(names):
            raise BcsError("it lists no names. Write one species or id on each line.")
    return list(dict.fromkeys(" ".join(name.split()) for name in names if name))


def _under_heading(rows: list[list[str]]) -> list[str]:
    for number, cells in enumerate(islice(rows, HEADER_WITHIN)):
        keys = [heading_key(cell) for cell in cells]
        for column in (keys.index(heading) for heading in _HEADINGS if heading in keys):
            body = (row for row in rows[number + 1 :] if row != cells)
            return [row[column].rstrip(",;") for row in body if column < len(row)]
    return []
