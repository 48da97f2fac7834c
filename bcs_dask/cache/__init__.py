"""The user's cache folder.

In go an entry's name and a way to make it. Out comes its path, where it is either whole or absent.
Each release keeps its entries apart, and they stay for as long as a process may read them.
"""

from bcs_dask.cache.entries import cached, content_key, written_aside
from bcs_dask.cache.places import cache_folder, remove

__all__ = ["cache_folder", "cached", "content_key", "remove", "written_aside"]
