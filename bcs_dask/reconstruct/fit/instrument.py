"""What the chemistry, the sequencer and the facility's software did to every member alike."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from bcs_dask.reconstruct.fit.template import Template
from bcs_dask.reconstruct.kernels import shapes
from bcs_dask.reconstruct.kernels.grid import STEPS
from bcs_dask.reference.letters import UNKNOWN

FIRST_WIDTH, WIDENING = 0.25, 1.1e-4  # A usual peak's deviation in bases, and its growth a base.
USUAL_RELIEF = 0.7  # Most facilities even out the heights that the peak model predicts.
TRIPLETS = (UNKNOWN + 1,) * 3  # The shape of a table by a peak's base and the two before it.


@dataclass(frozen=True, eq=False)
class Instrument:
    """How peaks look in one read. Arrays run over the steps of its grid.

    The signal is sharpened before it is fitted. The fit's errors have the shape of peaks, so this
    makes them more nearly independent, and parts the peaks of members that are out of phase.
    """

    variance: np.ndarray  # The squared width of a peak as it was measured, in bases.
    sharpening: np.ndarray  # How much of that variance is taken away.
    gain: np.ndarray  # (base, step)
    echo: np.ndarray  # (base, step): the tails, shadows and cross-talk of the fitted peaks.
    relief: float = USUAL_RELIEF  # How much of the predicted unevenness of heights there is.
    # What this chemistry adds to the predicted height of a peak, by its last three bases.
    triplets: np.ndarray = field(default_factory=lambda: np.zeros(TRIPLETS, np.float32))

    @classmethod
    def usual(cls, axis: np.ndarray) -> "Instrument":
        """The first guess, for a grid with this axis."""
        flat = np.zeros((4, len(axis)), np.float32)
        return cls((FIRST_WIDTH + WIDENING * axis) ** 2, flat[0], flat + 1, flat)

    def lengthened(self, size: int) -> "Instrument":
        """For a longer grid, on which peaks go on widening."""
        more = size - len(self.variance)
        widths = np.sqrt(self.variance[-1]) + WIDENING / STEPS * np.arange(more)
        return replace(
            self,
            variance=np.append(self.variance, widths**2),
            sharpening=np.pad(self.sharpening, (0, more), mode="edge"),
            gain=np.pad(self.gain, ((0, 0), (0, more)), mode="edge"),
            echo=np.pad(self.echo, ((0, 0), (0, more))),
        )

    @cached_property
    def widths(self) -> np.ndarray:
        """The row of the kernels' table of shapes at each step."""
        between = (shapes.WIDTHS[1:] + shapes.WIDTHS[:-1]) / 2
        return np.searchsorted(between**2, self.variance - self.sharpening)

    def heights(self, template: Template) -> np.ndarray:
        """The heights of a template's peaks in this read."""
        return shapes.adapted_heights(template.bases, template.heights, self.relief, self.triplets)

    def drawn(self, template: Template) -> np.ndarray:
        """(base, step): the sharpened trace of a template alone."""
        if template not in self._drawn:
            peaks = template.bases, template.positions, self.heights(template)
            self._drawn[template] = shapes.draw(*peaks, self.widths)
        return self._drawn[template]

    def corrected(self, observed: np.ndarray) -> np.ndarray:
        """A measured trace as templates are drawn: sharpened, at even gain and without echoes."""
        # The first three terms of the series that undoes a Gaussian blur.
        first = bend(observed)
        sharp = observed - self.sharpening * (first - self.sharpening / 2 * bend(first))
        return sharp / self.gain - self.echo

    def unsharpened(self, trace: np.ndarray) -> np.ndarray:
        """A drawn or corrected trace, with peaks as wide as they were measured."""
        for _ in range(2):
            trace = trace + self.sharpening / 2 * bend(trace)
        return trace

    @cached_property
    def _drawn(self) -> WeakKeyDictionary[Template, np.ndarray]:
        return WeakKeyDictionary()


def bend(trace: np.ndarray) -> np.ndarray:
    """How a trace changes with the variance of its peaks: half its second derivative."""
    second = np.zeros_like(trace)
    second[:, 1:-1] = np.diff(trace, 2)
    return second * np.float32(STEPS**2 / 2)
