"""A stretch of a trace as plain paths, for an SVG."""

from typing import NamedTuple

import numpy as np

from bcs_dask.outcome import ReadFit
from bcs_dask.report.figures import lanes
from bcs_dask.traces.dataset import BASE_COLOURS

BASES = 70  # as many as can be told apart across a page
HEIGHT = 100


class Strip(NamedTuple):
    first: int  # the bases on show, counted from the primer
    last: int
    width: int  # in steps
    lines: dict[str, str]  # for each base's colour, the points of its channel


def strip_of(read: ReadFit) -> Strip | None:
    """From the middle of what was fitted, where a trace is at its most typical."""
    start, whole = lanes.whole_trace(read)
    if not whole.size:
        return None
    steps = read.steps_per_base
    middle = (np.mean(lanes.fitted_span(read)) - start) * steps if read.measured.size else 0
    width = min(BASES * steps, whole.shape[1])
    at = int(np.clip((middle or whole.shape[1] / 2) - width / 2, 0, whole.shape[1] - width))
    shown = np.nan_to_num(whole[:, at : at + width])
    heights = np.rint(HEIGHT * (1 - shown / lanes.tallest(read)).clip(0, 1)).astype(int)
    lines = {
        colour: " ".join(f"{x},{y}" for x, y in enumerate(channel))
        for colour, channel in zip(BASE_COLOURS.values(), heights.tolist(), strict=True)
    }
    return Strip(round(start + at / steps), round(start + (at + width) / steps), width, lines)
