"""The Dataset that every trace reader returns."""

import numpy as np
import xarray as xr

from bcs_dask.errors import TraceError
from bcs_dask.textfiles.limits import MAX_SCANS

BASES = "ACGT"
UNKNOWN = 4
# The customary colours, in shades that colour-blind readers can tell apart.
BASE_COLOURS = {"A": "#009e73", "C": "#0b5cc4", "G": "#1a1a1a", "T": "#dc3220"}

_CODES = np.full(256, UNKNOWN, np.uint8)
_CODES[list(b"ACGTacgt")] = [0, 1, 2, 3] * 2


def damaged(cause: str) -> TraceError:
    return TraceError(
        f"the file is damaged or cut short ({cause}). Copy it again, or ask the facility for it."
    )


def check_scans(count: int) -> None:
    """Refuse a length before anything of that size is allocated."""
    if count > MAX_SCANS:
        raise TraceError(
            f"it claims {count:,} scans, and the limit is {MAX_SCANS:,}. "
            "Check that it is one Sanger read and is not damaged."
        )
    if count <= 0:
        raise TraceError("it holds no signal. Ask the facility for the file with the trace in it.")


def take(content: bytes, start: int, size: int, what: str) -> bytes:
    """The bytes that a header points to, which must all be there."""
    if start < 0 or size < 0 or start + size > len(content):
        raise damaged(f"{what} would lie past its end")
    return content[start : start + size]


def label(raw: bytes) -> str:
    """A name from a trace file. Instruments write UTF-8 or their computer's code page."""
    try:
        text = raw.decode()
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    return "".join(filter(str.isprintable, text[:1000])).strip()


def trace_dataset(
    signal: np.ndarray,
    *,
    calls: bytes,
    call_scans: np.ndarray,
    qualities: np.ndarray,
    format: str,
    sample: str,
    well: str,
    instrument: str,
) -> xr.Dataset:
    """Label a (base, scan) signal. Calls without a place in it are dropped; no quality is 0."""
    if not np.isfinite(signal).all():
        raise damaged("its signal is not all numbers")
    trace = xr.Dataset(
        {"signal": (("base", "scan"), signal.astype(np.float32))},
        coords={"base": list(BASES)},
        attrs={"format": format, "sample": sample, "well": well, "instrument": instrument},
    )
    scans = call_scans[: len(calls)]
    placed = np.flatnonzero((scans >= 0) & (scans < signal.shape[1]))
    if not len(placed):
        return trace
    quality = np.zeros(len(scans), np.uint8)
    quality[: len(qualities)] = qualities[: len(scans)]
    return trace.assign(
        call=("peak", _CODES[np.frombuffer(calls, np.uint8)[placed]]),
        call_scan=("peak", scans[placed].astype(np.int32)),
        quality=("peak", quality[placed]),
    )
