"""Which plate a sample was on, and where."""

import re

from bcs_dask.amounts.columns import cell_of, has_column
from bcs_dask.sample_info import SampleInfo

_WELL = re.compile(r"([A-P])0?([1-9]|1\d|2[0-4])")


def plate_of(sample: SampleInfo) -> str:
    """The sheet's column ``plate``, or else the folder of its files. Merged runs share none."""
    is_given = has_column(sample.metadata, "plate")
    plate = cell_of(sample.metadata, "plate") if is_given else folder_of(sample)
    return "/".join(filter(None, [cell_of(sample.metadata, "run"), plate]))


def folder_of(sample: SampleInfo) -> str:
    return sample.files[0].replace("\\", "/").rpartition("/")[0] if sample.files else ""


def position_of(well: str) -> tuple[int, int] | None:
    """Its row and column, from 0."""
    found = _WELL.fullmatch(well.strip().upper())
    return (ord(found[1]) - ord("A"), int(found[2]) - 1) if found else None
