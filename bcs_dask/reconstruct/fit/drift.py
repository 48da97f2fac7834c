"""What the members' warps have in common, and where one breaks."""

from dataclasses import replace

import numpy as np

from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.fit.template import Template
from bcs_dask.reconstruct.kernels import shapes
from bcs_dask.reconstruct.kernels.filters import running_mean
from bcs_dask.reconstruct.kernels.grid import AXIS, STEPS


def _shifts(template: Template) -> np.ndarray:
    """How far the template's peaks lie from their predicted places, at each step."""
    return np.interp(AXIS, template.positions, template.positions - template.predicted)


def jumps(mixture: Mixture, template: Template) -> bool:
    """Whether the template's warp gains or loses a base within the read."""
    steps = np.abs(np.diff(template.positions - template.predicted))
    inside = np.interp(template.positions[1:], AXIS, mixture.inside) > 0
    return bool((steps[inside] > shapes.JUMP).any())


def _start_shift(mixture: Mixture, template: Template) -> float:
    peak = min(int(np.searchsorted(template.positions, mixture.window[0])), len(template.bases) - 1)
    return float(template.positions[peak] - template.predicted[peak])


def recentre(mixture: Mixture) -> None:
    """Move the warp that the members share into the time axis, where it costs them nothing."""
    if not mixture.fractions.any():
        return
    votes = mixture.fractions / mixture.fractions.sum()
    steps = np.diff([_shifts(template) for template in mixture.templates], prepend=np.nan)
    drift = np.where(np.abs(steps) < shapes.JUMP / (2 * STEPS), steps, 0) * mixture.inside
    shared = running_mean(np.cumsum(votes @ drift), 30 * STEPS, level_ends=True)
    # The axis starts where most members do: one whose reference has a wrong length has no say.
    starts = np.array([_start_shift(mixture, template) for template in mixture.templates])
    agreement = np.exp(-0.5 * (starts - starts[:, None]) ** 2) @ np.sqrt(votes)
    leader = starts[np.argmax(agreement + 0.01 * votes)]
    shared += np.average(starts, weights=votes * (np.abs(starts - leader) < 1) + 1e-12)
    mixture.templates = [_moved(template, shared) for template in mixture.templates]
    mixture.echo = np.zeros_like(mixture.echo)
    mixture.resample(np.interp(AXIS + shared, AXIS, mixture.offsets) - shared, reweigh=False)


def _moved(template: Template, shared: np.ndarray) -> Template:
    positions = template.positions - np.interp(template.positions, AXIS + shared, shared)
    return replace(template, positions=positions)
