"""A picture of a trace, in rows, as a chromatogram viewer prints it."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from bcs_dask.errors import UsageError
from bcs_dask.traces.dataset import BASE_COLOURS, BASES

_FORMATS = (".png", ".svg", ".pdf")
_ROW_SCANS = 1500  # about 120 bases, whose letters still fit side by side
_MOST_ROWS = 16


def draw_chromatogram(trace: xr.Dataset, path: Path, *, title: str) -> None:
    """Draw the four channels, with the file's base calls above them."""
    if path.suffix.lower() not in _FORMATS:
        raise UsageError(f"{path}: a picture's name must end in {', '.join(_FORMATS)}.")
    signal = trace["signal"].values
    width = max(_ROW_SCANS, -(-signal.shape[1] // _MOST_ROWS))
    starts = range(0, signal.shape[1], width)
    figure = Figure(figsize=(14, 1 + 1.3 * len(starts)), layout="constrained")
    rows = figure.subplots(len(starts), squeeze=False)[:, 0]
    for axes, start in zip(rows, starts, strict=True):
        part = signal[:, start : start + width]
        for base, channel in zip(BASES, part, strict=True):
            scans = start + np.arange(len(channel))
            axes.plot(scans, channel, color=BASE_COLOURS[base], linewidth=0.7, label=base)
        axes.set_xlim(start, start + width)
        axes.spines[["top", "right"]].set_visible(False)
    if "call" in trace:
        for code, scan in zip(trace["call"].values, trace["call_scan"].values, strict=True):
            axes, letter = rows[scan // width], f"{BASES}N"[code]
            style = {"color": BASE_COLOURS.get(letter, "grey"), "size": 7, "ha": "center"}
            axes.text(scan, 1.02, letter, transform=axes.get_xaxis_transform(), **style)
    rows[-1].set_xlabel("scan")
    figure.supylabel("signal", size="medium")
    figure.suptitle(title, parse_math=False)
    figure.legend(handles=list(rows[0].lines), loc="outside lower right", ncols=4, frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)
