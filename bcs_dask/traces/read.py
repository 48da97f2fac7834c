"""Open a trace, whatever it is called: the content says what it is."""

import io
from pathlib import Path
from typing import TYPE_CHECKING

from bcs_dask.errors import TraceError
from bcs_dask.textfiles.limits import MAX_TRACE_BYTES
from bcs_dask.textfiles.streams import (
    ZIP_MAGIC,
    explained,
    open_source,
    read_limited,
    uncompressed,
)
from bcs_dask.traces import abif, scf, ztr
from bcs_dask.traces.dataset import Trace

if TYPE_CHECKING:
    import xarray as xr

_PARSERS = {abif.MAGIC: abif.parse_abif, scf.MAGIC: scf.parse_scf, ztr.MAGIC: ztr.parse_ztr}
_MACBINARY_SIZE = 128  # the header that files from a classic Mac, as on the 310 and 377, may have
_TAR_MAGIC_AT = 257
SIGNATURE_SIZE = _MACBINARY_SIZE + len(abif.MAGIC)

# Files that are often handed over in a trace's place.
_MISTAKEN = {
    (b">", b"@", b"BEGIN_SEQUENCE"): "text with base calls, which has no signal",
    (b"%PDF",): "a PDF",
    (b"<",): "a web page, perhaps from a failed download",
    ZIP_MAGIC: "a zip archive",
    (b"version https://git-lfs",): "a Git LFS pointer (run git lfs pull)",
    (b"\x00\x05\x16\x07",): "a file of macOS attributes",
}


def read_trace(source: str | Path) -> "xr.Dataset":
    """Read an ABIF, SCF or ZTR file, compressed or not.

    The Dataset has ``signal`` (base, scan), with the analysed channels in the order A, C, G, T, and
    the attributes ``format``, ``sample``, ``well`` and ``instrument``. If the file has base calls
    it also has ``call`` (A, C, G, T as 0 to 3, anything else 4), ``call_scan`` and ``quality`` over
    ``peak``. Raises TraceError for a file that cannot be used.

    Parameters
    ----------
    source
        A path or an fsspec URL.

    Examples
    --------
    >>> read_trace("A01.ab1")["signal"].sel(base="A")  # doctest: +SKIP
    """
    with explained(source, TraceError), open_source(source) as stream:
        content = read_limited(stream, MAX_TRACE_BYTES)
    return parse_trace(content, str(source))


def parse_trace(content: bytes, name: str) -> "xr.Dataset":
    """As ``read_trace``, from a file's bytes. Messages call the file ``name``."""
    return decode_trace(content, name).to_dataset()


def decode_trace(content: bytes, name: str) -> Trace:
    with explained(name, TraceError):
        content = _without_macbinary(
            read_limited(uncompressed(io.BytesIO(content)), MAX_TRACE_BYTES)
        )
        for magic, parse in _PARSERS.items():
            if content.startswith(magic):
                return parse(content)
        if not content:
            raise TraceError("the file is empty. Copy it again, or ask the facility for it.")
        if content.startswith(b"ustar", _TAR_MAGIC_AT):
            raise TraceError("this is a tar archive. Unpack it, and name the folder.")
        kind = next(
            (kind for starts, kind in _MISTAKEN.items() if content.lstrip().startswith(starts)),
            "not an ABIF, SCF or ZTR trace",
        )
        raise TraceError(f"this is {kind}. Use the .ab1 file that the sequencer wrote.")


def is_trace(start: bytes) -> bool:
    """Whether a file's first ``SIGNATURE_SIZE`` bytes, once unpacked, are those of a trace."""
    return _without_macbinary(start).startswith(tuple(_PARSERS))


def _without_macbinary(content: bytes) -> bytes:
    wrapped = content.startswith(b"\0") and content.startswith(abif.MAGIC, _MACBINARY_SIZE)
    return content[_MACBINARY_SIZE:] if wrapped else content
