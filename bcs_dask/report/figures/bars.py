"""Stacked bars of composition, as a Plotly figure in plain dicts, for notebooks."""

from typing import Any

import pandas as pd

from bcs_dask.report.composition import by_abundance
from bcs_dask.report.figures.style import DISTINCT_TAXA, LAYOUT, plain_label, taxon_style

_MOST_LYING = 32  # up to so many samples, the bars lie down and carry the taxa's names
_ROW, _FRAME, _STANDING = 30, 60, 500  # pixels
# Sparse, so that a label on it stays legible.
_HATCHING = {"fillmode": "overlay", "fgcolor": "white", "fgopacity": 0.6, "solidity": 0.18}
_UNEXPLAINED = {"color": "white", "line": {"color": "#9aa5b1", "width": 0.7}}


def bars_figure(samples: pd.DataFrame, found: pd.DataFrame) -> dict[str, Any]:
    """``found`` holds the fractions of each sample's taxa, as `fractions_at` gives them."""
    lying = len(samples) <= _MOST_LYING
    along, across = "xy" if lying else "yx"
    place_of = {sample: place for place, sample in enumerate(samples["sample"])}
    explained = samples.set_index("sample")["explained"].fillna(1.0).clip(0, 1)

    def bar(name: str, rows: pd.DataFrame, lengths: pd.Series, marker: Any) -> dict[str, Any]:
        return {
            "type": "bar",
            "name": plain_label(name),
            "orientation": "h" if lying else "v",
            along: list(lengths),
            across: list(rows["sample"].map(place_of)),
            "marker": marker,
            "customdata": list(rows["fraction"]),
            "text": list(rows["taxon"].map(plain_label)),
            "hovertext": list(rows["sample"].map(plain_label)),
            "textposition": "inside" if lying else "none",
            "insidetextanchor": "middle",
            "textangle": 0,
            "textfont": {"color": "#111111"},
            "hovertemplate": "%{hovertext}<br>%{text}: %{customdata:.1%}<extra></extra>",
        }

    taxa, bars = by_abundance(found), []
    names = [*taxa[:DISTINCT_TAXA], "others (point at one)"]
    style_of = {taxon: min(place, DISTINCT_TAXA) for place, taxon in enumerate(taxa)}
    for place, rows in found.groupby(found["taxon"].map(style_of)):
        colour, shape = taxon_style(place)
        marker = {"color": colour, "line": {"color": "white", "width": 0.7}}
        lengths = rows["fraction"] * rows["sample"].map(explained)
        bars.append(
            bar(names[place], rows, lengths, marker | {"pattern": _HATCHING | {"shape": shape}})
        )
    rest = (1 - explained[found["sample"].unique()]).rename("fraction").reset_index()
    if rest["fraction"].any():
        rest["taxon"] = "unexplained"
        bars.append(bar("unexplained", rest, rest["fraction"], _UNEXPLAINED))
    return {"data": bars, "layout": _layout(list(place_of), lying)}


def _layout(names: list[str], lying: bool) -> dict[str, Any]:
    samples = {"type": "linear", "automargin": True, "showgrid": False, "zeroline": False}
    samples |= {"tickvals": list(range(len(names))), "ticktext": list(map(plain_label, names))}
    fractions = {"range": [0, 1], "tickformat": ".0%", "fixedrange": True, "automargin": True}
    fractions |= {"title": {"text": "share of the signal"}, "zeroline": False}
    layout = {
        **LAYOUT,
        "barmode": "stack",
        "bargap": 0.15,
        "hovermode": "closest",
        "margin": {"l": 10, "r": 10, "t": 10, "b": 45},
        "uniformtext": {"mode": "hide", "minsize": 10},
        "showlegend": True,
        "legend": {"traceorder": "normal", "font": {"size": 11}},
    }
    if not lying:
        samples |= {"tickangle": -90, "tickfont": {"size": 9}}
        return layout | {"height": _STANDING, "xaxis": samples, "yaxis": fractions}
    samples |= {"autorange": "reversed", "fixedrange": True, "ticklabelstandoff": 6}
    height = max(_FRAME + _ROW * len(names), 170)
    return layout | {"height": height, "xaxis": fractions, "yaxis": samples}
