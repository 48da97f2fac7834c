"""One read explained as a sum of templates, each with a warp of its own."""

from collections.abc import Callable
from functools import partial

import numpy as np

from bcs_dask.dictionary.arrays import READ_LENGTH
from bcs_dask.reconstruct.fit.noise import noise_weights
from bcs_dask.reconstruct.fit.template import Template
from bcs_dask.reconstruct.fit.trials import Trials
from bcs_dask.reconstruct.fit.whitened import Whitened
from bcs_dask.reconstruct.kernels import shapes
from bcs_dask.reconstruct.kernels.grid import AXIS, SIZE, TICKS
from bcs_dask.reconstruct.signal.conditioning import Signal

FIRST_BASE = 30  # from the primer's 5' end; shorter fragments are not resolved
LAST_BASE = READ_LENGTH - 20  # a shifted template must still have peaks here
RAGGED_START = 8  # bases left out at the start of the signal
RAGGED_END = 22  # and at its end, which is the other PCR primer and a tall extra A
FIRST_WIDTHS = (0.25, 0.34)  # bases, at the start and the end of a usual read


class Mixture:
    """The state of a fit. ``cost`` is its negative log posterior under the current weights."""

    def __init__(self, signal: Signal, offset: float) -> None:
        self.signal = signal
        self.templates: list[Template] = []
        self.sigma = np.interp(AXIS, (0, READ_LENGTH), FIRST_WIDTHS)
        self.relief = 0.7  # how much of the predicted unevenness of heights this facility keeps
        self.gain = np.ones((4, SIZE), np.float32)
        self.echo = np.zeros((4, SIZE), np.float32)
        self.weights: np.ndarray = np.zeros((4, SIZE), np.float32)
        self._limits = [-np.inf, np.inf]  # the scans beyond which nothing fitted
        self.resample(np.full(SIZE, offset))

    def resample(self, offsets: np.ndarray, reweigh: bool = True) -> None:
        """Lay the signal on the grid. ``offsets`` is each step's place less that in the file."""
        self.offsets = offsets
        scans = self.signal.scan_of(AXIS - offsets)
        self.observed = self.signal.at(scans)
        first, last = np.interp(self.signal.usable, scans, AXIS)
        last -= min(RAGGED_END, (last - first) / 10)
        start, end = np.interp(self._limits, scans, AXIS)
        self.window = (max(first + RAGGED_START, start, FIRST_BASE), min(last, end, LAST_BASE))
        self.inside = (self.window[0] <= AXIS) & (self.window[1] >= AXIS)
        self._mask = np.tile(self.inside.astype(np.float32), (4, 1))
        self.weights = (self.weights + np.float32(1e-3)) * self._mask
        self.redraw()
        if reweigh:
            self.reweigh()

    def narrow(self, start: float, end: float) -> None:
        """Fit no more than lies between these places."""
        start, end = np.interp([start, end], AXIS, self.signal.scan_of(AXIS - self.offsets))
        self._limits = [max(self._limits[0], start), min(self._limits[1], end)]
        self.resample(self.offsets)

    def widen(self) -> None:
        self._limits = [-np.inf, np.inf]
        self.resample(self.offsets)

    def redraw(self) -> None:
        """Take up changed widths, relief, gain or echo."""
        rows = np.searchsorted(shapes.WIDTHS, self.sigma - 0.005)
        self.widths = np.minimum(rows, len(shapes.WIDTHS) - 1)
        self.corrected = (self.observed / self.gain - self.echo).astype(np.float32)
        self._drawn: dict[Template, np.ndarray] = {}
        self._relief = np.float32(self.relief), np.float32(1 - self.relief)
        self._weigh(self.weights)
        self.adopt(self.templates)

    def reweigh(self) -> None:
        self._weigh(noise_weights(self.corrected, self.residual, self.inside))
        self.adopt(self.templates)

    def _weigh(self, weights: np.ndarray) -> None:
        self.weights, self.whitened = weights, Whitened(self.corrected, weights)
        self._energy: np.ndarray | None = None

    def checkpoint(self) -> Callable[[], None]:
        """A function that brings the fit back to where it is now."""
        return partial(vars(self).update, dict(vars(self)))

    def heights(self, template: Template) -> np.ndarray:
        return template.heights * self._relief[0] + self._relief[1]

    def drawn(self, template: Template) -> np.ndarray:
        if template not in self._drawn:
            peaks = template.bases, template.positions, self.heights(template)
            self._drawn[template] = shapes.draw(*peaks, self.widths)
        return self._drawn[template]

    def trials(self, pool: list[Template]) -> Trials:
        table = self.whitened.products(pool, self.drawn)
        prices = np.array([template.choice_price + template.warp_price for template in pool])
        return Trials(table[1:, 1:].copy(), table[0, 1:], float(table[0, 0]), prices)

    def adopt(self, templates: list[Template]) -> None:
        """Make these the members, and solve for their fractions."""
        self.templates = list(templates)
        self._drawn = {template: self.drawn(template) for template in templates}
        self.whitened.keep_only(self.templates)
        self.cost, self.fractions = self.trials(self.templates).solve(range(len(templates)))
        self.fitted = np.zeros((4, SIZE), np.float32)
        for template, fraction in zip(templates, self.fractions.tolist(), strict=True):
            shapes.add_scaled(self.fitted, fraction, self._drawn[template])
        self.residual = self.centred(self.corrected - self.fitted)
        self._sums: np.ndarray | None = None

    def residual_sums(self) -> np.ndarray:
        """(base, tick): the weighted residual under a peak."""
        if self._sums is None:
            self._sums = self.sums_of(self.residual)
        return self._sums

    def sums_of(self, trace: np.ndarray) -> np.ndarray:
        return shapes.correlate(self.weights * trace, self.widths, False)

    def peak_energy(self) -> np.ndarray:
        """(base, tick): the weighted square of a peak."""
        if self._energy is None:
            self._energy = shapes.correlate(self.weights, self.widths, True)
        return self._energy

    def member_energy(self) -> float:
        """The weighted square of a whole template, less its mean, which goes to the baseline."""
        return 0.75 * float(self.peak_energy().sum()) / (4 * TICKS) + 1e-9

    def centred(self, trace: np.ndarray) -> np.ndarray:
        """A trace less its baseline, which is free in each channel and piece."""
        row = np.empty(trace.size, np.float32)
        return shapes.whiten(trace, self.weights, self._mask, row).reshape(4, SIZE)

    def nudged(self, template: Template, fraction: float, target: np.ndarray) -> Template:
        """The template after a step towards the warp that best fits ``target``."""
        positions, price = shapes.nudge(
            target,
            self.weights,
            template.bases,
            template.positions,
            template.predicted,
            np.float32(fraction) * self.heights(template),
            self.widths,
        )
        return template.warped(positions, price)

    def nudge_all(self) -> None:
        templates, left = [], self.residual.copy()
        for template, fraction in zip(self.templates, self.fractions.tolist(), strict=True):
            shapes.add_scaled(left, fraction, self.drawn(template))
            templates.append(self.nudged(template, fraction, left))
            shapes.add_scaled(left, -fraction, self.drawn(templates[-1]))
        self.adopt(templates)
