"""The one place where users' files are opened, unpacked and decoded."""

from bcs_dask.textfiles.tables import read_table
from bcs_dask.textfiles.text import read_text

__all__ = ["read_table", "read_text"]
