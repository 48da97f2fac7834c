"""Fitted traces as Zarr chunks. Each read has a slot of its own, written once and never moved.

Workers compress the chunks, so that the client, which serves them all, only copies bytes.
"""

import struct
from itertools import product
from typing import Any

import numpy as np
from numcodecs import Blosc, blosc

from bcs_dask.outcome import Peaks, ReadFit
from bcs_dask.results.schema import SLOT_VARIABLES

blosc.use_threads = False  # as Zarr sets it; with threads, the blocks come in any order

# One chunk holds a usual read: six members, and up to 1,600 bases.
CHUNKS = {
    "traces": (1, 8, 4, 6656),
    "offset_scan": (1, 2, 2048),
    "whole_trace": (1, 4, 6656),
    "analysed_trace": (1, 4, 6656),
    "peaks": (1, 6, 2, 1024),
}
COMPRESSION: dict[str, Any] = {"cname": "zstd", "clevel": 1}  # Blosc's, after a shuffle of bytes
DIFFERS = 128  # added to a peak's letter, in ASCII
LAYERS_BEFORE_SHARES = 2  # measured and fitted

_BLOSC_SIZE = struct.Struct("<12xI")  # of a chunk as stored, in its header


def encode_fit(fit: ReadFit, slot: int) -> dict[str, bytes]:
    """The chunk files of one read, by their names in the store."""
    values = {
        "traces": np.stack([fit.measured, fit.fitted, *fit.shares]),
        "offset_scan": np.stack([fit.scan_offsets, fit.scan_misfit]),
        "whole_trace": fit.whole,
        "analysed_trace": fit.analysed,
        "peaks": _encode_peaks(fit),
    }
    return {
        ".".join(map(str, [f"{name}/c", slot, *index])): chunk
        for name, array in values.items()
        for index, chunk in _chunks(name, array).items()
    }


def _chunks(name: str, array: np.ndarray) -> dict[tuple[int, ...], bytes]:
    """As Zarr would write them, which takes it longer than solving a pure sample does."""
    shape, dtype = CHUNKS[name][1:], np.dtype(SLOT_VARIABLES[name].dtype).newbyteorder("<")
    counts = (-(-size // step) for size, step in zip(array.shape, shape, strict=True))
    chunks = {}
    for index in product(*map(range, counts)):
        part = array[tuple(slice(i * n, (i + 1) * n) for i, n in zip(index, shape, strict=True))]
        padded = np.full(shape, np.nan, dtype)
        padded[tuple(map(slice, part.shape))] = part
        chunks[index] = bytes(Blosc(**COMPRESSION, shuffle=Blosc.SHUFFLE).encode(padded))
    return chunks


def is_whole(chunk: bytes) -> bool:
    """Blosc trusts the size in a chunk's header, so that is checked before it is unpacked."""
    try:
        return _BLOSC_SIZE.unpack_from(chunk) == (len(chunk),) and bool(Blosc().decode(chunk))
    except (struct.error, RuntimeError, ValueError, MemoryError, SystemError):
        return False


def most_peaks(fit: ReadFit) -> int:
    return max((len(peaks.letters) for peaks in fit.peaks), default=0)


def _encode_peaks(fit: ReadFit) -> np.ndarray:
    values = np.full((len(fit.peaks), 2, most_peaks(fit)), np.nan, np.float32)
    for row, peaks in zip(values, fit.peaks, strict=True):
        codes = np.array(list(peaks.letters.encode("ascii")))
        row[:, : len(codes)] = peaks.positions, codes + DIFFERS * peaks.differs
    return values


def decode_peaks(values: np.ndarray) -> Peaks:
    """One member's, from its (quantity, peak) part of a slot."""
    positions, codes = values[:, np.isfinite(values[0])]
    differs, letters = np.divmod(codes.astype(int), DIFFERS)
    return Peaks(positions, "".join(map(chr, letters)), differs.astype(bool))


def in_slot(file_name: str, slot: int) -> str:
    """The name that a chunk file has in another slot."""
    head, _, *index = file_name.split(".")
    return ".".join([head, str(slot), *index])


def slot_of(file_name: str) -> int | None:
    """The slot that a chunk file such as ``traces/c.17.0.0.0`` belongs to."""
    stem, *index = file_name.rpartition("/")[2].split(".")
    return int(index[0]) if stem == "c" and index and index[0].isdecimal() else None
