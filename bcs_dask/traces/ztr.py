"""ZTR, Staden's compact trace format: typed chunks, each packed by a stack of filters."""

import zlib
from collections.abc import Callable
from functools import partial

import numpy as np

from bcs_dask.errors import TraceError
from bcs_dask.textfiles.limits import MAX_SCANS
from bcs_dask.traces.dataset import Trace, check_scans, damaged, label, make_trace, take
from bcs_dask.traces.overflow import restore_signal

MAGIC = b"\xaeZTR\r\n\x1a\n"

_HEADER_SIZE = 10
_MAX_CHUNKS = 1000  # a file has about six
_MAX_FILTERS = 8  # Staden stacks five on the signal
_MAX_CHUNK_BYTES = 12 * MAX_SCANS + 1000  # four channels, at three bytes a sample at worst
_ESCAPE = 0x80  # among values narrowed to a byte, announces one at full width


def parse_ztr(content: bytes) -> Trace:
    major = take(content, len(MAGIC), 2, "its header")[0]
    if major != 1:
        raise TraceError(f"ZTR version {major} is not known. Save it as SCF or ABIF.")
    chunks = _chunks(content)

    def chunk(kind: bytes, padding: int = 1) -> bytes:
        return _unpack(chunks[kind])[padding:] if kind in chunks else b""

    if b"SMP4" in chunks:
        samples = chunk(b"SMP4", 2)
        channels = [samples[i * len(samples) // 4 : (i + 1) * len(samples) // 4] for i in range(4)]
    else:
        channels = [chunk(b"SAMP" + base, 2) for base in (b"A", b"C", b"G", b"T")]
    if len({len(channel) for channel in channels}) > 1:
        raise damaged("its four channels differ in length")
    signal = np.stack([_numbers(channel, 2) for channel in channels])
    check_scans(signal.shape[1])
    fields = chunk(b"TEXT").split(b"\0")
    comments = dict(zip(fields[::2], fields[1::2], strict=False))
    # The called bases' qualities come first in either chunk.
    qualities = np.frombuffer(chunk(b"CNF4") or chunk(b"CNF1"), np.int8)
    return make_trace(
        restore_signal(signal),
        calls=chunk(b"BASE"),
        call_scans=_numbers(chunk(b"BPOS", 4), 4),
        qualities=qualities.clip(min=0),
        format="ZTR",
        sample=label(comments.get(b"NAME", b"")),
        well=label(comments.get(b"TUBE", b"")),
        instrument=label(comments.get(b"MODL") or comments.get(b"MACH", b"")),
    )


def _chunks(content: bytes) -> dict[bytes, bytes]:
    """The packed data of each type of chunk. Single channels are keyed SAMPA to SAMPT."""
    chunks: dict[bytes, bytes] = {}
    position = _HEADER_SIZE
    for _ in range(_MAX_CHUNKS):
        if position == len(content):
            return chunks
        kind = take(content, position, 4, "a chunk")
        position += 4
        parts = []
        for part in ("a chunk's description", "a chunk's data"):
            size = int.from_bytes(take(content, position, 4, part))
            parts.append(take(content, position + 4, size, part))
            position += 4 + size
        description, data = parts
        if kind == b"SAMP":
            kind += description.removeprefix(b"TYPE\0").split(b"\0")[0]
        chunks.setdefault(kind, data)
    raise damaged(f"it has over {_MAX_CHUNKS} chunks")


def _unpack(data: bytes) -> bytes:
    """Undo filters until the first byte, which names the outermost one, says raw."""
    for _ in range(_MAX_FILTERS):
        _check_size(len(data))
        if not data or data[0] == 0:
            return data
        if data[0] not in _FILTERS:
            raise TraceError(
                f"it is packed with ZTR filter {data[0]}, which is not supported. "
                "Convert it to SCF with Staden's convert_trace."
            )
        try:
            data = _FILTERS[data[0]](data[1:])
        except (IndexError, zlib.error):
            raise damaged("a chunk does not unpack") from None
    raise damaged("a chunk never finishes unpacking")


def _check_size(size: int) -> None:
    if size > _MAX_CHUNK_BYTES:
        raise damaged(f"a chunk unpacks to more than the limit of {MAX_SCANS:,} scans")


def _numbers(data: bytes, width: int) -> np.ndarray:
    if len(data) % width:
        raise damaged("a chunk ends within a number")
    return np.frombuffer(data, f">u{width}")


def _inflate(data: bytes) -> bytes:
    inflater = zlib.decompressobj()
    unpacked = inflater.decompress(data[4:], _MAX_CHUNK_BYTES + 1)  # after the claimed length
    _check_size(len(unpacked))
    if not inflater.eof:
        raise zlib.error
    return unpacked


def _expand_runs(data: bytes) -> bytes:
    """After a length and a guard byte: guard, count, value is a run, and guard, 0 the guard."""
    guard, position, unpacked = data[4], 5, bytearray()
    while (found := data.find(guard, position)) >= 0:
        count = data[found + 1]
        unpacked += data[position:found] + (
            bytes([data[found + 2]]) * count if count else data[4:5]
        )
        position = found + (3 if count else 2)
        _check_size(len(unpacked))
    return bytes(unpacked + data[position:])


def _sum_differences(width: int, data: bytes) -> bytes:
    """The first byte says how often differences were taken. Padding aligns the values."""
    rounds, values = data[0], _numbers(data[max(width - 1, 1) :], width)
    if rounds > 3:
        raise damaged(f"it claims {rounds} rounds of differences")
    for _ in range(rounds):
        values = values.cumsum()
    return values.astype(f">u{width}").tobytes()


def _widen(width: int, data: bytes) -> bytes:
    """Signed bytes back to their full width."""
    position, unpacked = 0, bytearray()
    while position < len(data):
        found = data.find(_ESCAPE, position)
        end = found if found >= 0 else len(data)
        unpacked += np.frombuffer(data[position:end], np.int8).astype(f">i{width}").tobytes()
        unpacked += data[end + 1 : end + 1 + width]
        position = end + 1 + width
    return bytes(unpacked)


def _follow(data: bytes) -> bytes:
    """A table predicts each byte from the one before it; the errors are what is stored."""
    predicted, unpacked = data[:256], bytearray([data[256]])
    for error in data[257:]:
        unpacked.append((predicted[unpacked[-1]] - error) % 256)
    return bytes(unpacked)


_FILTERS: dict[int, Callable[[bytes], bytes]] = {
    1: _expand_runs,
    2: _inflate,
    64: partial(_sum_differences, 1),
    65: partial(_sum_differences, 2),
    66: partial(_sum_differences, 4),
    70: partial(_widen, 2),
    71: partial(_widen, 4),
    72: _follow,
}
