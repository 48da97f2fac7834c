"""A workbook: samples x taxa on the first sheet, and the tables of a run behind it."""

import io
from itertools import chain
from typing import Any

import pandas as pd
import xarray as xr
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell

from bcs_dask.errors import UsageError
from bcs_dask.report.composition import composition, has_counts, wide_table
from bcs_dask.report.exports.profile import distinct_in_any_case
from bcs_dask.report.tables import named_variants
from bcs_dask.report.tsv import one_line
from bcs_dask.results.reading import abundance_table, samples_table

_MOST_COLUMNS = 16_384  # Excel's limit


def xlsx_file(ds: xr.Dataset, rank: str) -> bytes:
    wide = composition(ds, rank=rank).reset_index(allow_duplicates=True)
    if wide.shape[1] > _MOST_COLUMNS:
        raise UsageError("There are more taxa than a worksheet has columns. Choose a higher rank.")
    book = Workbook(write_only=True)
    samples = samples_table(ds)
    samples = samples.set_axis(distinct_in_any_case(samples), axis="columns")
    tables = {rank: wide, "abundance": abundance_table(ds), "samples": samples}
    if not (variants := named_variants(ds)).empty:
        tables["variants"] = variants
    if has_counts(tables["abundance"]):
        tables["reads"] = wide_table(ds, rank, "reads").reset_index(allow_duplicates=True)
    for title, table in tables.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "B2"
        sheet.column_dimensions["A"].width = 28
        for row in chain([table.columns], table.itertuples(index=False, name=None)):
            sheet.append([_cell(sheet, value) for value in row])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _cell(sheet: Any, value: Any) -> Any:
    if pd.isna(value) or value == "":
        return None
    if not isinstance(value, str):
        return round(value, 6) if isinstance(value, float) else value
    cell = WriteOnlyCell(sheet, one_line(value))
    cell.data_type = "s"  # or "=1+1" would be a formula, and "#N/A" an error
    cell.number_format = "@"  # and it stays text when someone edits it
    return cell
