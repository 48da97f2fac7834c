"""``bcs report``."""

from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from bcs_dask.api.output_folder import LOOKUPS
from bcs_dask.errors import BcsError, UsageError
from bcs_dask.report.composition import Results
from bcs_dask.report.page.render import render_page
from bcs_dask.report.records.render import record_files
from bcs_dask.report.shares import Shares
from bcs_dask.results.folder import Folder
from bcs_dask.results.journal import in_groups
from bcs_dask.results.output_names import REPORT, write_further
from bcs_dask.results.reading import has_cells, open_results
from bcs_dask.results.schema import ROOT, STORE_NAME, in_store


def write_report(
    results: Results,
    *,
    samples: str | Sequence[str] = (),
    cells: bool | None = None,
    copy_numbers: str | Path | None = None,
    without: str | Sequence[str] = (),
    records: bool = False,
) -> str:
    """Write ``report.html`` again in the results' output folder, and return its path.

    Parameters
    ----------
    results
        What `run` returned, or its output folder.
    samples
        In a batch too large for the page to hold every trace, theirs come first.
    cells
        The page shows shares of cells if the run had them, unless this is False.
    copy_numbers, without
        As for `export`.
    records
        Also write a page for each sample, to print or to file, in the folder ``records``.

    Examples
    --------
    >>> write_report("results", without="host")  # doctest: +SKIP
    """
    store = results.encoding.get("source") if isinstance(results, xr.Dataset) else results
    if not store:
        raise UsageError("This Dataset does not say where it is stored. Name its output folder.")
    out = str(store).rstrip("/").removesuffix(STORE_NAME) or "."
    folder = Folder(out)
    version, ds = folder.version(in_store(ROOT)), open_results(store)

    def of_these_results(files: dict[str, bytes]) -> dict[str, bytes]:
        if not ds.attrs["pending"] and folder.version(in_store(ROOT)) != version:
            raise BcsError(f"A run has replaced the results in {out} meanwhile. Try again.")
        return files

    wanted = [samples] if isinstance(samples, str) else samples
    shares = Shares.chosen(has_cells(ds) if cells is None else cells, without, copy_numbers)
    page = render_page(ds, out, LOOKUPS, wanted, shares=shares)
    folder.write(of_these_results({REPORT: page.html}))
    for some in in_groups(record_files(ds, out, shares)) if records else ():
        write_further(folder, of_these_results(dict(some)))
    return (folder / REPORT).location
