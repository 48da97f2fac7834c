"""The store's tables as the files of a Zarr group, made in memory to be written at once."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bcs_dask.results.schema import Variable
from bcs_dask.results.slots import CHUNKS, COMPRESSION

CHUNK_ROWS = 4096  # Zarr holds several copies of a chunk of text while it reads one


class GroupFiles:
    """A Zarr group with these attributes, to which arrays are added."""

    def __init__(self, attrs: Mapping[str, Any]) -> None:
        import zarr  # Slow to import, and workers do without.

        self._store: dict[str, Any] = {}
        self._group = zarr.create_group(self._store, zarr_format=3, attributes=dict(attrs))

    def add_group(self, name: str) -> None:
        """An empty group, in whose folder other files may lie."""
        self._group.create_group(name)

    def add_table(
        self, name: str, variable: Variable, shape: tuple[int, ...], rows: Sequence
    ) -> None:
        """With all its chunks, even blank ones, or those of an earlier run would show through."""
        chunks = tuple(max(1, min(size, CHUNK_ROWS)) for size in shape)
        array = self._array(name, variable, shape, chunks, config={"write_empty_chunks": True})
        for start in range(0, shape[0] if all(shape) else 0, CHUNK_ROWS):
            part = slice(start, start + CHUNK_ROWS)
            array[part] = np.array(rows[part], object if variable.dtype is str else variable.dtype)

    def add_slots(self, name: str, variable: Variable, shape: tuple[int, ...]) -> None:
        """Without its chunks, which the workers write."""
        from zarr.codecs import BloscCodec

        self._array(
            name,
            variable,
            shape,
            CHUNKS[name],
            compressors=BloscCodec(**COMPRESSION, shuffle="shuffle"),
            chunk_key_encoding={"name": "default", "separator": "."},
            fill_value=np.nan,
        )

    def files(self) -> dict[str, bytes]:
        """Each file's content, by its name in the store."""
        import zarr

        with warnings.catch_warnings():
            # Not in the Zarr 3 specification yet, but xarray looks for it and warns without it.
            warnings.filterwarnings("ignore", "Consolidated metadata")
            zarr.consolidate_metadata(self._store)
        return {name: content.to_bytes() for name, content in self._store.items()}

    def _array(
        self,
        name: str,
        variable: Variable,
        shape: tuple[int, ...],
        chunks: tuple[int, ...],
        **more: Any,
    ) -> Any:
        return self._group.create_array(
            name,
            shape=shape,
            chunks=chunks,
            dtype=variable.dtype,
            dimension_names=variable.dims,
            attributes={"long_name": variable.meaning},
            **more,
        )
