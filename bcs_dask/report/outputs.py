"""The files that a run leaves beside its result store."""

from collections.abc import Iterator

import xarray as xr

from bcs_dask.report.lookups import Lookups
from bcs_dask.report.page.render import render_page
from bcs_dask.report.tables import further_files, table_files
from bcs_dask.results.output_names import REPORT


def outputs(ds: xr.Dataset, out: str, lookups: Lookups) -> Iterator[dict[str, bytes]]:
    """The tables, the sequences and the report, for the folder or URL ``out``."""
    yield (tables := table_files(ds))
    # A survey's sequences are large, so they are written and let go before the page is made.
    yield further_files(ds)
    page = render_page(ds, out, lookups, tables=tables)
    yield {**page.files, REPORT: page.html}
