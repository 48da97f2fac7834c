"""The table of files that the user corrects, from a dry run's sheet and to the sheet of the run.

A row holds its ``file``, the cells that were ``found``, what was ``detected`` in the file, any
``problem`` with it, and the user's ``edits``. These are kept apart, so that finding the samples
again undoes no correction. The page shows the rows of one sample as one.
"""

import csv
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from bcs_dask.errors import UsageError
from bcs_dask.textfiles.formulas import guarded, unguarded
from bcs_dask.web.files import Facts, as_dropped, drop_of

Row = dict[str, Any]

SHEET_COLUMNS = ("file", "sample", "primer", "locus", "members", "control")
LEFT_OUT = ""  # the key of an edit; no column can have it
_OF_ONE_FILE = (LEFT_OUT, "primer", "locus")  # any other cell is of the whole sample


def read_rows(sheet: str, short: Callable[[str], str]) -> list[Row]:
    with open(sheet, encoding="utf-8-sig", newline="") as stream:
        header, *lines = (list(map(unguarded, row)) for row in csv.reader(stream, delimiter="\t"))
    rows = (dict(zip(header, line, strict=True)) for line in lines)
    return [{"file": short(cells.pop("file")), "found": cells} for cells in rows]


def joined(by_names: Sequence[Row], by_sheets: Sequence[Sequence[Row]], facts: Facts) -> list[Row]:
    """A file has the rows of the last sheet that names it, or else goes by its name."""
    of_file: dict[str, list[Row]] = {}
    for rows in by_sheets:
        own: dict[str, list[Row]] = {}
        for row in rows:
            own.setdefault(key_of(row), []).append(row)
        of_file |= own
    listed = [row for rows in of_file.values() for row in rows]
    taken = {row["found"]["sample"] for row in listed if row["file"]}
    listed = [row for row in listed if row["file"] or row["found"]["sample"] not in taken]
    mates = {r["found"]["sample"]: of_file[r["file"]][0] for r in by_names if r["file"] in of_file}
    names: dict[str, str] = {}
    unlisted = []
    for row in sorted(by_names, key=lambda row: drop_of(row["file"])):
        if row["file"] not in of_file:
            name = row["found"]["sample"]
            if name not in names and name not in mates:
                names[name] = _free_name(name, row["file"], taken)
            cells = _of_sample(mates[name]["found"]) if name in mates else {"sample": names[name]}
            unlisted.append(row | {"found": row["found"] | cells})
    listed += sorted(unlisted, key=lambda row: as_dropped(row["file"]))
    unknown = {"detected": "", "problem": "The sheet names a file that has not been dropped."}
    return [row | {key: facts.get(row["file"], unknown)[key] for key in unknown} for row in listed]


def _free_name(name: str, file: str, taken: set[str]) -> str:
    """Without the number of its drop, by which two files of one name were told apart."""
    free = stem = re.sub(rf"^{drop_of(file)}/", "", name)
    copy = 1
    while free in taken:
        copy += 1
        free = f"{stem} ({copy})"
    taken.add(free)
    return free


def with_edits_of(old: Sequence[Row], new: Sequence[Row], heirs: Mapping[str, str]) -> list[Row]:
    """A mended file has the edits of its broken copy, and a mate those of its sample."""
    edits = {heirs.get(row["file"], key_of(row)): row["edits"] for row in old if row["edits"]}
    was = {heirs.get(row["file"], key_of(row)): row["found"]["sample"] for row in old}
    of_sample: dict[str, dict[str, str]] = {}
    for row in new:
        name = row["found"]["sample"]
        earlier = edits.get(key_of(row)) or edits.get(f"\n{name}", {})  # or its row without a file
        of_sample[name] = _of_sample(earlier) | of_sample.get(name, {})
    rows = []
    for row in new:
        name, own = row["found"]["sample"], edits.get(key_of(row), {})
        has_moved = was.get(key_of(row)) != name
        rows.append(row | {"edits": own | of_sample[name] if has_moved else own})
    return rows


def key_of(row: Row) -> str:
    """Its file. A row of a sheet whose file has not come goes by its sample."""
    return row["file"] or f"\n{row['found']['sample']}"


def _of_sample(cells: Mapping[str, str]) -> dict[str, str]:
    return {column: text for column, text in cells.items() if column not in _OF_ONE_FILE}


def own_columns(rows: Sequence[Row], earlier: Sequence[str]) -> list[str]:
    """Those of a dropped sheet, and the earlier ones unless they are empty and a sheet's twin."""
    found = [key for row in rows for key in row["found"] if key not in SHEET_COLUMNS]
    folded = {key.casefold() for key in found}
    edited = {key for row in rows for key in row["edits"]}
    kept = [key for key in earlier if key.casefold() not in folded or key in edited]
    return list(dict.fromkeys([*found, *kept]))


def used_cells(rows: Sequence[Row]) -> list[dict[str, str]]:
    """The filled cells of the rows that are not left out."""
    used = (cells for cells in map(_cells, rows) if not cells.get(LEFT_OUT))
    return [{column: text for column, text in cells.items() if text} for cells in used]


def write_sheet(rows: Sequence[Row], columns: Sequence[str], path: Path) -> None:
    if not (used := used_cells(rows)):
        raise UsageError("Every file is left out. Tick at least one.")
    filled = [name for name in (*SHEET_COLUMNS, *columns) if any(c.get(name) for c in used)]
    with open(path, "w", encoding="utf-8-sig", newline="") as sheet:
        header = dict.fromkeys(["file", "sample", *filled])
        lines = [list(header), *([cells.get(name, "") for name in header] for cells in used)]
        csv.writer(sheet, delimiter="\t").writerows(map(guarded, line) for line in lines)


def _cells(row: Row) -> dict[str, str]:
    return row["found"] | row["edits"] | {"file": row["file"]}
