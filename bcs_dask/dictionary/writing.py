"""Writing a dictionary store, so that an unfinished one never passes for complete."""

import hashlib
import json
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import fsspec
import numpy as np
import zarr
from filelock import FileLock
from fsspec.implementations.local import LocalFileSystem
from zarr.codecs import BloscCodec

from bcs_dask.cache import cached, content_key, written_aside
from bcs_dask.dictionary.arrays import Records
from bcs_dask.dictionary.columns import count_fates
from bcs_dask.dictionary.layout import (
    COLUMNS_PER_CHUNK,
    FORMAT,
    FORMAT_VERSION,
    NAMES,
    RECORDS_PER_CHUNK,
    VARIABLES,
)
from bcs_dask.dictionary.store import ROOT_FILE, hashed_bytes, locate, reaching, stored_attributes
from bcs_dask.errors import UsageError
from bcs_dask.peaks.model import PeakModel, encode_model
from bcs_dask.reference.letters import BASES
from bcs_dask.reference.primers import Primer
from bcs_dask.version import __version__

_UNFINISHED = "unfinished-dictionary"  # marks a place in an object store as ours to write again


def write_store(
    store: str,
    primer: Primer,
    model: PeakModel,
    records: Records,
    arrays: Mapping[str, np.ndarray],
    drawn_chunks: Iterable[Mapping[str, np.ndarray]],
    provenance: Mapping[str, Any],
) -> None:
    """Write the arrays, then the peaks chunk by chunk, and last the file that makes it a store."""
    names = (records.ids, records.species, records.genera, records.lineages)
    whole = {
        **{name: np.array(texts, object) for name, texts in zip(NAMES, names, strict=True)},
        **arrays,
        "base": np.array(list(BASES), object),
        "peak_model": np.frombuffer(encode_model(model), np.uint8),
    }
    hashes = {name: hashlib.sha256(hashed_bytes(values)) for name, values in whole.items()}
    for name, values in whole.items():
        _create(store, name, values.shape)[...] = values
    columns = len(arrays["bases"])
    drawn: dict[str, zarr.Array] = {}
    for start, chunk in zip(range(0, columns, COLUMNS_PER_CHUNK), drawn_chunks, strict=True):
        for name, values in chunk.items():
            if name not in drawn:
                drawn[name] = _create(store, name, (columns, *values.shape[1:]))
                hashes[name] = hashlib.sha256()
            drawn[name][start : start + len(values)] = values
            hashes[name].update(hashed_bytes(values))
    checksums = {name: digest.hexdigest() for name, digest in sorted(hashes.items())}
    content = json.dumps([primer.name, primer.sequence, records.are_strains, checksums])
    attributes: dict[str, Any] = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "written_by": f"bcs-dask {__version__}",
        "digest": hashlib.sha256(content.encode()).hexdigest(),
        "primer": primer.name,
        "primer_sequence": primer.sequence,
        "records_are_strains": records.are_strains,
        "records": count_fates(arrays["fate"]),
        "provenance": dict(provenance),
        "checksums": checksums,
    }
    zarr.open_group(store, mode="a", zarr_format=3, attributes=attributes)
    with warnings.catch_warnings():
        # Not in the Zarr 3 specification yet, but xarray looks for it and warns without it.
        warnings.filterwarnings("ignore", "Consolidated metadata")
        warnings.filterwarnings("ignore", f"Object at {_UNFINISHED}")
        zarr.consolidate_metadata(store)


def check_target(out: str | Path) -> None:
    """Refuse a place that holds anything but a dictionary, since a build replaces it."""
    system, path = locate(out)
    if not system.exists(path) or system.exists(f"{path}/{_UNFINISHED}"):
        return
    if system.isdir(path) and (not system.ls(path) or stored_attributes(out) is not None):
        ours = {*VARIABLES, ROOT_FILE}
        inside = (entry.rstrip("/").rpartition("/")[2] for entry in system.ls(path, detail=False))
        if all(name in ours or name.startswith(".") for name in inside):
            return
    raise UsageError(
        f"{out} holds something other than a dictionary, and a build would replace it. "
        "Give --out a new name, such as my-dictionary.zarr."
    )


@contextmanager
def replacing(out: str | Path) -> Iterator[str]:
    """Where to write the store that is to be found at ``out``."""
    check_target(out)
    system, path = locate(out)
    if isinstance(system, LocalFileSystem):
        target = Path(path).resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        lock = cached(f"locks/{content_key(str(target))}", Path.touch)
        with FileLock(lock), written_aside(target) as aside:
            yield str(aside)
    else:
        # An object store cannot rename. The root file goes first and comes back last, and its
        # checksums give away a mixture of two builds.
        with reaching(out):
            system.pipe_file(f"{path}/{_UNFINISHED}", b"")
            _discard(system, f"{path}/{ROOT_FILE}")
            yield str(out).rstrip("/")
            _discard(system, f"{path}/{_UNFINISHED}")


def _discard(system: fsspec.AbstractFileSystem, path: str) -> None:
    system.invalidate_cache()
    if system.exists(path):
        system.rm_file(path)


def _create(store: str, name: str, shape: tuple[int, ...]) -> zarr.Array:
    dims, dtype, meaning = VARIABLES[name]
    rows = {"reference": COLUMNS_PER_CHUNK, "record": RECORDS_PER_CHUNK}.get(dims[0], shape[0])
    # Each array is made as a store of its own, or Zarr would write the root file now.
    return zarr.create_array(
        f"{store}/{name}",
        shape=shape,
        chunks=(min(rows, shape[0]), *shape[1:]),
        dtype=dtype,
        compressors=BloscCodec(cname="zstd", clevel=1, shuffle="noshuffle"),
        dimension_names=dims,
        attributes={"long_name": meaning},
        overwrite=True,
    )
