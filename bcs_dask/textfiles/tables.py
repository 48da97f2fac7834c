"""CSV, TSV and xlsx as spreadsheets save them. Every cell stays text."""

import csv
import datetime
import io
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from bcs_dask.errors import BcsError
from bcs_dask.textfiles.limits import MAX_TEXT_BYTES, MAX_WORKBOOK_CELLS, MEGABYTE
from bcs_dask.textfiles.streams import ZIP_MAGIC, explained, open_content, open_zip, read_limited
from bcs_dask.textfiles.text import decode

if TYPE_CHECKING:
    import pandas as pd

HEADER_WITHIN = 50  # rows; titles and notes above a header are never longer
_OLD_EXCEL_MAGIC = b"\xd0\xcf\x11\xe0"


class Row(NamedTuple):
    """A row that is not empty. Its cells are trimmed, and empty ones at its end are dropped."""

    line: int
    cells: list[str]


def read_table(
    source: str | Path,
    *,
    required: Sequence[str] = (),
    optional: Sequence[str] = (),
    aliases: Mapping[str, str] | None = None,
) -> "pd.DataFrame":
    """A table of text cells, indexed by line number. Empty cells are empty strings.

    The header is the first row with all ``required`` columns. Those and the ``optional`` ones are
    matched whatever their case and spacing, and get the spelling given here; ``aliases`` maps
    other headings to them. All other columns keep their heading.
    """
    import pandas as pd

    known = {heading_key(name): name for name in (*required, *optional)}
    others = {heading_key(alias): name for alias, name in (aliases or {}).items()}
    with explained(source):
        first: list[str] = []
        for rows in readings(source):
            for row in islice(rows, HEADER_WITHIN):
                names = _column_names(row.cells, known, others)
                first = max(first, row.cells, key=len) if row.line <= 1 or not first else first
                if set(required) <= set(names) and (len(required) == 1 or len(names) > 1):
                    body = [each for each in rows if each.cells != row.cells]
                    return pd.DataFrame(
                        _columns(names, body), index=[each.line for each in body], dtype=object
                    )
        if not first:
            raise BcsError("the file is empty. Check that it was saved.")
        wanted = f"the columns {', '.join(required)}" if required else "two or more columns"
        raise BcsError(
            f"no header row with {wanted}; the table begins with {', '.join(first)[:120]!r}. "
            "Add or correct the header."
        )


def heading_key(heading: str) -> str:
    """What is left of a heading without case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", heading.casefold())


def _column_names(cells: list[str], known: dict[str, str], aliases: dict[str, str]) -> list[str]:
    names = [known.get(heading_key(cell), cell) for cell in cells]
    for alias, name in aliases.items():
        keys = [heading_key(each) for each in names]
        if alias in keys and name not in names:
            names[keys.index(alias)] = name
    return names


def _columns(names: list[str], body: list[Row]) -> dict[str, list[str]]:
    for row in body:
        if len(row.cells) > len(names):
            raise BcsError(
                f"line {row.line} has {len(row.cells)} cells, but the header has {len(names)}. "
                "Give every column a heading, and quote cells that hold the separator."
            )
    columns: dict[str, list[str]] = {}
    for index, name in enumerate(names):
        cells = [row.cells[index] if index < len(row.cells) else "" for row in body]
        if name in columns:
            raise BcsError(f"two columns are headed {name!r}. Rename or remove one.")
        if name or any(cells):
            columns[name or f"column {index + 1}"] = cells
    return columns


def readings(source: str | Path) -> Iterator[Iterator[Row]]:
    """The ways to see a file as rows: each worksheet, or the text split at each separator.

    The caller knows what it is looking for, and takes the first reading that has it.
    """
    with open_content(source) as stream:
        content = read_limited(stream, MAX_TEXT_BYTES)
    if content.startswith(_OLD_EXCEL_MAGIC):
        raise BcsError("this is an old or password-protected Excel file. Save it as xlsx or CSV.")
    if content.startswith(ZIP_MAGIC):
        yield from (iter(rows) for rows in _worksheets(content))
        return
    text = decode(content, source)
    for separator in "\t,;|":
        yield _split(text, separator)


def _split(text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(
        io.StringIO(text), delimiter=separator, skipinitialspace=separator != "\t", strict=False
    )
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and any(_swallowed_rows(c, separator, cells) for c in cells):
                raise BcsError(f"line {line} opens a quotation mark that it does not close.")
            row = _row(line, cells)
            line = reader.line_num + 1
            if row.cells and not re.fullmatch("sep=.?", row.cells[0]):
                yield row
    except csv.Error as error:
        raise BcsError(f"line {line} is not a table row ({error}). Save it as CSV.") from None


def _swallowed_rows(cell: str, separator: str, cells: list[str]) -> bool:
    """A cell may hold line breaks, but not what look like the table's further rows."""
    later = cell.split("\n")[1:]
    return cell.endswith("\n") and any(t.count(separator) >= max(len(cells) - 1, 1) for t in later)


def _row(line: int, cells: list[str]) -> Row:
    # Files joined end to end, and text pasted from the web, bring invisible characters along.
    cells = [cell.strip().strip("\ufeff\u200b").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return Row(line, cells)


def _worksheets(content: bytes) -> list[list[Row]]:
    import openpyxl

    with open_zip(io.BytesIO(content)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_TEXT_BYTES:
            raise BcsError(
                f"the workbook unpacks to more than the limit of {MAX_TEXT_BYTES // MEGABYTE} MB. "
                "Save the one worksheet as CSV."
            )
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions it skips
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return [_worksheet(s) for s in book.worksheets if s.sheet_state == "visible"]
    except BcsError:
        raise
    except Exception as error:  # openpyxl lets through whatever damaged XML happens to cause
        raise BcsError(f"the workbook cannot be read ({error}). Save it again.") from None


def _worksheet(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # the recorded size may be wrong, in either direction
    rows, seen = [], 0
    for line, cells in enumerate(sheet.iter_rows(), start=1):
        seen += len(cells) + 1
        if seen > MAX_WORKBOOK_CELLS:
            raise BcsError(f"it has over {MAX_WORKBOOK_CELLS:,} cells. Save the table as CSV.")
        rows.append(_row(line, [_cell_text(cell) for cell in cells]))
    return [row for row in rows if row.cells]


def _cell_text(cell: Any) -> str:
    """A cell as the spreadsheet shows it, as far as names depend on that."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, int | float) and value == int(value):
        padded = re.fullmatch("0+", cell.number_format or "")  # 7 shown as 007
        return str(int(value)).zfill(len(padded[0]) if padded else 0)
    return str(value)
