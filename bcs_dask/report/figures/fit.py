"""One read beside its fit, as a Plotly figure in plain dicts, for notebooks."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bcs_dask.outcome import Member, ReadFit
from bcs_dask.report.figures.lanes import (
    error_by_base,
    fitted_span,
    member_lanes,
    offset_scan,
    stride_of,
    tallest,
    whole_trace,
)
from bcs_dask.report.figures.style import LAYOUT, plain_label
from bcs_dask.traces.dataset import BASE_COLOURS

Figure = dict[str, Any]

_FIRST_VIEW = 70  # bases shown before the reader zooms
# Heights in pixels.
_TRACE, _SHARE, _RESIDUAL, _TITLE, _SLIDER, _PANEL = 190, 44, 80, 24, 50, 130
_ABOVE_PANELS = _SLIDER + 110  # room for the slider, the axis title and the panels' titles
_MARGIN = {"l": 55, "r": 15, "t": 35, "b": 45}
_LINE = "#0b5cc4"


def fit_figure(read: ReadFit, members: Sequence[Member]) -> Figure:
    """Lanes for the trace, each member and the residual; below, the error and the offset scan."""
    shares = member_lanes(read, members)
    sheet = _Sheet(
        _TRACE + _RESIDUAL + len(shares) * (_SHARE + _TITLE) + 2 * _TITLE + _ABOVE_PANELS + _PANEL,
        read,
    )
    top, (first_base, whole) = tallest(read), whole_trace(read)

    lane = sheet.lane("<b>Measured</b> (shaded) under <b>fitted</b> (lines)", _TRACE, 0, top)
    sheet.channels(lane, whole, first_base=first_base, shaded=True)
    sheet.channels(lane, read.fitted, legend=True)
    sheet.shade_unfitted(lane)
    for title, share, _, _ in shares:
        high = max(float(share.max()), 1e-6)
        sheet.channels(sheet.lane(plain_label(title), _SHARE, 0, high), share)
    residual = read.measured - read.fitted
    half = top * _RESIDUAL / _TRACE / 2  # the same scale as the trace
    title = "<b>Residual</b>: measured less fitted. Many tall peaks here mean a missing member"
    sheet.channels(sheet.lane(title, _RESIDUAL, -half, half, slider=True), residual)

    sheet.skip(_ABOVE_PANELS)
    _draw_error(sheet, read)
    _draw_offset_scan(sheet, read)
    return sheet.figure


def _draw_error(sheet: "_Sheet", read: ReadFit) -> None:
    unit = "bin" if read.steps_per_base == 1 else "base"
    if not (error := error_by_base(read)).size:
        return
    title = f"<b>Error by {unit}</b>: mean absolute residual, {error.mean():.3f} overall"
    axes = sheet.panel(title, (0, 0.46), f"{unit}s from the primer", 0, float(error.max()))
    sheet.line(axes, error, _LINE, x0=read.first_base, dx=1)


def _draw_offset_scan(sheet: "_Sheet", read: ReadFit) -> None:
    offsets, misfit = offset_scan(read)
    if not offsets.size:
        return
    title = "<b>Residual by offset</b>: should have one clear dip"
    label = f"start of the file, in bases from the primer (chosen: {read.offset:.1f})"
    axes = sheet.panel(title, (0.54, 1), label, float(misfit.min()), float(misfit.max()))
    sheet.line(axes, misfit, _LINE, x=offsets.astype(float).round(2).tolist())
    sheet.figure["layout"]["shapes"] += [
        {
            "type": "line",
            "xref": axes["xaxis"],
            "yref": f"{axes['yaxis']} domain",
            "x0": read.offset,
            "x1": read.offset,
            "y0": 0,
            "y1": 1,
            "line": {"color": BASE_COLOURS["T"], "dash": "dot", "width": 1.5},
        }
    ]


def _pale(colour: str) -> str:
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},0.27)"


class _Sheet:
    """Lays out pairs of axes from the top down, in pixels. Every y axis has a fixed range."""

    def __init__(self, height: int, read: ReadFit) -> None:
        self._height, self._used, self._axes, self._read = height, 0, 0, read
        first_base, whole = whole_trace(read)
        self._ends = (first_base, first_base + whole.shape[1] / read.steps_per_base)
        start = max(self._ends[0], (sum(fitted_span(read)) - _FIRST_VIEW) / 2)
        self._view = [start, min(start + _FIRST_VIEW, self._ends[1])]
        layout = {
            **LAYOUT,
            "height": height + _MARGIN["t"] + _MARGIN["b"],
            "margin": {**_MARGIN, "autoexpand": False},
            "hovermode": "x",
            "legend": {"orientation": "h", "x": 1, "xanchor": "right", "y": 1, "yanchor": "middle"},
            "annotations": [],
            "shapes": [],
        }
        self.figure: Figure = {"data": [], "layout": layout}

    def skip(self, pixels: int) -> None:
        self._used += pixels

    def lane(
        self, title: str, pixels: int, low: float, high: float, *, slider: bool = False
    ) -> dict[str, str]:
        """Axes across the whole width that zoom together with the other lanes."""
        x: dict[str, Any] = {"range": self._view, "showticklabels": slider}
        if self._axes:
            x["matches"] = "x"
        if slider:
            x["title"] = {"text": "bases from the primer (drag the window to move along the read)"}
            x["rangeslider"] = {
                "thickness": _SLIDER / self._height,
                "range": self._ends,
                "autorange": False,
            }
        self.skip(_TITLE)
        y = {"range": [low, high], "showticklabels": False, "showgrid": False}
        axes = self._add_axes(title, pixels, (0, 1), x, y)
        self.skip(pixels)
        return axes

    def panel(
        self, title: str, across: tuple[float, float], label: str, low: float, high: float
    ) -> dict[str, str]:
        pad = max(0.05 * (high - low), 1e-6)
        x = {"title": {"text": label}}
        return self._add_axes(title, _PANEL, across, x, {"range": [low - pad, high + pad]})

    def shade_unfitted(self, axes: dict[str, str]) -> None:
        grey = {"type": "rect", "fillcolor": "#7b8794", "opacity": 0.25, "line": {"width": 0}}
        grey |= {"xref": axes["xaxis"], "yref": f"{axes['yaxis']} domain", "y0": 0, "y1": 1}
        for fitted, end in zip(fitted_span(self._read), self._ends, strict=True):
            if fitted != end:
                self.figure["layout"]["shapes"].append(grey | {"x0": fitted, "x1": end})

    def channels(
        self,
        axes: dict[str, str],
        trace: np.ndarray,
        *,
        first_base: float | None = None,
        shaded: bool = False,
        legend: bool = False,
    ) -> None:
        stride = stride_of(self._read)
        shape = "spline" if self._read.steps_per_base > 1 else "linear"  # bins are no peaks
        for (base, colour), channel in zip(BASE_COLOURS.items(), trace, strict=True):
            line = self.line(
                axes,
                channel[::stride],
                colour,
                x0=self._read.first_base if first_base is None else first_base,
                dx=stride / self._read.steps_per_base,
                name=base,
                legendgroup=base,
                showlegend=legend,
                hoverinfo="skip",
            )
            line["line"] |= {"shape": shape, "width": 0 if shaded else 1.2, "simplify": False}
            if shaded:
                line |= {"fill": "tozeroy", "fillcolor": _pale(colour)}

    def line(self, axes: dict[str, str], y: np.ndarray, colour: str, **more: Any) -> dict[str, Any]:
        line = {
            "type": "scatter",
            "mode": "lines",
            "y": y,
            "line": {"color": colour, "width": 1},
            "showlegend": False,
            "hoverinfo": "x+y",
            **axes,
            **more,
        }
        self.figure["data"].append(line)
        return line

    def _add_axes(
        self, title: str, pixels: int, across: tuple[float, float], x: Figure, y: Figure
    ) -> dict[str, str]:
        self._axes += 1
        number = str(self._axes) if self._axes > 1 else ""
        top = 1 - self._used / self._height
        down = [max(0.0, top - pixels / self._height), top]
        layout = self.figure["layout"]
        layout[f"xaxis{number}"] = {
            **x,
            "domain": across,
            "anchor": f"y{number}",
            "zeroline": False,
        }
        layout[f"yaxis{number}"] = {**y, "domain": down, "anchor": f"x{number}", "fixedrange": True}
        layout[f"yaxis{number}"]["zeroline"] = False
        layout["annotations"].append(
            {
                "text": title,
                "xref": "paper",
                "yref": "paper",
                "x": across[0],
                "y": top,
                "xanchor": "left",
                "yanchor": "bottom",
                "showarrow": False,
            }
        )
        return {"xaxis": f"x{number}", "yaxis": f"y{number}"}
