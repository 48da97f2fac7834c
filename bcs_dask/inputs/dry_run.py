"""A dry run's answer: which file goes to which sample and primer, also as a sheet to edit."""

import posixpath
from collections.abc import Mapping, Sequence
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import xarray as xr

from bcs_dask.inputs.fastq_files import is_fastq
from bcs_dask.inputs.grouping import Sample, write_sheet
from bcs_dask.results.folder import Folder


def save_dry_run(
    stated: Sequence[Sample], found: Sequence[Sample], on_reads: Mapping[str, str], out: str | Path
) -> xr.Dataset:
    """``found`` is ``stated`` with detected primers. The attribute ``sheet`` names the file.

    ``on_reads`` says what was found on each sample's short reads.
    """
    rows = [
        (
            after.file.name,
            sample.name,
            after.primer or "",
            bool(after.primer and not before.primer),
            on_reads[sample.name] if is_fastq(after.file.name) else "",
        )
        for sample, completed in zip(stated, found, strict=True)
        for before, after in zip(sample.reactions, completed.reactions, strict=True)
    ]
    table = pd.DataFrame(rows, columns=["file", "sample", "primer", "detected", "found"])
    return table.set_index("file").to_xarray().assign_attrs(sheet=_save_sheet(found, Folder(out)))


def _save_sheet(samples: Sequence[Sample], folder: Folder) -> str:
    """A sheet that is there already may have been edited, so another one gets a new name."""
    with TemporaryDirectory() as scratch:
        draft = Path(scratch, "sheet.tsv")
        write_sheet(samples, draft)
        content = draft.read_bytes()
    names = ("sheet.tsv" if number == 1 else f"sheet-{number}.tsv" for number in count(1))
    with folder.explaining_errors():
        name = next(name for name in names if folder.read(name) in (None, content))
    folder.write({name: content})
    return posixpath.join(folder.location, name)
