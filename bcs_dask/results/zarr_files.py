"""The store's arrays as the files of Zarr's format 3.

The zarr library would write the same. It takes longer over fifty small arrays than a trace takes to
solve.
"""

import json
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
from numcodecs import VLenUTF8, Zstd

from bcs_dask.results.schema import ROOT, Variable
from bcs_dask.results.slots import CHUNKS, COMPRESSION

CHUNK_ROWS = 4096  # Zarr holds several copies of a chunk of text while it reads one

Node = dict[str, Any]  # the metadata of an array or a group
Shape = tuple[int, ...]

GROUP: Node = {"attributes": {}, "zarr_format": 3, "node_type": "group"}
_LITTLE_ENDIAN = {"name": "bytes", "configuration": {"endian": "little"}}


def table_node(variable: Variable, shape: Shape) -> Node:
    if variable.dtype is str:
        first = {"name": "vlen-utf8", "configuration": {}}
    else:
        first = _LITTLE_ENDIAN if np.dtype(variable.dtype).itemsize > 1 else {"name": "bytes"}
    codecs = [first, {"name": "zstd", "configuration": {"level": 0, "checksum": False}}]
    return _array(variable, shape, _table_chunk(shape), "/", _blank(variable), codecs)


def slot_node(name: str, variable: Variable, shape: Shape) -> Node:
    """Its chunks are written by the workers."""
    blosc = {"typesize": np.dtype(variable.dtype).itemsize, **COMPRESSION}
    blosc |= {"shuffle": "shuffle", "blocksize": 0}
    codecs = [_LITTLE_ENDIAN, {"name": "blosc", "configuration": blosc}]
    return _array(variable, shape, CHUNKS[name], ".", "NaN", codecs)


def table_chunks(name: str, variable: Variable, shape: Shape, rows: Sequence) -> dict[str, bytes]:
    """All of them, even the blank ones, or those of an earlier run would show through."""
    is_text, chunk, files = variable.dtype is str, _table_chunk(shape), {}
    dtype = np.dtype(object) if is_text else np.dtype(variable.dtype).newbyteorder("<")
    for corner in product(*map(range, (0,) * len(shape), shape, chunk)):
        part = np.array(rows[corner[0] : corner[0] + chunk[0]], dtype)
        part = part[:, corner[1] : corner[1] + chunk[1]] if len(shape) > 1 else part
        padded = np.full(chunk, _blank(variable), dtype)
        padded[tuple(map(slice, part.shape))] = part
        content = VLenUTF8().encode(padded.ravel()) if is_text else padded.tobytes()
        index = "/".join(str(start // size) for start, size in zip(corner, chunk, strict=True))
        files[f"{name}/c/{index}"] = bytes(Zstd(level=0).encode(content))
    return files


def metadata_files(attrs: Mapping[str, Any], nodes: Mapping[str, Node]) -> dict[str, bytes]:
    """Those of a root with these attributes and these children."""
    # Not yet in Zarr's specification, but xarray asks for it and other readers skip it.
    inline = {"kind": "inline", "must_understand": False, "metadata": dict(sorted(nodes.items()))}
    files = {f"{name}/{ROOT}": node for name, node in nodes.items()}
    files[ROOT] = GROUP | {"attributes": attrs, "consolidated_metadata": inline}
    return {path: json.dumps(node, indent=2).encode() for path, node in files.items()}


def _table_chunk(shape: Shape) -> Shape:
    return tuple(max(1, min(size, CHUNK_ROWS)) for size in shape)


def _blank(variable: Variable) -> Any:
    return "" if variable.dtype is str else np.zeros((), variable.dtype).item()


def _array(
    variable: Variable, shape: Shape, chunk: Shape, separator: str, fill: Any, codecs: list[Any]
) -> Node:
    return {
        "shape": shape,
        "data_type": "string" if variable.dtype is str else np.dtype(variable.dtype).name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunk}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": separator}},
        "fill_value": fill,
        "codecs": codecs,
        "attributes": {"long_name": variable.meaning},
        "dimension_names": variable.dims,
        "zarr_format": 3,
        "node_type": "array",
        "storage_transformers": [],
    }
