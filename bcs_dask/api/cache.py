"""What is cached, and clearing it."""

import pandas as pd

from bcs_dask.cache.listing import Entry, list_entries
from bcs_dask.cache.places import folders_in_use
from bcs_dask.cache.upkeep import clear, tidy


def list_cache() -> pd.DataFrame:
    """The cache's entries, largest first, after removing those that no installed release can use.

    The columns are ``kind``, ``primer``, ``reference``, ``bytes`` and ``path``. The attribute
    ``folder`` says where the cache is.

    >>> list_cache()["bytes"].sum()  # doctest: +SKIP
    """
    folders = folders_in_use()
    for folder in folders:
        tidy(folder)
    entries = [entry for folder in folders for entry in list_entries(folder)]
    table = pd.DataFrame(sorted(entries, key=lambda entry: -entry.bytes), columns=Entry._fields)
    table.attrs["folder"] = " and ".join(map(str, folders))
    return table


def clear_cache() -> pd.DataFrame:
    """Empty the cache. Returns what is left, as `list_cache` does: what other runs are reading.

    The attribute ``freed`` gives the bytes removed. Whatever a later run needs is built again.

    Examples
    --------
    >>> clear_cache().attrs["freed"]  # doctest: +SKIP
    """
    before = sum(entry.bytes for folder in folders_in_use() for entry in list_entries(folder))
    for folder in folders_in_use():
        clear(folder)
    left = list_cache()
    left.attrs["freed"] = max(before - int(left["bytes"].sum()), 0)
    return left
