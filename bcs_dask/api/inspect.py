"""Say what trace files are, and whether they can be used."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from bcs_dask.dictionary.probes import primer_probes
from bcs_dask.errors import TraceError, UsageError
from bcs_dask.inputs.trace_files import find_traces
from bcs_dask.peaks.model import load_model
from bcs_dask.reconstruct.identify.unfitted import with_sequence
from bcs_dask.reconstruct.readings.primers import weigh_primers
from bcs_dask.reconstruct.readings.rivals import Readings
from bcs_dask.reconstruct.readings.strands import strands_of
from bcs_dask.traces.channels import choose_channels
from bcs_dask.traces.dataset import GAVE_UP, Trace
from bcs_dask.traces.read import decode_trace

_COUNTS = ("scans", "calls", "good_calls", "usable_bases")
_COLUMNS = ("file", "usable", "message", "format", "sample", "well", "instrument", *_COUNTS)
_GOOD_QUALITY = 20  # one error in a hundred, the usual mark
_FLAT_TOP = 3  # scans in a row at a file's highest value; a real peak has one or two
_SATURATED_PEAKS = 5  # fewer do not move a fraction


def inspect_trace(
    source: str | Path | Sequence[str | Path], *, plot: str | Path | None = None
) -> pd.DataFrame:
    """Describe each trace in one row.

    The columns are ``file``, ``usable``, ``message``, ``format``, ``sample``, ``well``,
    ``instrument``, ``scans``, ``calls``, ``good_calls`` (of quality 20 or more) and
    ``usable_bases``. A bad file raises nothing: its ``message`` has the cause and the remedy.

    Parameters
    ----------
    source
        A trace, or several files, folders and archives.
    plot
        A PNG, SVG or PDF file in which to draw a single trace.

    Examples
    --------
    >>> inspect_trace("plate.zip")["usable"].sum()  # doctest: +SKIP
    """
    sources = [source] if isinstance(source, str | os.PathLike) else list(source)
    files, _ = find_traces(sources)
    if plot is not None and len(files) > 1:
        raise UsageError(f"There are {len(files)} traces, and --plot draws one. Name that one.")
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
    chosen = choose_channels(trace)
    channels, gave_up = chosen.signal, trace.has_only_ns
    qualities = trace.peaks.get("quality", np.zeros(0))
    strands = [strand for pair in strands_of(channels, load_model(None)) for strand in pair]
    strand = with_sequence(strands)
    usable = strand is not None or _fits_a_gene(channels)
    remarks = []
    if not usable:
        remarks.append(
            GAVE_UP if gave_up else "it has no usable stretch of peaks. Repeat the reaction."
        )
    elif strand is None:
        remarks.append("its signal is poor, so minor members may be hidden.")
    elif (count := _saturated_peaks(trace.signal)) >= _SATURATED_PEAKS:
        remarks.append(
            f"{count} peaks are cut off at the top, which can bias fractions. "
            "Ask the facility whether it was overloaded."
        )
    if usable and chosen.is_cleaned:
        remarks.append("the facility has cleaned its signal, so members under 30 % may be hidden.")
    return {
        **trace.attrs,
        "usable": usable,
        "message": " ".join(remarks),
        "scans": channels.shape[1],
        "calls": len(qualities),
        "good_calls": int((qualities >= _GOOD_QUALITY).sum()),
        "usable_bases": round((strand or strands[0]).signal.bases) if usable else 0,
    }


def _fits_a_gene(channels: np.ndarray) -> bool:
    """A weak read may show its sequence only against references, as it does in a run."""
    probes = primer_probes(load_model(None))
    return any(Readings(channels, probes[name]).best() for name in weigh_primers(channels, probes))


def _saturated_peaks(channels: np.ndarray) -> int:
    at_top = np.pad(channels == channels.max(), ((0, 0), (1, 1))).ravel()
    starts, ends = np.flatnonzero(np.diff(at_top)).reshape(-1, 2).T
    return int((ends - starts >= _FLAT_TOP).sum())
