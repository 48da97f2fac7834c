"""What all figures share: colours that colour-blind readers can tell apart, and safe labels."""

import html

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
_OTHER_COLOUR = "#b8bfc7"
DISTINCT_TAXA = len(_TAXON_COLOURS) * len(_HATCHINGS)


def taxon_style(place: int) -> tuple[str, str]:
    """The colour and hatching of the taxon at this place in a batch, the most abundant being 0."""
    if place >= DISTINCT_TAXA:
        return _OTHER_COLOUR, ""
    hatching, colour = divmod(place, len(_TAXON_COLOURS))
    return _TAXON_COLOURS[colour], _HATCHINGS[hatching]


def plain_label(text: str) -> str:
    """A user's text for Plotly, which would read tags, ``$maths$`` and ``%{templates}`` in it."""
    return html.escape(one_line(text), quote=False).replace("$", "&#36;").replace("%{", "%&#123;")
