"""The signal as templates are compared with it: laid out, corrected, and weighted by its noise."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.reconstruct.fit.instrument import Instrument
from bcs_dask.reconstruct.fit.layout import Layout
from bcs_dask.reconstruct.fit.rows import Rows
from bcs_dask.reconstruct.fit.template import Template
from bcs_dask.reconstruct.kernels import shapes
from bcs_dask.reconstruct.kernels.grid import TICKS
from bcs_dask.reconstruct.signal.stretch import TINY

RIDGE = 1e-5  # Of the diagonal, added to it so that identical templates stay solvable.


@dataclass(frozen=True, eq=False)
class Frame:
    """The yardstick of a fit. Scores can be compared only within one frame."""

    layout: Layout
    instrument: Instrument
    weights: np.ndarray  # (base, step): half the weighted square of a residual is in nats.
    panel: Dictionary | None = None  # The known members, if the user listed any.

    @cached_property
    def corrected(self) -> np.ndarray:
        """(base, step): what the templates have to add up to."""
        return self.instrument.corrected(self.layout.observed)

    @cached_property
    def roots(self) -> np.ndarray:
        """The square roots of the weights."""
        return np.sqrt(self.weights)

    def whitened(self, trace: np.ndarray) -> np.ndarray:
        """A trace as a flat row, on which plain least squares is the weighted fit."""
        return shapes.whiten(trace, self.weights, self.roots, np.empty(trace.size, np.float32))

    def centred(self, trace: np.ndarray) -> np.ndarray:
        """A trace within the window, less its baseline, which is free in each channel and piece."""
        row = np.empty(trace.size, np.float32)
        return shapes.whiten(trace, self.weights, self._mask, row).reshape(trace.shape)

    def products(self, templates: Sequence[Template]) -> np.ndarray:
        """The inner products of the signal and these templates, the signal first."""
        table = self._rows.products(templates, self.instrument.drawn)
        own = np.arange(1, len(table))
        table[own, own] += RIDGE * table[own, own] + TINY
        return table

    def under_peaks(self, trace: np.ndarray) -> np.ndarray:
        """(base, tick): the weighted sum of a trace under a peak at each tick."""
        return shapes.correlate(self.weights * trace, self.instrument.widths, False)

    @cached_property
    def peak_energy(self) -> np.ndarray:
        """(base, tick): the weighted square of a peak at each tick."""
        return shapes.correlate(self.weights, self.instrument.widths, True)

    @cached_property
    def member_energy(self) -> float:
        """The weighted square of a whole template, less the quarter that goes to the baselines."""
        return (1 - 1 / 4) * float(self.peak_energy.sum()) / (4 * TICKS) + TINY

    def nudged(self, template: Template, fraction: float, target: np.ndarray) -> Template:
        """The template after a step towards the warp with which it best fits ``target``."""
        heights = np.float32(fraction) * self.instrument.heights(template)
        peaks = template.bases, template.positions, template.predicted, heights
        return template.warped(*shapes.nudge(target, self.weights, *peaks, self.instrument.widths))

    @cached_property
    def _mask(self) -> np.ndarray:
        return np.tile(self.layout.inside.astype(np.float32), (4, 1))

    @cached_property
    def _rows(self) -> Rows:
        return Rows(self.corrected, self.weights, self.roots)
