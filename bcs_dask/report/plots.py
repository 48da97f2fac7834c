"""The report's figures for notebooks."""

import plotly.graph_objects as go

from bcs_dask.errors import UsageError
from bcs_dask.report.bars_figure import bar_styles, bars_layout, with_shown_names
from bcs_dask.report.composition import Results, as_dataset, by_abundance, fractions_at
from bcs_dask.report.fit_figure import fit_figure
from bcs_dask.report.style import plain_label
from bcs_dask.results.reading import abundance_table, read_outcome, samples_table


def plot_composition(results: Results, *, rank: str = "species") -> go.Figure:
    """One stacked bar for each sample, at ``rank``; a failed sample's place stays empty."""
    ds = as_dataset(results)
    samples = list(samples_table(ds)["sample"])
    found = fractions_at(with_shown_names(abundance_table(ds)), rank)
    taxa = by_abundance(found)
    styles = bar_styles(taxa, len(samples))
    style_of = {taxon: min(place, len(styles) - 1) for place, taxon in enumerate(taxa)}
    place_of = {sample: place for place, sample in enumerate(samples)}
    along, across = ("x", "y") if styles[0]["orientation"] == "h" else ("y", "x")
    bars = [
        {
            **styles[style],
            along: list(rows["fraction"]),
            across: list(rows["sample"].map(place_of)),
            "text": list(rows["taxon"].map(plain_label)),
            "hovertext": list(rows["sample"].map(plain_label)),
        }
        for style, rows in found.groupby(found["taxon"].map(style_of))
    ]
    layout = bars_layout(len(samples))
    layout[f"{across}axis"] |= {
        "tickvals": list(place_of.values()),
        "ticktext": [plain_label(sample) for sample in samples],
    }
    return go.Figure(bars, layout)


def plot_fit(results: Results, sample: str, *, read: int = 0) -> go.Figure:
    """A sample's measured trace under the fitted one, its members' shares and the residual.

    Below are the error along the read and the offset scan. ``read`` picks one of the sample's
    fitted reads, counting from 0.
    """
    outcome = read_outcome(as_dataset(results), sample)
    if not outcome.reads:
        raise UsageError(" ".join([f"Sample {sample!r} has no fit to draw.", *outcome.notes]))
    if not 0 <= read < len(outcome.reads):
        raise UsageError(f"For sample {sample!r}, read must be 0 to {len(outcome.reads) - 1}.")
    return go.Figure(fit_figure(outcome.reads[read], outcome.members))
