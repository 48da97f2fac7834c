"""A signal laid on the grid, and the part of it that is fitted."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bcs_dask.reconstruct.kernels.grid import axis_to
from bcs_dask.reconstruct.signal.conditioning import Signal

FIRST_BASE = 30  # From the primer's 5' end. A capillary does not resolve shorter fragments.
RAGGED_START = 8  # Bases at the start of the signal in which its level is still rising.
RAGGED_END = 22  # Bases at its end, which are the other PCR primer and a tall extra A.
MOST_RAGGED = 0.1  # The share of a short read that its ragged end may take.


@dataclass(frozen=True, eq=False)
class Layout:
    """Where a signal lies on the gene."""

    signal: Signal
    axis: np.ndarray  # The place of each step of the grid, in bases from the primer's 5' end.
    offsets: np.ndarray  # Each step's place less that in the file.
    last_base: float  # Templates reach no further.
    limits: tuple[float, float] = (-np.inf, np.inf)  # The scans beyond which nothing fitted.

    @classmethod
    def of(cls, signal: Signal, offset: float, peaks: int) -> "Layout":
        """For a file that starts ``offset`` bases from the primer, and templates of ``peaks``."""
        last_base = peaks - RAGGED_END
        axis = axis_to(min(offset + signal.lead_in + signal.bases, last_base))
        return cls(signal, axis, np.full(len(axis), offset), last_base)

    @cached_property
    def scans(self) -> np.ndarray:
        """The signal's scan at each step."""
        return self.signal.scan_of(self.axis - self.offsets)

    @cached_property
    def observed(self) -> np.ndarray:
        """(base, step): the signal."""
        return self.signal.averaged_at(self.scans)

    @cached_property
    def window(self) -> tuple[float, float]:
        """The first and the last place that are fitted, in bases."""
        first, last = np.interp(self.signal.usable, self.scans, self.axis).tolist()
        last -= min(RAGGED_END, MOST_RAGGED * (last - first))
        start, end = np.interp(self.limits, self.scans, self.axis).tolist()
        return max(first + RAGGED_START, start, FIRST_BASE), min(last, end, self.last_base)

    @cached_property
    def inside(self) -> np.ndarray:
        """Whether each step is in the window."""
        return (self.window[0] <= self.axis) & (self.window[1] >= self.axis)

    def narrowed(self, start: float, end: float) -> "Layout":
        """With a window that holds no more than lies between these places."""
        start, end = np.interp([start, end], self.axis, self.scans).tolist()
        return replace(self, limits=(max(self.limits[0], start), min(self.limits[1], end)))

    def lengthened(self, peaks: int) -> "Layout":
        """For templates of so many peaks, on a grid that begins as this one."""
        longer = Layout.of(self.signal, float(self.offsets[-1]), peaks)
        axis = max(self.axis, longer.axis, key=len)
        offsets = np.pad(self.offsets, (0, len(axis) - len(self.axis)), mode="edge")
        return replace(longer, axis=axis, offsets=offsets, limits=self.limits)

    def widened(self) -> "Layout":
        """With the whole usable signal in its window."""
        return replace(self, limits=(-np.inf, np.inf))
