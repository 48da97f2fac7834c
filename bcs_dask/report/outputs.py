"""The files that a run leaves beside its result store."""

from pathlib import Path

import xarray as xr

from bcs_dask.report.overview import Adviser
from bcs_dask.report.page import render_page
from bcs_dask.report.tsv import to_tsv
from bcs_dask.results.folder import Folder
from bcs_dask.results.reading import abundance_table, samples_table

ABUNDANCE, SAMPLES, REPORT = "abundance.tsv", "samples.tsv", "report.html"


def write_outputs(ds: xr.Dataset, out: str | Path, advise: Adviser) -> None:
    """Write the two tables and the report into the folder or URL ``out``."""
    folder = Folder(out)
    folder.write(
        {
            ABUNDANCE: to_tsv(abundance_table(ds)).encode(),
            SAMPLES: to_tsv(samples_table(ds)).encode(),
        }
    )
    folder.write({REPORT: render_page(ds, out, advise)})
