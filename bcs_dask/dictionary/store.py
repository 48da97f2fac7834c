"""Opening a dictionary store.

Compressed chunks cannot be memory-mapped, so a store is unpacked into the cache, once on each
machine. The workers there then share its pages.
"""

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import fsspec
import numpy as np

from bcs_dask.dictionary.arrays import Dictionary, Records
from bcs_dask.dictionary.layout import FORMAT, FORMAT_VERSION, NAMES, PEAKS, READS
from bcs_dask.dictionary.unpacked import (
    MODEL_FILE,
    open_unpacked,
    save_chunks,
    unpacked,
    write_names,
)
from bcs_dask.errors import UsageError
from bcs_dask.reference.primers import Primer
from bcs_dask.textfiles.streams import explained, is_url, remote_errors

if TYPE_CHECKING:
    import zarr

ROOT_FILE = "zarr.json"


@dataclass(frozen=True)
class PssmInStore:
    """Gives the chunks of a store's PSSMs, unless the store is gone or is now another."""

    store: str
    digest: str

    def __call__(self) -> Iterator[np.ndarray] | None:
        is_there = (stored_attributes(self.store) or {}).get("digest") == self.digest
        return _chunks(self.store, "pssm") if is_there else None


def open_dictionary(store: str | Path) -> Dictionary:
    """The dictionary in a store, which may be a path or an fsspec URL."""
    folder = unpack(store)
    return open_unpacked(folder, PssmInStore(str(store), folder.name))


@contextmanager
def reaching(store: str | Path) -> Iterator[None]:
    """Turn an object store's own kinds of error into a message."""
    if not is_url(store):
        yield
        return
    try:
        with remote_errors():
            yield
    except OSError as error:
        with explained(store):
            raise error from None


def locate(store: str | Path) -> tuple[fsspec.AbstractFileSystem, str]:
    try:
        system, path = fsspec.url_to_fs(str(store))
    except (ImportError, ValueError) as error:
        raise UsageError(f"Cannot reach {store}: {error}") from error
    system.invalidate_cache()
    return system, path.rstrip("/")


def stored_attributes(store: str | Path) -> dict[str, Any] | None:
    """The attributes of a finished dictionary store, or None for anything else."""
    system, path = locate(store)
    with reaching(store):
        try:
            attributes = json.loads(system.cat_file(f"{path}/{ROOT_FILE}"))["attributes"]
            return attributes if attributes["format"] == FORMAT else None
        except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
            return None


def read_attributes(store: str | Path) -> dict[str, Any]:
    """The attributes of a store that this release can read."""
    attributes = stored_attributes(store)
    if attributes is None:
        raise UsageError(
            f"{store} is not a finished dictionary. Check the path, or make it with `bcs build`."
        )
    version = attributes.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise UsageError(
            f"The dictionary {store} has format {version}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade bcs-dask."
        )
    complete = {"primer", "primer_sequence", "provenance", "checksums"} <= attributes.keys()
    if not complete or not re.fullmatch("[0-9a-f]{64}", str(attributes.get("digest"))):
        raise _damaged(store, ROOT_FILE)
    return attributes


def primer_of(attributes: dict[str, Any]) -> Primer:
    return Primer(attributes["primer"], attributes["primer_sequence"])


def hashed_bytes(values: np.ndarray) -> bytes:
    """What a variable's checksum is taken of."""
    if values.dtype.kind in "OT":
        return "".join(f"{text}\n" for text in values.tolist()).encode()
    return values.tobytes()


def unpack(store: str | Path) -> Path:
    """The folder in the cache that holds this store's arrays, uncompressed."""
    attributes = read_attributes(store)

    def write(folder: Path) -> None:
        ids, species, genera, lineages = (
            np.concatenate(list(_chunks(store, name))).tolist() for name in NAMES
        )
        are_strains = bool(attributes.get("records_are_strains"))
        records = Records(ids, species, genera, lineages, are_strains)
        write_names(folder, primer_of(attributes), records, str(store))
        (folder / MODEL_FILE).write_bytes(b"".join(map(bytes, _chunks(store, "peak_model"))))
        for name in (*READS, *PEAKS):
            save_chunks(folder / f"{name}.npy", _rows(store, name), _chunks(store, name))

    with reaching(store):
        return unpacked(attributes["digest"], write)


def _array(store: str | Path, name: str) -> "zarr.Array":
    import zarr  # Slow to import, and needed only the first time that a store is used.

    try:
        return zarr.open_array(f"{str(store).rstrip('/')}/{name}", mode="r")
    except (FileNotFoundError, ValueError, KeyError, TypeError) as error:
        raise _damaged(store, name) from error


def _rows(store: str | Path, name: str) -> int:
    return _array(store, name).shape[0]


def _chunks(store: str | Path, name: str) -> Iterator[np.ndarray]:
    """A variable, chunk by chunk. Zarr reads a lost chunk as zeros, so the checksum is checked."""
    array = _array(store, name)
    checksum = hashlib.sha256()
    for start in range(0, array.shape[0], array.chunks[0]):
        try:
            chunk = np.asarray(array[start : start + array.chunks[0]])
        except (RuntimeError, ValueError) as error:
            raise _damaged(store, name) from error
        checksum.update(hashed_bytes(chunk))
        yield chunk
    if checksum.hexdigest() != read_attributes(store)["checksums"].get(name):
        raise _damaged(store, name)


def _damaged(store: str | Path, part: str) -> UsageError:
    return UsageError(
        f"The dictionary {store} is damaged or was copied only in part (in {part}). "
        "Delete it, and copy or build it again."
    )
