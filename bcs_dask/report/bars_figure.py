"""Stacked bars of composition, as parts of a Plotly figure, for the page and for notebooks."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from bcs_dask.report.style import DISTINCT_TAXA, LAYOUT, plain_label, taxon_marker
from bcs_dask.report.wording import member_name, split_list

_MOST_LYING = 32  # up to so many samples, the bars lie down and carry the taxa's names
_ROW, _FRAME, _STANDING = 30, 60, 500  # pixels


def with_shown_names(abundance: pd.DataFrame) -> pd.DataFrame:
    """A bar has no room for flags, so a mere relative must not pass for the species there."""
    flags = map(split_list, abundance["flags"])
    return abundance.assign(species=list(map(member_name, abundance["species"], flags)))


def bar_styles(taxa: Sequence[str], n_samples: int) -> list[dict[str, Any]]:
    """A trace without data for each taxon with a colour of its own, and one for all the others.

    Fractions go in ``x`` if the bars lie, else in ``y``; each segment's taxon goes in ``text``.
    """
    lying = n_samples <= _MOST_LYING
    names = [plain_label(taxon) for taxon in taxa[:DISTINCT_TAXA]]
    return [
        {
            "type": "bar",
            "name": name,
            "orientation": "h" if lying else "v",
            "marker": taxon_marker(place),
            "textposition": "inside" if lying else "none",
            "insidetextanchor": "middle",
            "textangle": 0,
            "textfont": {"color": "#111111"},
            "hovertemplate": "%{hovertext}<br>%{text}: %{value:.1%}<extra></extra>",
        }
        for place, name in enumerate([*names, "others (point at one)"])
    ]


def bars_layout(n_samples: int) -> dict[str, Any]:
    """Samples stand at 0, 1, 2 ... on their axis, which takes their names as ``ticktext``."""
    lying = n_samples <= _MOST_LYING
    samples = {"type": "linear", "automargin": True, "showgrid": False, "zeroline": False}
    fractions = {"range": [0, 1], "tickformat": ".0%", "fixedrange": True, "automargin": True}
    fractions |= {"title": {"text": "share of amplicons"}, "zeroline": False}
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
    height = max(_FRAME + _ROW * n_samples, 170)
    return layout | {"height": height, "xaxis": fractions, "yaxis": samples}
