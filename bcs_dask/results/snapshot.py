"""A store as it was when it was opened, although another run may use its folder later.

The tables are small while they are packed, so they are fetched at once and keep their values. The
fitted traces are large. Each is fetched when it is asked for, if it is still the same.
"""

import asyncio
import json
from collections.abc import Mapping
from functools import cached_property
from itertools import product
from typing import Any

import xarray as xr
from numcodecs import Zstd
from zarr.core.buffer import cpu
from zarr.storage import MemoryStore

from bcs_dask.errors import BcsError
from bcs_dask.results import slots
from bcs_dask.results.damage import Damaged
from bcs_dask.results.folder import Folder
from bcs_dask.results.schema import ROOT, SLOT_OWNERS, SLOT_VARIABLES


def table_chunks(root: bytes | None) -> list[str]:
    """The files that hold the tables' values, by what a store's root says. A bare one has none."""
    try:
        nodes = json.loads(root or "")["consolidated_metadata"]["metadata"]
    except (ValueError, KeyError, TypeError):
        return []
    names = []
    for name, node in nodes.items():
        if node["node_type"] == "array" and name not in SLOT_VARIABLES:
            sizes = zip(
                node["shape"], node["chunk_grid"]["configuration"]["chunk_shape"], strict=True
            )
            indices = product(*(range(-(-size // step)) for size, step in sizes))
            names += ["/".join([name, "c", *map(str, index)]) for index in indices]
    return names


class Snapshot(dict[str, Any]):
    """The files of a store, as Zarr asks for them."""

    def __init__(self, store: Folder, tables: Mapping[str, bytes] | None = None) -> None:
        """``tables`` are files that are about to take the place of those in ``store``."""
        self._location, self._address = store.location, store.address
        self._version = store.version(ROOT)
        self._tables = dict(tables or _fetch_tables(store))

    @property
    def is_current(self) -> bool:
        return self._store.version(ROOT) == self._version

    def mark_as_published(self) -> None:
        """Its tables have become those of the store."""
        self._version = self._store.version(ROOT)

    def dataset(self) -> xr.Dataset:
        store: Any = _Store(self, read_only=True)
        ds = xr.open_dataset(store, engine="zarr", consolidated=True, zarr_format=3)
        ds.encoding["source"] = self._address
        return ds

    def __missing__(self, name: str) -> Any:
        is_slot = name.partition("/")[0] in SLOT_VARIABLES
        content = self._slot_chunk(name) if is_slot else self._table_file(name)
        if content is None:
            raise KeyError(name)
        return cpu.Buffer.from_bytes(content)

    @cached_property
    def _store(self) -> Folder:
        return Folder(self._address)

    def _table_file(self, name: str) -> bytes | None:
        content = self._tables.get(name)
        if name in self._tables and "/c/" in name:
            try:
                Zstd().decode(content or b"?")
            except (RuntimeError, ValueError, MemoryError):
                raise Damaged(self._location, name) from None
        return content

    def _slot_chunk(self, name: str) -> bytes | None:
        content, slot = self._store.read(name), str(slots.slot_of(name))
        if not self.is_current:
            then, now = self._tables.get(SLOT_OWNERS), self._store.read(SLOT_OWNERS)
            if not (then and now) or json.loads(then).get(slot) != json.loads(now).get(slot):
                raise BcsError(
                    f"{self._location} has changed since these results were opened, and no longer "
                    "holds their fitted traces. Open them again from where they are now: a run "
                    "sets earlier results aside in the folder 'earlier'."
                )
        if content is not None and not slots.is_whole(content):
            raise Damaged(self._location, name)
        return content


class _Store(MemoryStore):
    """Zarr asks for many chunks at once, and threads let an object store serve them so."""

    async def get(self, key: str, prototype: Any = None, byte_range: Any = None) -> Any:
        try:
            return await asyncio.to_thread(self._store_dict.__getitem__, key)
        except KeyError:
            return None


def _fetch_tables(store: Folder) -> dict[str, bytes]:
    root = store.read(ROOT) or b""
    names = [SLOT_OWNERS, *table_chunks(root)]
    contents = (content or b"" for content in store.read_each(names))
    return {ROOT: root, **dict(zip(names, contents, strict=True))}
