"""What is drawn of one read, on the page and in notebooks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bcs_dask.outcome import Member, Peaks, ReadFit
from bcs_dask.report.wording import percent

_STEPS_PER_BASE = 4  # enough for a spline through peaks that are a quarter of a base wide
_MOST_LANES = 12  # the paper's method names dozens of traces of species; the rest share a lane


class Lane(NamedTuple):
    title: str
    share: np.ndarray  # (base, step), over the fitted stretch
    peaks: Peaks | None
    member: Member | None = None  # none for the lane that the smallest share


def stride_of(read: ReadFit) -> int:
    return max(1, read.steps_per_base // _STEPS_PER_BASE)


def fitted_span(read: ReadFit) -> tuple[float, float]:
    """The part of the read that was used, in bases from the primer."""
    return read.first_base, read.first_base + read.measured.shape[1] / read.steps_per_base


def whole_trace(read: ReadFit) -> tuple[float, np.ndarray]:
    """Its first base, and the trace. An older store has only the fitted stretch."""
    if read.whole.size:
        return read.whole_first_base, read.whole
    return read.first_base, read.measured


def tallest(read: ReadFit) -> float:
    """The top of the lane. A dye blob must not flatten every other peak."""
    trace = np.nan_to_num(read.measured if read.measured.size else read.whole)
    return max(1.15 * float(np.quantile(trace.max(axis=0), 0.995)), 1e-6) if trace.size else 1.0


def member_lanes(read: ReadFit, members: Sequence[Member]) -> list[Lane]:
    peaks = [*read.peaks, *[None] * len(members)]
    lanes = [
        Lane(f"{member.label}, {percent(member.fraction)}", share, own, member)
        for member, share, own in zip(members, read.shares, peaks, strict=False)
        if share.any()
    ]
    if len(lanes) <= _MOST_LANES:
        return lanes
    rest = np.array([lane.share for lane in lanes[_MOST_LANES - 1 :]])
    return [*lanes[: _MOST_LANES - 1], Lane(f"{len(rest)} smaller members", rest.sum(axis=0), None)]


def error_by_base(read: ReadFit) -> np.ndarray:
    """The mean absolute residual."""
    bases = read.measured.shape[1] // read.steps_per_base
    residual = np.abs(read.measured - read.fitted)[:, : bases * read.steps_per_base]
    return residual.reshape(4, bases, read.steps_per_base).mean(axis=(0, 2))


def offset_scan(read: ReadFit) -> tuple[np.ndarray, np.ndarray]:
    """The offsets that were tried, in order, and the misfit of each."""
    tried = np.isfinite(read.scan_offsets) & np.isfinite(read.scan_misfit)
    offsets, first = np.unique(read.scan_offsets[tried], return_index=True)
    return offsets, read.scan_misfit[tried][first]
