"""The files that a run leaves beside its result store."""

import logging
from pathlib import Path

import xarray as xr

from bcs_dask.report.lookups import Lookups
from bcs_dask.report.page.render import render_page
from bcs_dask.report.tables import further_files, table_files
from bcs_dask.results.folder import Folder
from bcs_dask.results.output_names import remove_outdated, write_further
from bcs_dask.results.writing import FOR_SUMMARY

logger = logging.getLogger(__name__)

REPORT = "report.html"


def write_outputs(ds: xr.Dataset, out: str | Path, lookups: Lookups) -> None:
    """Write the tables, the sequences and the report into the folder or URL ``out``."""
    folder, tables = Folder(out), table_files(ds)
    folder.write(tables)
    # A survey's sequences are large, so they are written and let go before the page is made.
    names = write_further(folder, further_files(ds))
    page = render_page(ds, out, lookups, tables=tables)
    names |= write_further(folder, page.files)
    remove_outdated(folder, names.values())
    for wish, name in names.items():
        if name != wish:
            logger.warning(
                f"{wish} is not as a run left it, so it stays. This run's is {name}.",
                extra=FOR_SUMMARY,
            )
    folder.write({REPORT: page.html})
