"""The one place where users' files are opened, unpacked and decoded.

In goes a path or URL, in any encoding and packing. Out comes text, or a table with known columns.
"""

from bcs_dask.textfiles.tables import read_table
from bcs_dask.textfiles.text import read_text

__all__ = ["read_table", "read_text"]
