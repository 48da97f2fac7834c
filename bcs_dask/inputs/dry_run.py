"""A dry run's answer: which file goes to which sample and primer, also as a sheet to edit."""

import csv
import io
import posixpath
from collections.abc import Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import xarray as xr

from bcs_dask.inputs.grouping import Sample
from bcs_dask.inputs.sheet import COLUMNS
from bcs_dask.inputs.stored import TraceFile
from bcs_dask.results.folder import Folder
from bcs_dask.textfiles.formulas import guarded


class Look(NamedTuple):
    """What a look into a file shows."""

    found: str = ""  # on short reads, and would be cut off
    problem: str = ""  # why it cannot be read
    start_digest: str = ""  # the same for a file and for a copy, even one that was cut short


def save_dry_run(
    stated: Sequence[Sample],
    found: Sequence[Sample],
    looks: Mapping[TraceFile, Look],
    out: str | Path,
) -> xr.Dataset:
    """``found`` is ``stated`` with detected primers. The attribute ``sheet`` names the file."""
    rows = [
        {
            "file": after.file.name,
            "sample": sample.name,
            "primer": after.primer or "",
            "detected": bool(after.primer and not before.primer),
            **looks.get(after.file, Look())._asdict(),
            "size": after.file.size,
        }
        for sample, completed in zip(stated, found, strict=True)
        for before, after in zip(sample.reactions, completed.reactions, strict=True)
    ]
    table = pd.DataFrame(rows).set_index("file")
    return table.to_xarray().assign_attrs(sheet=_save_sheet(found, Folder(out)))


def sheet_of(samples: Sequence[Sample]) -> bytes:
    """The grouping as a sheet that ``--samples`` reads back, and no spreadsheet will run."""
    rows = [
        {
            **sample.metadata,
            "file": reaction.file.name if reaction else "",
            "sample": sample.name,
            "primer": reaction and reaction.primer,
            "locus": reaction and reaction.locus,
            "members": "|".join(sample.members),
            "control": "yes" if sample.control else "",
        }
        for sample in samples
        for reaction in sample.reactions or (None,)
    ]
    columns = list(dict.fromkeys([*COLUMNS, *(key for row in rows for key in row)]))
    lines = [columns, *([row.get(name) or "" for name in columns] for row in rows)]
    sheet = io.StringIO()
    writer = csv.writer(sheet, delimiter="\t", lineterminator="\n")
    writer.writerows(map(guarded, line) for line in lines)
    # Without a byte-order mark Excel takes UTF-8 for a code page; plain ASCII needs none.
    return sheet.getvalue().encode("utf-8" if sheet.getvalue().isascii() else "utf-8-sig")


def _save_sheet(samples: Sequence[Sample], folder: Folder) -> str:
    """A sheet that is there already may have been edited, so another one gets a new name."""
    content = sheet_of(samples)
    names = ("sheet.tsv" if number == 1 else f"sheet-{number}.tsv" for number in count(1))
    with folder.explaining_errors():
        name = next(name for name in names if folder.read(name) in (None, content))
    folder.write({name: content})
    return posixpath.join(folder.location, name)
