"""Reading a result store: as a Dataset, as the two tables, or one sample at a time."""

import logging
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bcs_dask.errors import BcsError, UsageError
from bcs_dask.outcome import Member, Outcome, ReadFit
from bcs_dask.results import schema
from bcs_dask.results.folder import Folder
from bcs_dask.results.slots import LAYERS_BEFORE_SHARES

logger = logging.getLogger(__name__)


def open_results(path: str | Path) -> xr.Dataset:
    """Open the results in a folder or URL that `run` wrote, or in its ``results.zarr``.

    The tables lie along ``sample``, ``member`` and ``read``. Values load when first used.
    """
    store = Folder(path) / schema.STORE_NAME
    attrs = schema.read_attrs(store)
    if attrs is None:
        store = Folder(path)
        attrs = schema.read_attrs(store)
    if attrs is None:
        raise UsageError(f"{path} holds no results. Name the folder given to 'bcs run --out'.")
    schema.check_format(attrs, store.location)
    if "pending" not in attrs:
        raise BcsError(f"The run into {path} is not finished. Wait for it, or start it again.")
    if attrs["pending"]:
        logger.warning(f"The run into {path} is not finished: {attrs['pending']} samples are left.")
    location = store.root if store.is_local else store.location
    return xr.open_dataset(location, engine="zarr", consolidated=True, zarr_format=3)


def abundance_table(ds: xr.Dataset) -> pd.DataFrame:
    """One row for each organism found in the samples of ``ds``, as in ``abundance.tsv``."""
    table = _frame(ds, schema.MEMBER_VARIABLES).rename(columns={"member_sample": "sample"})
    return table[table["sample"].isin(ds["sample"].values.ravel().tolist())].reset_index(drop=True)


def samples_table(ds: xr.Dataset) -> pd.DataFrame:
    """One row for each sample, as in ``samples.tsv``, ending with the sheet's other columns.

    A column of the sheet that is named like one of ours gets ``sheet_`` in front.
    """
    table = _frame(ds, schema.SAMPLE_VARIABLES).drop(columns="gap")
    table["message"] = table["message"].str.replace(schema.NOTE_SEPARATOR, " ")
    cells = np.atleast_2d(ds["metadata"].values)
    for name, column in zip(ds["field"].values.tolist(), cells.T, strict=True):
        if name.lower() != "well":
            while name in table:
                name = f"sheet_{name}"
            table[name] = column.tolist()
    return table


def read_outcome(ds: xr.Dataset, sample: str) -> Outcome:
    """One sample's members, notes and fitted traces."""
    found = _rows(ds, schema.SAMPLE_VARIABLES, sample)
    if not found:
        raise UsageError(f"There is no sample named {sample!r} in these results.")
    members = []
    for row in _rows(ds, schema.MEMBER_VARIABLES, sample):
        for name in ("alternatives", "flags"):
            row[name] = _split(row[name], schema.LIST_SEPARATOR)
        members.append(Member(**row))
    reads = _rows(ds, schema.READ_VARIABLES, sample)
    return Outcome(
        call=found[0]["call"],
        members=tuple(members),
        reads=tuple(_read_fit(ds, row, len(members)) for row in reads),
        notes=_split(found[0]["message"], schema.NOTE_SEPARATOR),
        explained=found[0]["explained"],
        gap=found[0]["gap"],
    )


def _read_fit(ds: xr.Dataset, row: dict[str, Any], members: int) -> ReadFit:
    read = {name.removeprefix("read_"): cell for name, cell in row.items()}
    slot, steps, trials = read.pop("slot"), read.pop("steps"), read.pop("trials")
    layers = LAYERS_BEFORE_SHARES + members
    traces = ds.variables["traces"][slot, :layers, :, :steps].values.astype(np.float32)
    offsets, misfit = ds.variables["offset_scan"][slot, :, :trials].values
    return ReadFit(
        measured=traces[0],
        fitted=traces[1],
        shares=traces[LAYERS_BEFORE_SHARES:],
        scan_offsets=offsets,
        scan_misfit=misfit,
        **read,
    )


def _column(ds: xr.Dataset, name: str) -> np.ndarray:
    return np.atleast_1d(ds.variables[name].values)  # also of a Dataset narrowed to one sample


def _frame(ds: xr.Dataset, variables: dict[str, schema.Variable]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            name: pd.Series(_column(ds, name).tolist(), dtype=variable.dtype)
            for name, variable in variables.items()
        }
    )


def _rows(ds: xr.Dataset, variables: dict[str, Any], sample: str) -> list[dict[str, Any]]:
    """A sample's rows of one table, whose first variable names the sample."""
    owner, *names = variables
    rows = np.flatnonzero(_column(ds, owner) == sample)
    cells = zip(*(_column(ds, name)[rows].tolist() for name in names), strict=True)
    return [dict(zip(names, row, strict=True)) for row in cells]


def _split(text: str, separator: str) -> tuple[str, ...]:
    return tuple(text.split(separator)) if text else ()
