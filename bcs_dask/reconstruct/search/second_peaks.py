"""Finds the peaks of a member beneath which the residual has another base."""

from typing import NamedTuple

import numpy as np

from bcs_dask.alignment import distance
from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.kernels.grid import TICKS, ticks_of
from bcs_dask.reconstruct.signal.stretch import TINY
from bcs_dask.reference.letters import UNKNOWN, to_letters

SLIP = np.arange(1 - TICKS // 2, TICKS // 2)  # A second peak lies under half a base from the first.
CLEAR, FAINT = 4.0, 3.0  # Standard errors of a second peak that is sure, and of one worth a look.
LEAST = 0.12  # Of the member's height. A lower peak is a shadow, or one copy of the gene in many.
GIVEN_UP = 0.35  # Of the second peak's height: what the first must lack, if they share a member.
APART = 3  # Differences. Fewer are as common within a strain as between species.
ALIKE = 0.02  # Of the bases: the copies of one strain's gene differ at up to 1.3 %.


class SecondPeaks(NamedTuple):
    """One entry for each."""

    peaks: np.ndarray  # The member's peak that it lies under.
    bases: np.ndarray
    shares: np.ndarray  # Of the member's height.
    clarity: np.ndarray  # In standard errors.


def second_peaks(mixture: Mixture, member: int, clear: float = CLEAR) -> SecondPeaks:
    """Where the residual says, by ``clear`` standard errors, that part of a member is otherwise."""
    template, energy = mixture.templates[member], mixture.frame.peak_energy + TINY
    peaks = np.arange(len(template.bases))[mixture.read_part(template)]
    peaks = peaks[template.bases[peaks] < UNKNOWN]
    own, near = template.bases[peaks], ticks_of(template.positions[peaks]) + SLIP[:, None]
    left = mixture.residual_sums.take(near, axis=1) / energy.take(near, axis=1)  # base, slip, peak
    each, middle = np.arange(len(peaks)), len(SLIP) // 2
    lacking = -left[own, middle, each]
    # The flank of a misplaced neighbour rises to the edge of the slip; a peak has its top within.
    tops = left.max(axis=1)
    tops[tops <= np.maximum(left[:, 0], left[:, -1])] = 0
    tops[own, each] = 0
    bases, extra = tops.argmax(axis=0), tops.max(axis=0)
    heights = mixture.fractions[member] * mixture.frame.instrument.heights(template)[peaks]
    shares = extra / (heights + TINY)
    clarity = extra * np.sqrt(energy[bases, near[middle]])
    found = (clarity > clear) & (shares > LEAST) & (lacking > GIVEN_UP * extra)
    return SecondPeaks(peaks[found], bases[found], shares[found], clarity[found])


def has_twin(mixture: Mixture, member: int) -> bool:
    """Whether another member of some size is nearly the same. No read parts three such."""
    others = np.flatnonzero(mixture.fractions > LEAST * mixture.fractions[member]).tolist()
    most = ALIKE * np.ptp(mixture.window)
    return any(differences(mixture, member, other) <= most for other in others if other != member)


def differences(mixture: Mixture, one: int, other: int) -> int:
    """The edits between two members, over the bases of the first that were read."""
    left, right = mixture.templates[one], mixture.templates[other]
    read = left.bases[mixture.read_part(left)]
    return distance(to_letters(read), to_letters(right.bases), "infix", iupac=True)
