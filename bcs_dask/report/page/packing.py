"""A sample's evidence in few bytes. ``unpack`` in assets/packed.js is the other half."""

import base64
import json
import math
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

from bcs_dask.outcome import Member, Outcome, ReadFit
from bcs_dask.report import wording
from bcs_dask.report.figures import lanes
from bcs_dask.report.page.record_bases import differences

RecordOf = Callable[[Member], str]  # the sequence of its nearest record, if that is at hand

_LEVELS = 100  # from a lane's foot to its top, which is within a pixel
_MOST_SCAN_POINTS = 400
_GZIP = 16 + zlib.MAX_WBITS  # zlib's way of asking for that format


def pack_evidence(outcome: Outcome, record_of: RecordOf) -> dict[str, str]:
    """What only one sample's view needs: as JSON, and all curves as one signed byte a point.

    In the JSON, a trace is ``{first, size}``: the next four times ``size`` bytes, from that base.
    """
    curves = bytearray()

    def packed(trace: np.ndarray, first_base: float, top: float, stride: int) -> dict[str, Any]:
        levels = np.rint(np.nan_to_num(trace[:, ::stride]) * (_LEVELS / top)).clip(-128, 127)
        curves.extend(levels.astype(np.int8).tobytes())
        return {"first": first_base, "size": levels.shape[1]}

    reads = []
    for read in outcome.reads:
        top, stride, (start, whole) = (
            lanes.tallest(read),
            lanes.stride_of(read),
            lanes.whole_trace(read),
        )
        if not whole.size:
            continue
        members = lanes.member_lanes(read, outcome.members)
        traces = [packed(whole, start, top, stride)]
        for trace in (read.fitted, read.measured - read.fitted):
            traces.append(packed(trace, read.first_base, top, stride))
        for lane in members:
            traces.append(packed(lane.share, read.first_base, float(lane.share.max()) or 1, stride))
        if read.analysed.size:
            traces.append(packed(read.analysed, start, top, stride))
        described = [{"title": lane.title, "peaks": _peaks(lane, record_of)} for lane in members]
        step = stride / read.steps_per_base
        reads.append(_about(read) | {"step": step, "traces": traces, "members": described})
    evidence = {
        "levels": _LEVELS,
        "reads": reads,
        "ownSequences": [member.own_sequence for member in outcome.members],
        "shortReads": dict(outcome.short_reads) or None,
    }
    text = json.dumps(evidence, separators=(",", ":"), default=float)
    # Noise repeats nothing but its zeros, and looking for more takes four times as long.
    return {"json": compress(text.encode()), "curves": compress(bytes(curves), zlib.Z_RLE)}


def compress(content: bytes, strategy: int = zlib.Z_DEFAULT_STRATEGY) -> str:
    packer = zlib.compressobj(level=5, wbits=_GZIP, strategy=strategy)
    return base64.b64encode(packer.compress(content) + packer.flush()).decode()


def _about(read: ReadFit) -> dict[str, Any]:
    offsets, misfit = lanes.offset_scan(read)
    # The best of each few, so that a narrow dip is not skipped.
    few = max(math.ceil(offsets.size / _MOST_SCAN_POINTS), 1)
    parts = np.append(misfit, np.full(-offsets.size % few, np.inf)).reshape(-1, few)
    kept = few * np.arange(len(parts)) + parts.argmin(axis=1)
    return {
        "name": read.name,
        "primer": read.primer,
        "isRaw": read.channels == "raw",
        "explained": wording.percent(read.explained),
        "span": lanes.fitted_span(read),
        "unit": "bin" if read.steps_per_base == 1 else "base",
        "error": _rounded(lanes.error_by_base(read), 3),
        "offset": round(read.offset, 1) if np.isfinite(read.offset) else None,
        "scan": [_rounded(offsets[kept], 2), _rounded(misfit[kept], 4)],
    }


def _peaks(lane: lanes.Lane, record_of: RecordOf) -> dict[str, Any] | None:
    if (peaks := lane.peaks) is None or not peaks.letters:
        return None
    bases = differences(peaks, record_of(lane.member) if lane.member else "")
    return {
        "tenthsApart": np.diff(np.rint(10 * peaks.positions).astype(int), prepend=0).tolist(),
        "letters": peaks.letters,
        "differs": list(bases),
        "inRecord": "".join(bases.values()),
    }


def _rounded(values: np.ndarray, digits: int) -> list[float]:
    return np.nan_to_num(values).astype(float).round(digits).tolist()
