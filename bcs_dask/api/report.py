"""``bcs report``."""

from collections.abc import Sequence
from pathlib import Path

from bcs_dask.report.outputs import REPORT
from bcs_dask.report.page import render_page
from bcs_dask.resolution.advice import tie_advice
from bcs_dask.results.folder import Folder
from bcs_dask.results.reading import open_results
from bcs_dask.results.schema import STORE_NAME


def write_report(results: str | Path, *, samples: str | Sequence[str] = ()) -> str:
    """Write ``report.html`` again in the output folder ``results``, and return its path.

    In a batch too large for the page to hold every trace, those of ``samples`` come first.
    """
    ds = open_results(results)
    out = str(results).rstrip("/").removesuffix(STORE_NAME) or "."
    wanted = [samples] if isinstance(samples, str) else samples
    Folder(out).write({REPORT: render_page(ds, out, tie_advice, wanted)})
    return (Folder(out) / REPORT).location
