"""One read explained as a sum of templates, each with a warp of its own."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from bcs_dask.reconstruct import shape_kernels
from bcs_dask.reconstruct.grid import AXIS, PIECE, SIZE, STEPS
from bcs_dask.reconstruct.noise import noise_weights
from bcs_dask.reconstruct.signal import Signal, best_stretch
from bcs_dask.reconstruct.trials import Trials
from bcs_dask.reference.dictionary import READ_LENGTH, Dictionary

FIRST_BASE = 30  # from the primer's 5' end; shorter fragments are not resolved
LAST_BASE = READ_LENGTH - 20  # a shifted template must still have peaks here
RAGGED_START = 8  # bases left out at the start of the signal
RAGGED_END = 24  # and at its end, which is the other PCR primer and a tall extra A
TRIM_BELOW = 0.45  # of how well the best stretches fit
STRETCH = 4  # pieces: long enough that its errors are its own
FIRST_WIDTHS = (0.25, 0.34)  # bases, at the start and the end of a usual read


@dataclass(frozen=True, eq=False)
class Template:
    """One member's peaks: those of a dictionary column, warped, and edited where it differs."""

    dictionary: Dictionary
    column: int
    bases: np.ndarray
    heights: np.ndarray
    predicted: np.ndarray  # positions before warping
    positions: np.ndarray
    edits: tuple[float, ...] = ()  # where it departs from the column
    choice_price: float = 0.0  # nats for its start and its edits
    warp_price: float = 0.0

    def is_twin(self, other: "Template") -> bool:
        """Whether both come from one cluster of close references."""
        cluster = self.dictionary.cluster
        return self.dictionary is other.dictionary and cluster[self.column] == cluster[other.column]


class Mixture:
    """The state of a fit. ``cost`` is its negative log posterior under the current weights."""

    def __init__(self, signal: Signal, offset: float) -> None:
        self.signal = signal
        self.templates: list[Template] = []
        self.sigma = np.interp(AXIS, (0, READ_LENGTH), FIRST_WIDTHS)
        self.relief = 0.7  # how much of the predicted unevenness of heights this facility keeps
        self.gain = np.ones((4, SIZE), np.float32)
        self.echo = np.zeros((4, SIZE), np.float32)
        self.weights = np.zeros((4, SIZE), np.float32)
        self.resample(np.full(SIZE, offset))

    def resample(self, offsets: np.ndarray) -> None:
        """Lay the signal on the grid. ``offsets`` is each step's place less its place in the file."""
        self.offsets = offsets
        scans = self.signal.scan_of(AXIS - offsets)
        self.observed = self.signal.at(scans)
        first, last = np.interp(self.signal.usable, scans, AXIS)
        self.window = (max(first + RAGGED_START, FIRST_BASE), min(last - RAGGED_END, LAST_BASE))
        self.inside = (self.window[0] <= AXIS) & (self.window[1] >= AXIS)
        self.weights = self.weights * self.inside + np.float32(1e-3) * self.inside
        self.redraw()
        self.reweigh()

    def redraw(self) -> None:
        """Take up changed widths, relief, gain or echo."""
        rows = np.searchsorted(shape_kernels.WIDTHS, self.sigma - 0.005)
        self.widths = np.minimum(rows, len(shape_kernels.WIDTHS) - 1)
        self.corrected = (self.observed / self.gain - self.echo).astype(np.float32)
        self._drawn: dict[Template, np.ndarray] = {}
        self._weigh(self.weights)
        self.adopt(self.templates)

    def reweigh(self) -> None:
        self._weigh(noise_weights(self.corrected, self.residual, self.inside))
        self.adopt(self.templates)

    def _weigh(self, weights: np.ndarray) -> None:
        self.weights, self._roots = weights, np.sqrt(weights)
        self._rows: dict[Template, np.ndarray] = {}
        self._energy: np.ndarray | None = None
        self.target = self.whiten(self.corrected)

    def whiten(self, trace: np.ndarray) -> np.ndarray:
        return shape_kernels.whiten(trace, self.weights, self._roots)

    def heights(self, template: Template) -> np.ndarray:
        return template.heights * np.float32(self.relief) + np.float32(1 - self.relief)

    def drawn(self, template: Template) -> np.ndarray:
        if template not in self._drawn:
            peaks = template.bases, template.positions, self.heights(template)
            self._drawn[template] = shape_kernels.draw(*peaks, self.widths)
        return self._drawn[template]

    def rows(self, templates: list[Template]) -> np.ndarray:
        """The whitened traces, on which plain least squares against ``target`` is the fit."""
        for template in templates:
            if template not in self._rows:
                self._rows[template] = self.whiten(self.drawn(template))
        return np.array([self._rows[template] for template in templates]).reshape(-1, 4 * SIZE)

    def trials(self, pool: list[Template]) -> Trials:
        prices = np.array([template.choice_price + template.warp_price for template in pool])
        return Trials(self.rows(pool), self.target, prices)

    def adopt(self, templates: list[Template]) -> None:
        """Make these the members, and solve for their fractions."""
        self.templates = list(templates)
        self._drawn = {template: self.drawn(template) for template in templates}
        self._rows = {t: self._rows[t] for t in templates if t in self._rows}
        self.cost, self.fractions = self.trials(self.templates).solve(range(len(templates)))
        self.fitted = np.zeros((4, SIZE), np.float32)
        for template, fraction in zip(templates, self.fractions.tolist(), strict=True):
            self.fitted += fraction * self.drawn(template)
        self.residual = self.centred(self.corrected - self.fitted)
        self._sums: np.ndarray | None = None

    def residual_sums(self) -> np.ndarray:
        """(base, tick): the weighted residual under a peak."""
        if self._sums is None:
            self._sums = shape_kernels.correlate(self.weights * self.residual, self.widths, False)
        return self._sums

    def peak_energy(self) -> np.ndarray:
        """(base, tick): the weighted square of a peak."""
        if self._energy is None:
            self._energy = shape_kernels.correlate(self.weights, self.widths, True)
        return self._energy

    def centred(self, trace: np.ndarray) -> np.ndarray:
        """A trace less its baseline, which is free in each channel and piece."""
        pieces, weights = trace.reshape(-1, PIECE), self.weights.reshape(-1, PIECE)
        means = np.einsum("ij,ij->i", pieces, weights) / (weights.sum(axis=1) + 1e-20)
        return (pieces - means[:, None]).reshape(4, SIZE) * self.inside

    def nudged(self, template: Template, fraction: float, target: np.ndarray) -> Template:
        """The template after a step towards the warp that best fits ``target``."""
        pull = self.weights * (target - np.float32(fraction) * self.drawn(template))
        positions, price = shape_kernels.nudge(
            pull,
            self.weights,
            template.bases,
            template.positions,
            template.predicted,
            np.float32(fraction) * self.heights(template),
            self.widths,
        )
        return replace(template, positions=positions, warp_price=price)

    def nudge_all(self) -> None:
        templates, residual = [], self.residual
        for template, fraction in zip(self.templates, self.fractions.tolist(), strict=True):
            target = residual + fraction * self.drawn(template)
            templates.append(self.nudged(template, fraction, target))
            residual = target - fraction * self.drawn(templates[-1])
        self.adopt(templates)

    def covariance(self) -> np.ndarray:
        """Of the fractions, from how much the stretches of the read disagree about them."""
        rows = self.rows(self.templates)
        pulls = (
            (rows * self.whiten(self.residual)).reshape(len(rows), 4, -1, PIECE).sum(axis=(1, 3))
        )
        pulls = np.add.reduceat(pulls, np.arange(0, pulls.shape[1], STRETCH), axis=1)
        inverse = np.linalg.inv(self.trials(self.templates).gram)
        return inverse + inverse @ pulls @ pulls.T @ inverse

    def explained_by_piece(self) -> np.ndarray:
        """The share of the signal that is fitted in each piece; NaN where it is mostly outside."""
        left, whole = (
            np.square(trace).reshape(4, -1, PIECE).sum(axis=(0, 2))
            for trace in (self.residual, self.centred(self.corrected))
        )
        used = self.inside.reshape(-1, PIECE).mean(axis=1) > 0.5
        return np.where(used, np.maximum(1 - left / (whole + 1e-9), 0), np.nan)

    def explained(self) -> float:
        """The share of the signal that is fitted. By pieces, so that a dye blob spoils only one."""
        shares = self.explained_by_piece()
        return float(np.nanmean(shares)) if np.isfinite(shares).any() else 0.0

    def background(self) -> float:
        """The share of the signal's area that is in no member's peaks."""
        areas = self.corrected.sum(axis=0).reshape(-1, PIECE).mean(axis=1)
        used = np.isfinite(self.explained_by_piece())
        return max(1 - float(self.fractions.sum() / np.median(areas[used])), 0)

    def trim(self, least: int) -> None:
        """Leave out the ends that nothing fits, if they are ``least`` pieces long or more."""
        shares = self.explained_by_piece()
        pieces = np.flatnonzero(np.isfinite(shares))
        if len(pieces) < 2:
            return
        first, last = best_stretch(shares[pieces] - TRIM_BELOW * np.quantile(shares[pieces], 0.85))
        first = first if first >= least else 0
        last = last if len(pieces) - last >= least else len(pieces)
        if 0 < last - first < len(pieces):
            places = AXIS[[pieces[first] * PIECE, (pieces[last - 1] + 1) * PIECE - 1]]
            scans = self.signal.scan_of(places - np.interp(places, AXIS, self.offsets))
            usable = np.where([first > 0, last < len(pieces)], scans, self.signal.usable)
            self.signal = replace(self.signal, usable=(int(usable[0]), int(usable[1])))
            self.resample(self.offsets)

    def shifts(self, template: Template) -> np.ndarray:
        """How far the template's peaks lie from their predicted places, at each step."""
        return np.interp(AXIS, template.positions, template.positions - template.predicted)

    def jumps(self, template: Template) -> bool:
        """Whether the template's warp gains or loses a base within the read."""
        steps = np.abs(np.diff(template.positions - template.predicted))
        inside = np.interp(template.positions[1:], AXIS, self.inside) > 0
        return bool((steps[inside] > shape_kernels.JUMP).any())

    def start_shift(self, template: Template) -> float:
        peak = min(np.searchsorted(template.positions, self.window[0]), len(template.bases) - 1)
        return float(template.positions[peak] - template.predicted[peak])

    def recentre(self) -> None:
        """Move the warp that the members share into the time axis, where it costs them nothing."""
        if not self.fractions.any():
            return
        votes = self.fractions / self.fractions.sum()
        steps = np.diff([self.shifts(template) for template in self.templates], prepend=np.nan)
        drift = np.where(np.abs(steps) < shape_kernels.JUMP / (2 * STEPS), steps, 0) * self.inside
        shared = ndimage.uniform_filter1d(np.cumsum(votes @ drift), 30 * STEPS, mode="nearest")
        starts = np.array([self.start_shift(template) for template in self.templates])
        agreement = np.exp(-0.5 * (starts - starts[:, None]) ** 2) @ np.sqrt(votes)
        leader = starts[np.argmax(agreement + 0.01 * votes)]
        shared += np.average(starts, weights=votes * (np.abs(starts - leader) < 1) + 1e-12)
        self.templates = [replace(t, positions=_moved(t.positions, shared)) for t in self.templates]
        self.echo = np.zeros_like(self.echo)
        self.resample(np.interp(AXIS + shared, AXIS, self.offsets) - shared)


def _moved(positions: np.ndarray, shared: np.ndarray) -> np.ndarray:
    return (positions - np.interp(positions, AXIS + shared, shared)).astype(np.float32)
