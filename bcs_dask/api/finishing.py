"""The last step of ``run``, ``merge`` and ``identify``."""

from pathlib import Path

import xarray as xr

from bcs_dask.report.lookups import Lookups
from bcs_dask.report.outputs import REPORT, write_outputs
from bcs_dask.resolution.advice import tie_advice
from bcs_dask.resolution.records import all_strains, type_strains
from bcs_dask.results.folder import Folder
from bcs_dask.results.outages import ride_out
from bcs_dask.results.output_names import CHANGED_LABELS
from bcs_dask.results.reading import open_results
from bcs_dask.results.writing import ResultStore

LOOKUPS = Lookups(tie_advice, type_strains, all_strains)


def finish(store: ResultStore, out: str | Path) -> xr.Dataset:
    """Write the tables and the report, also for a batch that was set aside before it had any."""
    results = _with_outputs(out)
    if "named_from" not in results.attrs and CHANGED_LABELS in Folder(out).names():
        Folder(out).remove([CHANGED_LABELS])  # It was about the batch before.
    for folder in store.set_aside:
        if REPORT not in folder.names():
            _with_outputs(folder.location)
    return results


def _with_outputs(out: str | Path) -> xr.Dataset:
    def write() -> xr.Dataset:
        results = open_results(out)
        write_outputs(results, out, LOOKUPS)
        return results

    return ride_out(write, str(out))
