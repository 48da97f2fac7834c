"""What every trace reader returns, as plain arrays and as a Dataset."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bcs_dask.errors import TraceError
from bcs_dask.textfiles.limits import MAX_SCANS

if TYPE_CHECKING:
    import xarray as xr

BASES = "ACGT"
UNKNOWN = 4
# The customary colours, in shades that colour-blind readers can tell apart.
BASE_COLOURS = {"A": "#009e73", "C": "#0b5cc4", "G": "#1a1a1a", "T": "#dc3220"}

GAVE_UP = (
    "the base caller gave up on it and wrote only Ns: the mark of a failed reaction. "
    "Repeat the reaction."
)

ONLY_RAW = (
    "it has only raw channels, and nothing fits those with the usual corrections for BigDye v3. "
    "The facility can analyse it with its base caller; no new run is needed."
)

_CODES = np.full(256, UNKNOWN, np.uint8)
_CODES[list(b"ACGTacgt")] = [0, 1, 2, 3] * 2


class Trace(NamedTuple):
    """Workers use this form: a first Dataset costs them more imports than a sample takes."""

    signal: np.ndarray  # (base, scan)
    peaks: dict[str, np.ndarray]  # empty if the file has no base calls
    attrs: dict[str, str]
    raw: np.ndarray | None = (
        None  # (base, scan): the channels as they were detected, if it has them
    )
    is_raw_only: bool = False  # If so, ``signal`` was made from those.

    @property
    def has_only_ns(self) -> bool:
        return bool(self.peaks) and bool((self.peaks["call"] == UNKNOWN).all())

    def to_dataset(self) -> "xr.Dataset":
        import xarray as xr

        peaks = {name: ("peak", values) for name, values in self.peaks.items()}
        variables = {"signal": (("base", "scan"), self.signal), **peaks}
        return xr.Dataset(variables, coords={"base": list(BASES)}, attrs=self.attrs)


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


def make_trace(
    signal: np.ndarray,
    *,
    calls: bytes,
    call_scans: np.ndarray,
    qualities: np.ndarray,
    format: str,
    sample: str,
    well: str,
    instrument: str,
) -> Trace:
    """``signal`` is (base, scan). Calls without a place in it are dropped; no quality is 0."""
    if not np.isfinite(signal).all():
        raise damaged("its signal is not all numbers")
    scans = call_scans[: len(calls)]
    placed = np.flatnonzero((scans >= 0) & (scans < signal.shape[1]))
    quality = np.zeros(len(scans), np.uint8)
    quality[: len(qualities)] = qualities[: len(scans)]
    peaks: dict[str, np.ndarray] = {
        "call": _CODES[np.frombuffer(calls, np.uint8)[placed]],
        "call_scan": scans[placed].astype(np.int32),
        "quality": quality[placed],
    }
    attrs = {"format": format, "sample": sample, "well": well, "instrument": instrument}
    return Trace(signal.astype(np.float32), peaks if len(placed) else {}, attrs)
