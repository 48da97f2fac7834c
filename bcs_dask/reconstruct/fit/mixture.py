"""One read explained as a sum of templates, each with a warp of its own."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.reconstruct.fit.frame import Frame
from bcs_dask.reconstruct.fit.instrument import Instrument
from bcs_dask.reconstruct.fit.layout import RAGGED_END, Layout
from bcs_dask.reconstruct.fit.noise import noise_weights
from bcs_dask.reconstruct.fit.template import Template
from bcs_dask.reconstruct.fit.trials import Trials
from bcs_dask.reconstruct.kernels import shapes
from bcs_dask.reconstruct.signal.stretch import TINY


class Mixture:
    """Some templates in a frame, with the fractions that fit best and the ``score`` of that fit.

    A member is an index into ``templates``.
    """

    def __init__(self, frame: Frame, templates: Iterable[Template] = ()) -> None:
        self.frame, self.templates = frame, tuple(templates)
        self.members = range(len(self.templates))
        self.trials = Trials(frame, self.templates)
        self.score, self.fractions = self.trials.solve(self.members)

    @classmethod
    def empty(cls, layout: Layout, panel: Dictionary | None = None) -> "Mixture":
        """A fit with no member yet, to which the whole signal is noise."""
        weights = np.tile(layout.inside.astype(np.float32), (4, 1))
        return cls(Frame(layout, Instrument.usual(layout.axis), weights, panel)).reweighed()

    def of(self, templates: Iterable[Template]) -> "Mixture":
        """Other members in the same frame."""
        return Mixture(self.frame, templates)

    def replacing(self, members: Sequence[int], new: Sequence[Template]) -> "Mixture":
        """With ``new`` in the places of these members, and any more of them at the end."""
        places = dict(zip(members, new, strict=False))
        kept = (
            places.get(k, t)
            for k, t in enumerate(self.templates)
            if k in places or k not in members
        )
        return self.of([*kept, *new[len(members) :]])

    def reweighed(self) -> "Mixture":
        """In a frame with the noise level that its residual shows."""
        weights = noise_weights(self.frame.corrected, self.residual, self.frame.layout.inside)
        frame = replace(self.frame, weights=weights)
        vars(frame)["corrected"] = self.frame.corrected  # It does not depend on the weights.
        return Mixture(frame, self.templates)

    def nudged(self, members: Sequence[int] | None = None) -> "Mixture":
        """After these members, or all, have each in turn moved a step towards their best warps."""
        templates, left = list(self.templates), self.residual.copy()
        drawn = self.frame.instrument.drawn
        for member in self.members if members is None else members:
            fraction = float(self.fractions[member])
            shapes.add_scaled(left, fraction, drawn(templates[member]))
            templates[member] = self.frame.nudged(templates[member], fraction, left)
            shapes.add_scaled(left, -fraction, drawn(templates[member]))
        return self.of(templates)

    @property
    def window(self) -> tuple[float, float]:
        """The first and the last place that are fitted, in bases."""
        return self.frame.layout.window

    @property
    def shares(self) -> np.ndarray:
        """The fractions, scaled to add up to one."""
        return self.fractions / (self.fractions.sum() + TINY)

    @property
    def largest_first(self) -> list[int]:
        """The members in the order of their fractions."""
        return (-self.fractions).argsort(kind="stable").tolist()

    @cached_property
    def fitted(self) -> np.ndarray:
        """(base, step): the sum of the members' traces."""
        fitted = np.zeros_like(self.frame.weights)
        for template, fraction in zip(self.templates, self.fractions.tolist(), strict=True):
            shapes.add_scaled(fitted, fraction, self.frame.instrument.drawn(template))
        return fitted

    @cached_property
    def residual(self) -> np.ndarray:
        """(base, step): what the members and the baselines leave of the signal."""
        return self.frame.centred(self.frame.corrected - self.fitted)

    @cached_property
    def powers(self) -> tuple[np.ndarray, np.ndarray]:
        """The squared residual and the squared signal at each step, without the sharpening."""
        frame = self.frame
        traces = self.residual, frame.centred(frame.corrected)
        left, whole = (np.square(frame.instrument.unsharpened(t)).sum(axis=0) for t in traces)
        return left, whole

    @cached_property
    def residual_sums(self) -> np.ndarray:
        """(base, tick): the weighted residual under a peak."""
        return self.frame.under_peaks(self.residual)

    def share_of(self, members: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """The residual with these members put back, and its weighted sums under a peak."""
        instrument = self.frame.instrument
        target, sums = self.residual.copy(), self.residual_sums.copy()
        for member in members:
            template, fraction = self.templates[member], float(self.fractions[member])
            peaks = template.bases, template.positions, fraction * instrument.heights(template)
            shapes.restore_own(sums, self.frame.weights, *peaks, instrument.widths)
            shapes.add_scaled(target, fraction, instrument.drawn(template))
        return target, sums

    def worth(self, members: Sequence[int]) -> float:
        """By how many nats the score would be worse without these members."""
        return self.trials.score([k for k in self.members if k not in members]) - self.score

    def read_part(self, template: Template) -> slice:
        """A template's peaks that lie in the window, and before its product's ragged end."""
        first, last = self.window
        last = min(last, template.end - RAGGED_END)
        return slice(*np.searchsorted(template.positions, (first, last)).tolist())

    def __str__(self) -> str:
        return ", ".join(f"{self.shares[k]:.0%} {self.templates[k]}" for k in self.largest_first)
