"""``bcs report``."""

from collections.abc import Sequence
from pathlib import Path

from bcs_dask.batch.folder import Folder
from bcs_dask.batch.results import open_results
from bcs_dask.batch.schema import STORE_NAME
from bcs_dask.report.outputs import REPORT
from bcs_dask.report.page import render_page


def write_report(results: str | Path, *, samples: str | Sequence[str] = ()) -> str:
    """Write ``report.html`` again in the output folder ``results``, and return its path.

    In a batch too large for the page to hold every trace, those of ``samples`` come first.
    """
    ds = open_results(results)
    out = str(results).rstrip("/").removesuffix(STORE_NAME) or "."
    wanted = [samples] if isinstance(samples, str) else samples
    Folder(out).write({REPORT: render_page(ds, out, wanted)})
    return (Folder(out) / REPORT).location
