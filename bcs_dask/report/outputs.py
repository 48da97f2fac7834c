"""The files that a run leaves beside its result store."""

from pathlib import Path

import xarray as xr

from bcs_dask.report.page.overview import Adviser
from bcs_dask.report.page.render import render_page
from bcs_dask.report.tables import table_files
from bcs_dask.results.folder import Folder

REPORT = "report.html"


def write_outputs(ds: xr.Dataset, out: str | Path, advise: Adviser) -> None:
    """Write the tables, the sequences and the report into the folder or URL ``out``."""
    folder, tables = Folder(out), table_files(ds)
    folder.write(tables)
    folder.write({REPORT: render_page(ds, out, advise, tables=tables)})
