"""Opening a dictionary store.

Compressed chunks cannot be memory-mapped, so a store is unpacked into the cache, once on each
machine. The workers there then share its pages.
"""

import hashlib
import json
import re
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import fsspec
import numpy as np
import zarr

from bcs_dask.cache import cached, remove
from bcs_dask.dictionary.arrays import Dictionary, Records
from bcs_dask.dictionary.generate import assemble
from bcs_dask.dictionary.layout import (
    COLUMNS_PER_CHUNK,
    FORMAT,
    FORMAT_VERSION,
    NAMES,
    PEAKS,
    READS,
)
from bcs_dask.errors import UsageError
from bcs_dask.peaks.draw import paper_pssm
from bcs_dask.peaks.model import parse_model
from bcs_dask.reference.primers import Primer

ROOT_FILE = "zarr.json"
HEADER_FILE, MODEL_FILE = "header.json", "model.npz"  # of an unpacked dictionary
_KEPT_OPEN = 16  # dictionaries in one process


def open_dictionary(store: str | Path) -> Dictionary:
    """The dictionary in a store, which may be a path or an fsspec URL."""
    return open_unpacked(unpack(store), str(store))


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
        folder.mkdir()
        names = [np.concatenate(list(_chunks(store, name))).tolist() for name in NAMES]
        header = {key: attributes[key] for key in ("digest", "primer", "primer_sequence")}
        header["records"] = [*names, bool(attributes.get("records_are_strains"))]
        (folder / HEADER_FILE).write_text(json.dumps(header))
        (folder / MODEL_FILE).write_bytes(b"".join(map(bytes, _chunks(store, "peak_model"))))
        for name in (*READS, *PEAKS):
            save_chunks(folder / f"{name}.npy", _rows(store, name), _chunks(store, name))

    return unpacked(attributes["digest"], write)


def unpacked(digest: str, write: Callable[[Path], None]) -> Path:
    """The unpacked dictionary with this digest, which ``write`` makes if the cache lacks it."""
    folder = cached(f"unpacked/{digest}", write)
    files = (HEADER_FILE, MODEL_FILE, *(f"{name}.npy" for name in (*READS, *PEAKS)))
    if not all((folder / name).exists() for name in files):
        remove(folder)  # Tools that clean up old files have been at it.
        folder = cached(f"unpacked/{digest}", write)
    return folder


@lru_cache(maxsize=_KEPT_OPEN)
def open_unpacked(folder: Path, store: str | None = None) -> Dictionary:
    """Map an unpacked dictionary. Without its ``store``, the PSSMs are drawn again if needed."""
    header = json.loads((folder / HEADER_FILE).read_bytes())
    model = parse_model((folder / MODEL_FILE).read_bytes(), str(folder / MODEL_FILE))
    arrays = {name: _mapped(folder / f"{name}.npy") for name in (*READS, *PEAKS)}
    load_pssm = partial(_pssm, folder, store)
    return assemble(primer_of(header), model, Records(*header["records"]), arrays, load_pssm)


def save_chunks(path: Path, rows: int, chunks: Iterator[np.ndarray]) -> None:
    """Write one ``.npy`` file without holding the whole array."""
    with path.open("wb") as file:
        for chunk in chunks:
            if not file.tell():
                header = np.lib.format.header_data_from_array_1_0(chunk)
                header.update(shape=(rows, *chunk.shape[1:]), fortran_order=False)
                np.lib.format.write_array_header_1_0(file, header)
            file.write(chunk.tobytes())


def in_chunks(bases: np.ndarray) -> Iterator[np.ndarray]:
    for start in range(0, len(bases), COLUMNS_PER_CHUNK):
        yield bases[start : start + COLUMNS_PER_CHUNK]


@lru_cache(maxsize=_KEPT_OPEN)
def _pssm(folder: Path, store: str | None) -> np.ndarray:
    dictionary = open_unpacked(folder, store)

    def write(path: Path) -> None:
        if store and (stored_attributes(store) or {}).get("digest") == folder.name:
            chunks = _chunks(store, "pssm")
        else:
            chunks = (paper_pssm(dictionary.model, rows) for rows in in_chunks(dictionary.bases))
        save_chunks(path, len(dictionary.bases), chunks)

    return _mapped(cached(f"unpacked/{folder.name}.pssm.npy", write))


def _mapped(path: Path) -> np.ndarray:
    # Copy-on-write pages are shared too, and numba need not compile again for read-only arrays.
    return np.asarray(np.load(path, mmap_mode="c"))


def _array(store: str | Path, name: str) -> zarr.Array:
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
