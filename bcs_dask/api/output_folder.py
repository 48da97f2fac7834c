"""The output folder of ``run``, ``merge`` and ``identify``, with the files beside its store."""

from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path

from bcs_dask.report.lookups import Lookups
from bcs_dask.report.outputs import outputs
from bcs_dask.resolution.advice import tie_advice
from bcs_dask.resolution.records import all_strains, type_strains
from bcs_dask.results.writing import ResultStore, claim

LOOKUPS = Lookups(tie_advice, type_strains, all_strains)


def output_folder(out: str | Path) -> AbstractContextManager[ResultStore]:
    return claim(out, partial(outputs, lookups=LOOKUPS))
