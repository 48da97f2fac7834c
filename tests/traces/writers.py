"""Small trace files, written from the formats' specifications."""

import struct
import zlib

import numpy as np

from bcs_dask.traces.abif import pack_tags

CHAR, SHORT, PASCAL_STRING = 2, 4, 18
SIGNAL = np.random.default_rng(0).integers(0, 2000, (4, 60))


def shorts(values):
    return SHORT, np.asarray(values).astype(">i2").tobytes()


def abif(signal=SIGNAL, **changes):
    """A called read. A tag that is changed to None is left out."""
    tags = {f"DATA{9 + i}": shorts(signal["ACGT".index(base)]) for i, base in enumerate("GATC")}
    tags |= {
        "FWO_1": (CHAR, b"GATC"),
        "PBAS2": (CHAR, b"ACGTN"),
        "PLOC2": shorts([5, 15, 25, 35, 45]),
        "PCON2": (CHAR, bytes([10, 20, 30, 40, 0])),
        "SMPL1": (PASCAL_STRING, b"\x04pond"),
    }
    return pack_tags({key: tag for key, tag in (tags | changes).items() if tag is not None})


def scf(signal=SIGNAL, version=3, width=2):
    """A read with one call: a C of quality 30 at scan 0."""
    samples = np.diff(signal, 2, prepend=np.zeros((4, 2), int)) if version == 3 else signal.T
    body = samples.astype(f">u{width}").tobytes()
    call = struct.pack(">I4Bc3x", 0, 1, 30, 2, 3, b"C")
    comments = b"NAME=pond\n"
    calls_at = 128 + len(body)
    header = struct.pack(
        ">4s8I4sI",
        *(b".scf", signal.shape[1], 128, 1, 0, 0, calls_at, len(comments), calls_at + len(call)),
        *(b"%d.00" % version, width),
    )
    return header.ljust(128, b"\0") + body + call + comments


def ztr_chunk(kind, data, description=b""):
    return kind + len(description).to_bytes(4) + description + len(data).to_bytes(4) + data


def deflated(data):
    return b"\x02" + len(data).to_bytes(4, "little") + zlib.compress(data)


def ztr(signal=SIGNAL, pack=deflated, apart=False):
    rows = [row.astype(">u2").tobytes() for row in signal]
    if apart:
        chunks = [
            ztr_chunk(b"SAMP", pack(b"\0\0" + row), bytes([base, 0, 0, 0]))
            for base, row in zip(b"ACGT", rows, strict=True)
        ]
    else:
        chunks = [ztr_chunk(b"SMP4", pack(b"\0\0" + b"".join(rows)))]
    return b"\xaeZTR\r\n\x1a\n\x01\x02" + b"".join(chunks)
