"""The table of files that the user corrects, from a dry run's sheet and to the sheet of the run.

A row holds its ``file``, the cells that were ``found``, the primer that was ``detected``, and the
user's ``edits``. These are kept apart, so that finding the samples again undoes no correction.
"""

import csv
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bcs_dask.errors import UsageError

if TYPE_CHECKING:
    import xarray as xr

Row = dict[str, Any]

SHEET_COLUMNS = ("file", "sample", "primer", "locus", "members", "control")
LEFT_OUT = ""  # the key of an edit; no column can have it


def found_rows(dry_run: "xr.Dataset", folder: Path) -> list[Row]:
    """Files are named from the run's ``folder``, so that it can be moved."""
    detected = set(dry_run["file"].values[dry_run["detected"].values].tolist())
    on_reads = dict(zip(dry_run["file"].values, dry_run["found"].values, strict=True))
    rows = []
    with open(dry_run.attrs["sheet"], encoding="utf-8-sig", newline="") as sheet:
        for cells in csv.DictReader(sheet, delimiter="\t"):
            file = cells.pop("file")
            # Left to the run, a detected primer gives just what bcs run would.
            primer = cells.pop("primer") if file in detected else str(on_reads.get(file, ""))
            short = file.removeprefix(f"{folder}{os.sep}").replace(os.sep, "/")
            rows.append({"file": short, "found": cells, "detected": primer, "edits": {}})
    return rows


def with_edits_of(old: Sequence[Row], new: Sequence[Row]) -> list[Row]:
    edits = {row["file"]: row["edits"] for row in old if row["file"]}
    return [row | {"edits": edits.get(row["file"], {})} for row in new]


def appended(old: Sequence[Row], new: Sequence[Row]) -> list[Row]:
    """Rows of one name are one sample, so a new A01 must not take the name of an old one."""
    taken = {_cells(row)["sample"] for row in old}
    for row in new:
        stem, copy = row["found"]["sample"], 1
        while row["found"]["sample"] in taken:
            copy += 1
            row["found"]["sample"] = f"{stem} ({copy})"
    return [*old, *new]


def own_columns(rows: Sequence[Row], earlier: Sequence[str]) -> list[str]:
    """Those of a dropped sheet, and the earlier ones unless they are empty and a sheet's twin."""
    found = [key for row in rows for key in row["found"] if key not in SHEET_COLUMNS]
    folded = {key.casefold() for key in found}
    edited = {key for row in rows for key in row["edits"]}
    kept = [key for key in earlier if key.casefold() not in folded or key in edited]
    return list(dict.fromkeys([*found, *kept]))


def write_sheet(rows: Sequence[Row], columns: Sequence[str], path: Path) -> None:
    used = [cells for cells in map(_cells, rows) if not cells.get(LEFT_OUT)]
    if not used:
        raise UsageError("Every file is left out. Tick at least one.")
    filled = [name for name in (*SHEET_COLUMNS, *columns) if any(c.get(name) for c in used)]
    with open(path, "w", encoding="utf-8-sig", newline="") as sheet:
        header = dict.fromkeys(["file", "sample", *filled])
        writer = csv.DictWriter(sheet, header, delimiter="\t", extrasaction="ignore")
        writer.writeheader()
        writer.writerows(used)


def _cells(row: Row) -> dict[str, str]:
    return row["found"] | row["edits"] | {"file": row["file"]}
