"""Say what trace files are, and whether they can be used."""

from pathlib import Path

import numpy as np
import pandas as pd

from bcs_dask.errors import TraceError, UsageError
from bcs_dask.inputs.trace_files import find_traces
from bcs_dask.reconstruct.signal.conditioning import LEAST_BASES, condition
from bcs_dask.traces.dataset import GAVE_UP, Trace
from bcs_dask.traces.read import decode_trace

_COUNTS = ("scans", "calls", "good_calls", "usable_bases")
_COLUMNS = ("file", "usable", "message", "format", "sample", "well", "instrument", *_COUNTS)
_GOOD_QUALITY = 20  # one error in a hundred, the usual mark
_FLAT_TOP = 3  # scans in a row at a file's highest value; a real peak has one or two
_SATURATED_PEAKS = 5  # fewer do not move a fraction


def inspect_trace(source: str | Path, *, plot: str | Path | None = None) -> pd.DataFrame:
    """Describe a trace, or each trace in a folder or zip archive, in one row.

    The columns are ``file``, ``usable``, ``message``, ``format``, ``sample``, ``well``,
    ``instrument``, ``scans``, ``calls``, ``good_calls`` (of quality 20 or more) and
    ``usable_bases``. A bad file raises nothing: its ``message`` has the cause and the remedy.
    ``plot`` names a PNG, SVG or PDF file in which to draw a single trace.
    """
    files, _ = find_traces([source])
    if plot is not None and len(files) > 1:
        raise UsageError(
            f"{source} holds {len(files)} traces, and --plot draws one. Name that one."
        )
    rows = []
    for file in files:
        try:
            trace = decode_trace(file.read_bytes(), file.name)
        except TraceError as error:
            facts = {"usable": False, "message": str(error).removeprefix(f"{file.name}: ")}
        else:
            facts = _describe(trace)
            if plot is not None:
                from bcs_dask.traces.chromatogram import draw_chromatogram

                draw_chromatogram(trace.to_dataset(), Path(plot), title=file.parts[-1])
        blank = dict.fromkeys(_COLUMNS, "") | dict.fromkeys(_COUNTS, 0)
        rows.append(blank | facts | {"file": file.name})
    return pd.DataFrame(rows)


def _describe(trace: Trace) -> dict[str, object]:
    channels, gave_up = trace.signal, trace.has_only_ns
    qualities = trace.peaks.get("quality", np.zeros(0))
    signal = condition(channels)
    bases = 0
    if signal is not None:
        first, end = signal.usable
        bases = round(signal.base_of_scan[end - 1] - signal.base_of_scan[first])
    remarks = []
    if signal is None:
        remarks.append(f"it has no stretch of {LEAST_BASES} bases of signal. Repeat the reaction.")
    elif gave_up:
        remarks.append(GAVE_UP)
    elif (count := _saturated_peaks(channels)) >= _SATURATED_PEAKS:
        remarks.append(
            f"{count} peaks are cut off at the top, which can bias fractions. "
            "Ask the facility whether it was overloaded."
        )
    return {
        **trace.attrs,
        "usable": signal is not None and not gave_up,
        "message": " ".join(remarks),
        "scans": channels.shape[1],
        "calls": len(qualities),
        "good_calls": int((qualities >= _GOOD_QUALITY).sum()),
        "usable_bases": 0 if gave_up else bases,
    }


def _saturated_peaks(channels: np.ndarray) -> int:
    at_top = np.pad(channels == channels.max(), ((0, 0), (1, 1))).ravel()
    starts, ends = np.flatnonzero(np.diff(at_top)).reshape(-1, 2).T
    return int((ends - starts >= _FLAT_TOP).sum())
