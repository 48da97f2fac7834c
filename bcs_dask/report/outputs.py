"""The files that a run leaves beside its result store."""

from pathlib import Path

import xarray as xr

from bcs_dask.batch.folder import Folder
from bcs_dask.batch.results import abundance_table, samples_table
from bcs_dask.report.page import render_page
from bcs_dask.report.tsv import to_tsv

ABUNDANCE, SAMPLES, REPORT = "abundance.tsv", "samples.tsv", "report.html"


def write_outputs(ds: xr.Dataset, out: str | Path) -> None:
    """Write the two tables and the report into the folder or URL ``out``."""
    folder = Folder(out)
    folder.write(
        {
            ABUNDANCE: to_tsv(abundance_table(ds)).encode(),
            SAMPLES: to_tsv(samples_table(ds)).encode(),
        }
    )
    folder.write({REPORT: render_page(ds, out)})
