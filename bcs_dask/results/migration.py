"""Stores of earlier formats, as today's Dataset. The store itself is left as it is."""

import numpy as np
import xarray as xr

from bcs_dask.results import schema
from bcs_dask.variants.names import name_from_row

_ABSENT = {str: "", float: np.nan, int: 0, bool: False}


def migrated(ds: xr.Dataset) -> xr.Dataset:
    """Format 1 has no sequences and no ``name``, which follows from its other columns."""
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
    columns = ("species", "lineage", "confidence", "alternatives", "flags")
    rows = zip(*(ds[name].values.tolist() for name in columns), strict=True)
    for row, (species, lineage, confidence, *lists) in enumerate(rows):
        alternatives, flags = map(_items, lists)
        name, rank = name_from_row(species, lineage, confidence, alternatives, flags)
        added["name"][row], added["rank"][row] = name, rank
    return ds.assign(added)


def _items(text: str) -> list[str]:
    return text.split(schema.LIST_SEPARATOR) if text else []
