"""The members' own sequences, which in a large survey are too long to hold all at once."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from bcs_dask.results.zarr_files import CHUNK_ROWS


class OwnSequence(NamedTuple):
    sequence_id: str
    label: str
    own_sequence: str
    qualities: str


def own_sequences(ds: xr.Dataset, ids: Collection[str] | None = None) -> Iterator[OwnSequence]:
    """Those of the samples of ``ds`` in the order of their rows, or only those with these ids."""
    samples = set(ds["sample"].values.ravel().tolist())
    rows = zip(ds["member_sample"].values.tolist(), ds["sequence_id"].values.tolist(), strict=True)
    wanted = np.array(
        [bool(own) and sample in samples and (ids is None or own in ids) for sample, own in rows]
    )
    for start in range(0, len(wanted), CHUNK_ROWS):
        chunk = slice(start, start + CHUNK_ROWS)
        if wanted[chunk].any():
            columns = (ds.variables[name][chunk].values for name in OwnSequence._fields)
            yield from map(OwnSequence, *(column[wanted[chunk]].tolist() for column in columns))
