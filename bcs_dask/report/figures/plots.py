"""The report's figures for notebooks."""

import plotly.graph_objects as go

from bcs_dask.errors import UsageError
from bcs_dask.report.composition import Results, as_dataset, fractions_at
from bcs_dask.report.figures.bars import bars_figure
from bcs_dask.report.figures.fit import fit_figure
from bcs_dask.results.reading import abundance_table, read_outcome, samples_table


def plot_composition(results: Results, *, rank: str = "species") -> go.Figure:
    """One stacked bar for each sample. A failed sample's place stays empty.

    The fractions share the part of a bar that the fit explains, and the rest is left white.

    Parameters
    ----------
    results
        What `run` returned, or its output folder.
    rank
        As for `composition`. A member whose name stops above it is shown under its label.

    Examples
    --------
    >>> plot_composition("results", rank="genus").show()  # doctest: +SKIP
    """
    ds = as_dataset(results)
    return go.Figure(
        bars_figure(samples_table(ds), fractions_at(abundance_table(ds), rank, by="label"))
    )


def plot_fit(results: Results, sample: str, *, read: int = 0) -> go.Figure:
    """A sample's measured trace under the fitted one, its members' shares and the residual.

    Below are the error along the read and the offset scan.

    Parameters
    ----------
    results
        What `run` returned, or its output folder.
    sample
        Its name.
    read
        One of the sample's fitted reads, counting from 0.

    Examples
    --------
    >>> plot_fit("results", "A01").show()  # doctest: +SKIP
    """
    outcome = read_outcome(as_dataset(results), sample)
    if not outcome.reads:
        raise UsageError(" ".join([f"Sample {sample!r} has no fit to draw.", *outcome.notes]))
    if not 0 <= read < len(outcome.reads):
        raise UsageError(f"For sample {sample!r}, read must be 0 to {len(outcome.reads) - 1}.")
    return go.Figure(fit_figure(outcome.reads[read], outcome.members))
