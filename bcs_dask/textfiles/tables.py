"""CSV, TSV and xlsx as spreadsheets save them. Every cell stays text."""

import csv
import datetime
import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice, product
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, NamedTuple

from bcs_dask.errors import BcsError
from bcs_dask.textfiles.content import open_content
from bcs_dask.textfiles.formulas import unguarded
from bcs_dask.textfiles.limits import MAX_WORKBOOK_CELLS, MEGABYTE, SHEET_LIMITS, TableLimits
from bcs_dask.textfiles.streams import ZIP_MAGIC, explained, open_zip, peek, read_limited
from bcs_dask.textfiles.text import decode, plain_spaces

if TYPE_CHECKING:
    import pandas as pd

HEADER_WITHIN = 50  # rows; titles and notes above a header are never longer
_WORKSHEET_WIDTH = 16_384
_SEPARATORS = "\t,;|"
_LINE = re.compile(r".*\n|.+")
_MARKED = re.compile(r' *"?#')
_OLD_EXCEL_MAGIC = b"\xd0\xcf\x11\xe0"


class Row(NamedTuple):
    """A row that is not empty. Its cells are trimmed, and empty ones at its end are dropped."""

    line: int
    cells: list[str]
    width: int  # cells that the row has room for, the empty ones too


Skip = Callable[[list[str]], bool]  # whether to pass over a row that begins with #

# Which such rows may be the header: first none, then those like #SampleID, and last any.
_MARKED_HEADERS = (lambda _: False, lambda cells: not cells[0].startswith("# "), lambda _: True)


def read_table(
    source: str | Path,
    *,
    required: Sequence[str] = (),
    optional: Sequence[str] = (),
    aliases: Mapping[str, str] | None = None,
    is_comment: Callable[[dict[str, str]], bool] | None = None,
) -> "pd.DataFrame":
    """A table of text cells, indexed by line number. Empty cells are empty strings.

    The header is the first row with all ``required`` columns. Those and the ``optional`` ones are
    matched whatever their case and spacing, and get the spelling given here; ``aliases`` maps
    other headings to them. All other columns keep their heading.

    A line that begins with # is the header only if no other is. Below the header, ``is_comment``
    gets such a line's cells by column, and says whether to skip it.
    """
    import pandas as pd

    known = {heading_key(name): name for name in (*required, *optional)}
    others = {heading_key(alias): name for alias, name in (aliases or {}).items()}

    def is_header(cells: list[str]) -> bool:
        names = _column_names(cells, known, others)
        return set(required) <= set(names) and (len(required) == 1 or len(names) > 1)

    def skip(names: list[str], may_be_header: Skip, cells: list[str]) -> bool:
        if not names:
            comments[:] = comments or cells
            return not (may_be_header(cells) and is_header(cells))
        by_column = dict(zip(names, cells + [""] * len(names), strict=False))
        return is_comment is not None and is_comment(by_column)

    comments: list[str] = []  # the first, which is all that a message can show of some files
    with explained(source):
        first: list[str] = []
        ways = _ways_to_read(source, SHEET_LIMITS)
        for may_be_header, read in product(_MARKED_HEADERS, ways):
            names: list[str] = []
            rows = read(partial(skip, names, may_be_header))
            for row in _top_rows(rows):
                first = first or row.cells
                if is_header(row.cells):
                    names += _column_names(row.cells, known, others)
                    body = [each for each in rows if each.cells != row.cells]
                    return pd.DataFrame(
                        _columns(names, row.width, body),
                        index=[each.line for each in body],
                        dtype=object,
                    )
        if not (first := first or comments):
            raise BcsError("the file is empty. Check that it was saved.")
        wanted = f"the columns {', '.join(required)}" if required else "two or more columns"
        raise BcsError(
            f"no header row with {wanted}; the table begins with {', '.join(first)[:120]!r}. "
            "Add or correct the header."
        )


def _top_rows(rows: Iterator[Row]) -> Iterator[Row]:
    """Where a header may be. Rows that break off before it were split at the wrong separator."""
    with suppress(BcsError):
        yield from islice(rows, HEADER_WITHIN)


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


def _columns(names: list[str], width: int, body: list[Row]) -> dict[str, list[str]]:
    for row in body:
        if len(row.cells) > width:
            raise BcsError(
                f"line {row.line} has {len(row.cells)} cells, but the header has {width}. "
                "Give every column a heading, and quote cells that hold the separator."
            )
    names = names + [""] * (max((len(row.cells) for row in body), default=0) - len(names))
    columns: dict[str, list[str]] = {}
    for index, name in enumerate(names):
        cells = [row.cells[index] if index < len(row.cells) else "" for row in body]
        if name in columns:
            raise BcsError(f"two columns are headed {name!r}. Rename or remove one.")
        if name or any(cells):
            columns[name or f"column {index + 1}"] = cells
    return columns


def readings(source: str | Path, limits: TableLimits = SHEET_LIMITS) -> Iterator[Iterator[Row]]:
    """The ways to see a file as rows: each worksheet, or the text split at each separator.

    The caller knows what it is looking for, and takes the first reading that has it.
    """
    return (read(lambda _: False) for read in _ways_to_read(source, limits))


def _ways_to_read(source: str | Path, limits: TableLimits) -> list[Callable[[Skip], Iterator[Row]]]:
    with open_content(source, "table") as stream:
        start = peek(stream, len(_OLD_EXCEL_MAGIC))
        if start == _OLD_EXCEL_MAGIC:
            raise BcsError(
                "this is an old or password-protected Excel file. Save it as xlsx or CSV."
            )
        if not start.startswith(ZIP_MAGIC):
            _check_size(stream, limits)
        content = read_limited(stream, limits.size)
    if start.startswith(ZIP_MAGIC):
        return [partial(_unskipped, rows) for rows in _worksheets(content, limits)]
    text = decode(content, source)
    return [partial(_split, text, each) for each in [s for s in _SEPARATORS if s in text] or ","]


def _check_size(stream: IO[bytes], limits: TableLimits) -> None:
    """Go through the text once without keeping it, so that a refusal is quick and small."""
    size = 0
    counts = dict.fromkeys(b"\n\r" + _SEPARATORS.encode(), 0)
    while block := stream.read(MEGABYTE):
        size += len(block)
        for byte in counts:
            counts[byte] += block.count(byte) if byte in block else 0
        newlines, returns, *separators = counts.values()
        if size > limits.size:
            passed = f"{limits.size // MEGABYTE} MB"
        elif max(newlines, returns) > limits.lines:
            passed = f"{limits.lines:,} lines"
        elif max(separators) > limits.cells:
            passed = f"{limits.cells:,} cells"
        elif len(block) == MEGABYTE and not (b"\n" in block or b"\r" in block):
            passed = "1 MB in one line"
        else:
            continue
        raise BcsError(
            f"it holds more than the limit of {passed}. Check that it is the file you meant, "
            "or split it."
        )
    stream.seek(0)


def _unskipped(rows: Iterable[Row], skip: Skip) -> Iterator[Row]:
    return (row for row in rows if not (row.cells[0].startswith("#") and skip(row.cells)))


def _split(text: str, separator: str, skip: Skip) -> Iterator[Row]:
    form: dict[str, Any] = {"delimiter": separator, "skipinitialspace": separator != "\t"}

    def lines() -> Iterator[str]:
        """A comment is split by itself, as it may open a quotation that it never closes."""
        for number, match in enumerate(_LINE.finditer(text), start=1):
            is_marked = number == line and _MARKED.match(match[0])
            if is_marked and skip(_row(line, next(csv.reader([match[0]], **form)), 0).cells):
                yield "\n"
            else:
                yield match[0]
        # Text has no NUL, so a cell that takes in this last line has run over the end of the file.
        yield "\0"

    reader = csv.reader(lines(), **form)
    line, has_columns = 1, False
    try:
        for cells in reader:
            if cells == ["\0"]:
                return
            if cells and cells[-1].endswith("\0"):
                raise csv.Error("a quotation mark is never closed")
            row = _row(line, cells, len(cells))
            line, has_columns = reader.line_num + 1, has_columns or row.width > 1
            if row.cells and not re.fullmatch("sep=.?", row.cells[0]):
                yield row
    except csv.Error as error:
        if has_columns:  # otherwise this is not the file's separator
            raise BcsError(f"line {line} is not a table row ({error}). Correct it.") from None


def _row(line: int, cells: list[str], width: int) -> Row:
    cells = [unguarded(cell.strip()) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return Row(line, cells, width)


def _worksheets(content: bytes, limits: TableLimits) -> list[list[Row]]:
    import openpyxl

    with open_zip(io.BytesIO(content)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > limits.size:
            raise BcsError(
                f"the workbook unpacks to more than the limit of {limits.size // MEGABYTE} MB. "
                "Save the one worksheet as CSV."
            )
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions it skips
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return [_worksheet(s) for s in book.worksheets if s.sheet_state == "visible"]
    except (BcsError, MemoryError):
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
        if any(cell.value is not None for cell in cells):
            texts = ["" if cell.value is None else plain_spaces(_cell_text(cell)) for cell in cells]
            rows.append(_row(line, texts, _WORKSHEET_WIDTH))
    return [row for row in rows if row.cells]


def _cell_text(cell: Any) -> str:
    """A cell as the spreadsheet shows it, as far as names depend on that."""
    value = cell.value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, int | float) and value == int(value):
        padded = re.fullmatch("0+", cell.number_format or "")  # 7 shown as 007
        return str(int(value)).zfill(len(padded[0]) if padded else 0)
    return str(value)
