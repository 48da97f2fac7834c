"""A sample's figures in few bytes. ``unpack`` in assets/sample.js is the other half."""

import base64
import gzip
import json
from collections.abc import Sequence
from typing import Any

import numpy as np

_PIXELS_PER_LEVEL = 2  # curves are rounded to within one pixel of where they belong


def pack_figures(figures: Sequence[dict[str, Any]]) -> dict[str, str]:
    """The figures as JSON, and all their curves as one byte a point, each gzipped, in base64.

    A curve's ``y`` becomes ``{size, zero, step}``: the next ``size`` bytes, as signed multiples of
    ``step`` above ``zero``. The y axes must have fixed ranges, so that the rounding stays unseen.
    """
    curves, packed = bytearray(), []
    for figure in figures:
        layout, data = figure["layout"], []
        for trace in figure["data"]:
            axis = layout[trace["yaxis"].replace("y", "yaxis")]
            (low, high), (bottom, top) = axis["range"], axis["domain"]
            step = _PIXELS_PER_LEVEL * (high - low) / (layout["height"] * (top - bottom))
            zero = max(low, 0.0)
            levels = np.rint((np.nan_to_num(trace["y"]) - zero) / step).clip(-128, 127)
            curves += levels.astype(np.int8).tobytes()
            data.append({**trace, "y": {"size": levels.size, "zero": zero, "step": step}})
        packed.append({**figure, "data": data})
    text = json.dumps(packed, separators=(",", ":"), default=float)
    return {"figures": _compress(text.encode()), "curves": _compress(bytes(curves))}


def _compress(content: bytes) -> str:
    return base64.b64encode(gzip.compress(content, compresslevel=6, mtime=0)).decode()
