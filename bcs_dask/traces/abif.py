"""ABIF, the format of Applied Biosystems' sequencers: a directory of numbered tags.

Only the tags that are needed get decoded, so an odd one elsewhere does no harm.
"""

import re
import struct

import numpy as np

from bcs_dask.errors import TraceError
from bcs_dask.traces.dataset import BASES, Trace, check_scans, damaged, label, make_trace, take
from bcs_dask.traces.raw_channels import without_a_map

MAGIC = b"ABIF"

# name, number, element type, element size, element count, data size, data offset, unused handle
_ENTRY = struct.Struct(">4sihhiii4x")
_ROOT_AT, _HEADER_SIZE, _VERSION = 6, 128, 101
_INLINE_AT, _INLINE_SIZE = 20, 4  # data this small stand in place of their offset
_CHAR, _SHORT, _PASCAL_STRING, _DIRECTORY = 2, 4, 18, 1023
_NUMBER_TYPES = {3: ">u2", _SHORT: ">i2", 5: ">i4", 7: ">f4"}
_RAW = ("DATA1", "DATA2", "DATA3", "DATA4")
_ANALYSED = ("DATA9", "DATA10", "DATA11", "DATA12")
_USUAL_ORDER = "GATC"
_MAX_TAGS = 10_000  # instruments write under 200


class _Tags:
    """A file's directory. Keys are a tag's name and number, such as ``DATA9``."""

    def __init__(self, content: bytes) -> None:
        *_, count, _, start = _ENTRY.unpack(take(content, _ROOT_AT, _ENTRY.size, "its header"))
        if count > _MAX_TAGS:
            raise damaged(f"it claims {count:,} tags")
        directory = take(content, start, count * _ENTRY.size, "its directory")
        self._content = content
        self._entries: dict[str, tuple[int, int, int]] = {}
        for index, entry in enumerate(_ENTRY.iter_unpack(directory)):
            name, number, kind, _, _, size, offset = entry
            if size <= _INLINE_SIZE:
                offset = start + index * _ENTRY.size + _INLINE_AT
            if size:
                self._entries[f"{name.decode('latin-1')}{number}"] = (kind, offset, size)

    def __contains__(self, key: str) -> bool:
        return key in self._entries

    def raw(self, key: str) -> bytes:
        _, offset, size = self._entries.get(key, (_CHAR, 0, 0))
        return take(self._content, offset, size, f"its tag {key}")

    def text(self, key: str) -> str:
        kind, offset, size = self._entries.get(key, (_CHAR, 0, 0))
        return label(self._content[offset + (kind == _PASCAL_STRING) : offset + size])

    def numbers(self, key: str) -> np.ndarray:
        """A tag's numbers; none if it is absent or of another type."""
        if key not in self or self._entries[key][0] not in _NUMBER_TYPES:
            return np.zeros(0, int)
        dtype, raw = np.dtype(_NUMBER_TYPES[self._entries[key][0]]), self.raw(key)
        return np.frombuffer(raw, dtype, len(raw) // dtype.itemsize)


def parse_abif(content: bytes) -> Trace:
    tags = _Tags(content)
    # Number 2 is the base caller's version of a tag, and number 1 the one that a user may edit.
    called = "2" if "PBAS2" in tags and ("PLOC2" in tags or "PBAS1" not in tags) else "1"
    other = "1" if called == "2" else "2"
    if f"PBAS{called}" not in tags and _is_fragment_analysis(tags):
        raise TraceError(
            "this is a fragment-analysis run (.fsa), not a sequencing read. "
            "Use the .ab1 file of a sequencing reaction."
        )
    scans = tags.numbers(f"PLOC{called}" if f"PLOC{called}" in tags else f"PLOC{other}")
    raw, has_analysed = _raw_channels(tags), any(key in tags for key in _ANALYSED)
    is_raw_only = raw is not None and not has_analysed
    trace = make_trace(
        without_a_map(raw) if raw is not None and is_raw_only else _channels(tags, _ANALYSED),
        calls=tags.raw(f"PBAS{called}"),
        call_scans=scans.astype(np.uint16) if scans.itemsize == 2 else scans,
        qualities=np.frombuffer(tags.raw(f"PCON{called}"), np.uint8),
        format="ABIF",
        sample=tags.text("SMPL1"),
        well=tags.text("TUBE1"),
        instrument=tags.text("HCFG3") or tags.text("MODL1"),
    )
    return trace._replace(raw=raw, is_raw_only=is_raw_only)


def _is_fragment_analysis(tags: _Tags) -> bool:
    """Such runs have a size standard, a fifth dye or a run module of their own."""
    module = tags.text("RMdN1") + " " + tags.text("MODF1")
    return "StdF1" in tags or "DATA205" in tags or bool(re.search(r"(?i)frag|\bHID|\bGS", module))


def _raw_channels(tags: _Tags) -> np.ndarray | None:
    """None if they are missing or damaged, which is no reason to refuse the analysed ones."""
    try:
        raw = _channels(tags, _RAW).astype(np.float32)
    except TraceError:
        return None
    return raw if np.isfinite(raw).all() else None


def _channels(tags: _Tags, keys: tuple[str, ...]) -> np.ndarray:
    channels = [tags.numbers(key) for key in keys]
    if len({len(channel) for channel in channels}) > 1:
        raise damaged("its four channels differ in length")
    check_scans(len(channels[0]))
    order = tags.text("FWO_1").upper() if "FWO_1" in tags else _USUAL_ORDER
    if sorted(order) != list(BASES):
        raise damaged(f"its channels are labelled {order[:8]!r}")
    return np.stack([channels[order.index(base)] for base in BASES])


def encode_abif(channels: np.ndarray, *, sample: str = "", well: str = "") -> bytes:
    """A minimal ABIF file, without base calls, of (base, scan) channels in the order A, C, G, T.

    Values are rounded to 16-bit integers, and saturate as an instrument's do.
    """
    limits = np.iinfo(np.int16)
    counts = np.clip(np.rint(np.asarray(channels)), limits.min, limits.max).astype(">i2")
    tags = {
        key: (_SHORT, counts[BASES.index(base)].tobytes())
        for key, base in zip(_ANALYSED, _USUAL_ORDER, strict=True)
    }
    tags["FWO_1"] = (_CHAR, _USUAL_ORDER.encode())
    for key, text in (("SMPL1", sample), ("TUBE1", well)):
        raw = text.encode()[:255].decode(errors="ignore").encode()
        tags[key] = (_PASCAL_STRING, bytes([len(raw)]) + raw)
    return pack_tags(tags)


def pack_tags(tags: dict[str, tuple[int, bytes]]) -> bytes:
    """An ABIF file from each tag's element type and data."""
    body = directory = b""
    for key, (kind, data) in tags.items():
        width = np.dtype(_NUMBER_TYPES.get(kind, "u1")).itemsize
        if len(data) <= _INLINE_SIZE:
            offset = int.from_bytes(data.ljust(_INLINE_SIZE, b"\0"), signed=True)
        else:
            offset = _HEADER_SIZE + len(body)
            body += data
        name, number = key[:4].encode("latin-1"), int(key[4:])
        directory += _ENTRY.pack(name, number, kind, width, len(data) // width, len(data), offset)
    root = _ENTRY.pack(
        b"tdir", 1, _DIRECTORY, _ENTRY.size, len(tags), len(directory), _HEADER_SIZE + len(body)
    )
    return (MAGIC + _VERSION.to_bytes(2) + root).ljust(_HEADER_SIZE, b"\0") + body + directory
