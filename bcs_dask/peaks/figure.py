"""A picture of a peak model: its tables, and its errors before and after context."""

import io

import numpy as np
from matplotlib.figure import Figure

from bcs_dask.peaks.model import PeakModel
from bcs_dask.peaks.validate import QUANTITIES

_PREDICTORS = {"no context": "#d55e00", "6-mer": "#0072b2", "bases -9 to +2": "#009e73"}


def draw_model(model: PeakModel, errors: np.ndarray) -> Figure:
    """``errors`` is (predictor, peak, quantity), measured on traces left out of the training."""
    figure = Figure(figsize=(10, 7), layout="constrained")
    for (tables, misses), (name, quantity) in zip(
        figure.subplots(2, 2).T, QUANTITIES.items(), strict=True
    ):
        tables.hist(model.sixmers[:, quantity], bins=60, color="#555555")
        tables.set(title=f"The table of {name}s", xlabel=f"relative {name}", ylabel="6-mers")
        reach = 3.5 * errors[0, :, quantity].std()
        for error, (label, colour) in zip(errors[..., quantity], _PREDICTORS.items(), strict=True):
            label = f"{label}: {np.sqrt(np.mean(error**2)):.3f}"
            misses.hist(
                error, 70, range=(-reach, reach), histtype="step", color=colour, label=label
            )
        misses.set(
            title=f"Errors of {name}s left out of the training",
            xlabel=f"measured less predicted relative {name}",
            ylabel="peaks",
        )
        misses.legend(title="root mean square", frameon=False, fontsize="small", loc="upper left")
    return figure


def encode_png(figure: Figure) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=90)
    return content.getvalue()
