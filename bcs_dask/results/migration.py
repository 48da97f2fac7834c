"""Stores of earlier formats, as today's Dataset. The store itself is left as it is."""

from dataclasses import MISSING, fields

import numpy as np
import xarray as xr

from bcs_dask.naming.without_sequence import labelled
from bcs_dask.outcome import Member
from bcs_dask.results import schema

_ABSENT = {str: "", float: np.nan, int: 0, bool: False}
_GIVEN = [field.name for field in fields(Member) if field.default is MISSING]
_GIVEN += ["alternatives", "flags", "name", "rank"]
_DERIVED = ("name", "rank", "label", "candidates", "label_confidence")


def migrated(ds: xr.Dataset) -> xr.Dataset:
    """Format 3 has no ``channels``, 2 no ``label``, and 1 no ``name`` or sequence.

    Names follow from the other columns. Every trace of those formats was fitted as it was analysed.
    """
    if ds.attrs["format_version"] >= schema.FORMAT_VERSION:
        return ds
    added = {
        name: xr.Variable(
            dims,
            np.full(ds.sizes[dims[0]], _ABSENT[dtype], object if dtype is str else dtype),
            {"long_name": meaning},
        )
        for name, (dims, dtype, meaning) in schema.TABLE_VARIABLES.items()
        if name not in ds.variables
    }
    added["read_channels"][:] = "analysed"
    added["channels"][np.isin(ds["sample"].values, ds["read_sample"].values)] = "analysed"
    ds = ds.assign(added)
    named: dict[str, list] = {name: [] for name in _DERIVED if name in added}
    for cells in zip(*(ds[name].values.tolist() for name in _GIVEN), strict=True):
        row = dict(zip(_GIVEN, cells, strict=True))
        row |= {name: _items(row[name]) for name in schema.LISTS if name in row}
        member = labelled(Member(**row))
        for name, column in named.items():
            cell = getattr(member, name)
            column.append(schema.LIST_SEPARATOR.join(cell) if name in schema.LISTS else cell)
    for name, column in named.items():
        added[name][:] = column
    return ds.assign(added)


def _items(text: str) -> list[str]:
    return text.split(schema.LIST_SEPARATOR) if text else []
