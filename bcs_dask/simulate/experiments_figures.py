"""The figures of the paper's experiments, with the paper's own values marked."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bcs_dask.simulate.experiments import HIGH_COHERENCE, READS, SWEEPS
from bcs_dask.simulate.experiments_trial import METHODS

# Okabe and Ito's colours. As in the paper, the baseline is black and random sequences are green.
_PALETTE = ["#000000", "#009e73", "#0072b2", "#e69f00", "#d55e00", "#cc79a7", "#56b4e9"]
_COLOURS = dict(zip(METHODS, _PALETTE, strict=True))
_BASE_COLOURS = {"A": "#009e73", "C": "#0072b2", "G": "#000000", "T": "#d55e00"}
_AXIS_LABELS = {"length": "bases read", "species": "species in the mixture", "sigma": "noise σ"}
_SCORES = {"rmse": "RMSE", "recall": "recall", "precision": "precision"}
_READ_AXES = {"length": "bases in a read", "depth": "reads", "error": "share of wrong bases"}
_READ_SCORES = {
    "recall": "recall, with ties",
    "recall_alone": "recall, without ties",
    "fraction_error": "error of the fractions",
}
# What the paper's text states: where on the horizontal axis, and the scores there.
_PAPER = {
    "species": (100, {"rmse": 0.04, "recall": 0.75, "precision": 0.85}),
    "recall": (40, {"rmse": 0.07, "recall": 0.7, "precision": 0.7}),
}
_PSSM_SHOWN = slice(60, 80)  # twenty positions, as in the paper, and past the primer


def draw_experiment(experiment: str, ds: xr.Dataset, table: pd.DataFrame) -> Figure:
    if experiment == "example":
        return _draw_example(ds)
    if experiment == "coherence":
        return _draw_coherence(ds)
    if experiment == READS:
        return _draw_reads(table)
    return _draw_sweep(experiment, ds, table)


def _draw_example(ds: xr.Dataset) -> Figure:
    figure = Figure(figsize=(14, 4.2), layout="constrained")
    mixture, pssm, result = figure.subplots(1, 3)
    members = ds.isel(reference=ds["true"].values > 0)
    rows = np.arange(members.sizes["reference"])
    mixture.barh(rows, members["true"], color="#555555")
    mixture.set_yticks(rows, members["species"].values, parse_math=False)
    mixture.set(title="The mixture", xlabel="fraction")
    mixture.invert_yaxis()

    positions, shown = np.arange(_PSSM_SHOWN.start, _PSSM_SHOWN.stop), ds["pssm"][_PSSM_SHOWN]
    for base, colour in _BASE_COLOURS.items():
        share, top = shown.sel(base=base), shown.cumsum("base").sel(base=base)
        pssm.bar(positions, share, bottom=top - share, color=colour, label=base)
    pssm.set(title="Part of its PSSM", xlabel="position", xticks=positions[::5], ylim=(0, 1.15))
    pssm.legend(ncols=4, frameon=False, loc="upper center")

    result.axline((0, 0), slope=1, color="#cccccc", zorder=0)
    for method, marker in zip(ds["method"].values, "o+x1", strict=True):
        found = ds.sel({"method": method})  # sel has a keyword of that name
        label = f"{method}: RMSE {float(found['rmse']):.3f}"
        result.plot(
            ds["true"], found["found"], marker, color=_COLOURS[method], label=label, mfc="none"
        )
    result.set(title="Its reconstruction", xlabel="true fraction", ylabel="found fraction")
    result.legend(frameon=False, fontsize="small")
    return figure


def _draw_coherence(ds: xr.Dataset) -> Figure:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    whole, tail = figure.subplots(1, 2)
    shares = ds["pairs"] / ds["pairs"].sum("coherence")
    for sequences in ds["sequences"].values:
        line = {"color": _COLOURS.get(sequences, "black"), "label": sequences, "lw": 1}
        for axes in (whole, tail):
            axes.plot(ds["coherence"], shares.sel(sequences=sequences), **line)
    whole.set(title="Random pairs of columns", xlabel="inner product", ylabel="share of pairs")
    whole.legend(frameon=False)
    tail.set(title="The most alike", xlabel="inner product", xlim=(HIGH_COHERENCE, 1))
    tail.set_ylim(0, 1.1 * float(shares.sel(coherence=slice(HIGH_COHERENCE, 1)).max()) or 1)
    return figure


def _draw_sweep(experiment: str, ds: xr.Dataset, table: pd.DataFrame) -> Figure:
    sweep = SWEEPS[experiment]
    rows, with_curves = len(sweep.thresholds), experiment == "recall"
    figure = Figure(figsize=(13, 0.8 + 3.4 * rows), layout="constrained")
    grid = figure.subplots(rows, len(_SCORES) + with_curves, squeeze=False)
    for row, (distribution, threshold) in zip(grid, sweep.thresholds.items(), strict=True):
        points = table[table["distribution"] == distribution]
        for axes, (score, label) in zip(row, _SCORES.items(), strict=False):
            for method, line in points.groupby("method", sort=False):
                spread = line["rmse_sd"] if score == "rmse" and method == "gpsr" else None
                style = {"color": _COLOURS[method], "marker": ".", "capsize": 3, "label": method}
                axes.errorbar(line[sweep.varied], line[score], spread, **style)
            if experiment in _PAPER and distribution == "uniform":
                where, stated = _PAPER[experiment]
                _mark_paper(axes, where, stated[score])
            title = f"{distribution} fractions" if score == "rmse" else f"at {threshold}"
            axes.set(title=title, xlabel=_AXIS_LABELS[sweep.varied], ylabel=label)
            axes.set_ylim(0, None if score == "rmse" else 1.03)
    if with_curves:
        _draw_curves(grid[0, -1], ds)
    handles, labels = grid[0, 0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
    return figure


def _draw_reads(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(13, 9), layout="constrained")
    grid = figure.subplots(len(_READ_SCORES), len(_READ_AXES), sharex="col", sharey="row")
    for row, (score, score_label) in zip(grid, _READ_SCORES.items(), strict=True):
        for axes, (varied, label) in zip(row, _READ_AXES.items(), strict=True):
            lines = table[table["varied"] == varied].groupby("design", sort=False)
            for (design, line), colour in zip(lines, _PALETTE[2:], strict=False):
                axes.plot(line[varied], line[score], ".-", color=colour, label=design)
            axes.set(xlabel=label, ylabel=score_label)
            axes.set_xscale("linear" if varied == "length" else "log")
            axes.label_outer()
        row[0].set_ylim(0, None if score == "fraction_error" else 1.03)
    handles, labels = grid[0, 0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
    return figure


def _draw_curves(axes: Axes, ds: xr.Dataset) -> None:
    """Recall against precision as the threshold varies, at the paper's number of species."""
    stated_species, stated = _PAPER["recall"]
    species = min(stated_species, int(ds["species"].max()))
    means = ds.isel(point=ds["species"].values == species).mean("run")
    for point, method in enumerate(means["method"].values):
        axes.plot(means["recall"][point], means["precision"][point], ".-", color=_COLOURS[method])
    if species == stated_species:
        _mark_paper(axes, stated["recall"], stated["precision"])
    axes.set(title=f"{species} species, all thresholds", xlabel="recall", ylabel="precision")
    axes.set(xlim=(0, 1.03), ylim=(0, 1.03))


def _mark_paper(axes: Axes, x: float, y: float) -> None:
    axes.plot(x, y, "*", markersize=14, color="#f0e442", mec="black", zorder=5, label="the paper")
