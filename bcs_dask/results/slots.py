"""Fitted traces as Zarr chunks. Each read has a slot of its own, written once and never moved.

Workers compress the chunks, so that the client, which serves them all, only copies bytes.
"""

from collections.abc import MutableMapping
from typing import Any

import numpy as np
import zarr
from zarr.codecs import BloscCodec
from zarr.storage import MemoryStore

from bcs_dask.outcome import Peaks, ReadFit
from bcs_dask.results.schema import SLOT_VARIABLES

# One chunk holds a usual read: six members, and 800 bases at eight steps each.
CHUNKS = {
    "traces": (1, 8, 4, 6656),
    "offset_scan": (1, 2, 2048),
    "whole_trace": (1, 4, 6656),
    "peaks": (1, 6, 2, 1024),
}
LETTERS = "ACGTacgt"
LAYERS_BEFORE_SHARES = 2  # measured and fitted


def declare(files: MutableMapping[str, Any], name: str, shape: tuple[int, ...]) -> zarr.Array:
    """Create one of the slot arrays among ``files``, a Zarr store in memory."""
    variable = SLOT_VARIABLES[name]
    return zarr.create_array(
        MemoryStore(files),
        name=name,
        shape=shape,
        chunks=CHUNKS[name],
        dtype=variable.dtype,
        fill_value=np.nan,
        dimension_names=variable.dims,
        attributes={"long_name": variable.meaning},
        compressors=BloscCodec(cname="zstd", clevel=1, shuffle="shuffle"),
        chunk_key_encoding={"name": "default", "separator": "."},
    )


def encode_fit(fit: ReadFit, slot: int) -> dict[str, bytes]:
    """The chunk files of one read, by their names in the store."""
    values = {
        "traces": np.stack([fit.measured, fit.fitted, *fit.shares]),
        "offset_scan": np.stack([fit.scan_offsets, fit.scan_misfit]),
        "whole_trace": fit.whole,
        "peaks": _encode_peaks(fit),
    }
    files: dict[str, Any] = {}
    for name, array in values.items():
        if array.size:
            declare(files, name, (slot + 1, *array.shape))[slot] = array
    return {name: file.to_bytes() for name, file in files.items() if slot_of(name) is not None}


def most_peaks(fit: ReadFit) -> int:
    return max((len(peaks.letters) for peaks in fit.peaks), default=0)


def _encode_peaks(fit: ReadFit) -> np.ndarray:
    values = np.full((len(fit.peaks), 2, most_peaks(fit)), np.nan, np.float32)
    for row, peaks in zip(values, fit.peaks, strict=True):
        codes = np.array([LETTERS.index(letter) for letter in peaks.letters])
        row[:, : len(codes)] = peaks.positions, codes + len(LETTERS) * peaks.differs
    return values


def decode_peaks(values: np.ndarray) -> Peaks:
    """One member's, from its (quantity, peak) part of a slot."""
    positions, codes = values[:, np.isfinite(values[0])]
    differs, letters = np.divmod(codes.astype(int), len(LETTERS))
    return Peaks(positions, "".join(LETTERS[code] for code in letters), differs.astype(bool))


def in_slot(file_name: str, slot: int) -> str:
    """The name that a chunk file has in another slot."""
    head, _, *index = file_name.split(".")
    return ".".join([head, str(slot), *index])


def slot_of(file_name: str) -> int | None:
    """The slot that a chunk file such as ``traces/c.17.0.0.0`` belongs to."""
    stem, *index = file_name.rpartition("/")[2].split(".")
    return int(index[0]) if stem == "c" and index and index[0].isdecimal() else None
