"""What all figures share: colours that colour-blind readers can tell apart, and safe labels."""

import html
from typing import Any

from bcs_dask.report.tsv import one_line

LAYOUT = {
    "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#1f2933"},
    "plot_bgcolor": "white",
    "paper_bgcolor": "white",
}
# Paul Tol's "light" scheme, which is made to carry dark labels.
_TAXON_COLOURS = ("#77aadd", "#ee8866", "#eedd88", "#ffaabb", "#99ddff", "#44bb99", "#bbcc33")
# More colours could not be told apart, so the same ones come again with a hatching.
_HATCHINGS = ("", "/", ".")
_OTHER_COLOUR = "#dddddd"
DISTINCT_TAXA = len(_TAXON_COLOURS) * len(_HATCHINGS)


def taxon_marker(place: int) -> dict[str, Any]:
    """Plotly's bar marker for the taxon at this place in a batch, the most abundant being 0."""
    marker: dict[str, Any] = {"color": _OTHER_COLOUR, "line": {"color": "white", "width": 0.7}}
    if place < DISTINCT_TAXA:
        hatching, colour = divmod(place, len(_TAXON_COLOURS))
        marker["color"] = _TAXON_COLOURS[colour]
        marker["pattern"] = {
            "shape": _HATCHINGS[hatching],
            "fillmode": "overlay",
            "fgcolor": "white",
            "fgopacity": 0.6,
            "size": 9,
            "solidity": 0.18,  # sparse, so that the label on it stays legible
        }
    return marker


def plain_label(text: str) -> str:
    """A user's text for Plotly, which would read tags, ``$maths$`` and ``%{templates}`` in it."""
    return html.escape(one_line(text), quote=False).replace("$", "&#36;").replace("%{", "%&#123;")
