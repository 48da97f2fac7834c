"""Parts a member whose peaks have second peaks beneath them into two sequences.

They are two close species, or two copies of one strain's gene. Naming decides which.
"""

from typing import NamedTuple

import numpy as np

from bcs_dask.alignment import distance
from bcs_dask.reconstruct.fit import adequacy, instrument
from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.kernels.grid import MARGIN, TICKS
from bcs_dask.reconstruct.search import editing
from bcs_dask.reconstruct.search.polishing import polish
from bcs_dask.reconstruct.search.pursuit import MOST_MEMBERS, TWIN_WORTH, WORTH, Pursuit
from bcs_dask.reference.letters import UNKNOWN, to_letters

SLIP = np.arange(-3, 4)  # ticks by which a second peak may lie off the first
CLEAR, FAINT = 4.0, 2.5  # standard errors. They are too large while the fit lacks such peaks.
LEAST = 0.12  # of the member's height: less is a shadow, or one copy in many
GIVEN_UP = 0.35  # of its height, what the first peak must lack at least
TALL = 0.2  # of the member's height
# The ``strength`` that is worth a try: alone, in company, and in company where the fit is clean.
ALONE, IN_COMPANY, IN_CLEAN_COMPANY = 50.0, 90.0, 140.0
APART = 3  # differences. Fewer are as common within a strain as between species.
ALIKE = 0.02  # of the bases: the copies of one strain's gene differ at up to 1.3 %


class SecondPeaks(NamedTuple):
    peaks: np.ndarray
    bases: np.ndarray
    shares: np.ndarray  # of the member's height
    clarity: np.ndarray  # in standard errors

    @property
    def strength(self) -> float:
        """The summed squared clarity of the tall ones."""
        return float(np.square(self.clarity[self.shares >= TALL]).sum())


def second_peaks(mixture: Mixture, member: int, clear: float = CLEAR) -> SecondPeaks:
    """Where the residual says that a part of the member has another base."""
    template, energy = mixture.templates[member], mixture.peak_energy() + 1e-9
    peaks = np.arange(len(template.bases))[editing.was_read(mixture, template)]
    peaks = peaks[template.bases[peaks] < UNKNOWN]
    own, ticks = template.bases[peaks], np.rint((template.positions[peaks] + MARGIN) * TICKS)
    near = ticks.astype(int) + SLIP[:, None]
    left = mixture.residual_sums().take(near, axis=1) / energy.take(
        near, axis=1
    )  # (base, slip, peak)
    each, middle = np.arange(len(peaks)), len(SLIP) // 2
    lacking = -left[own, middle, each]
    # The flank of a misplaced neighbour rises to the edge of the slip; a peak has its top within.
    tops = left.max(axis=1)
    tops[tops <= np.maximum(left[:, 0], left[:, -1])] = 0
    tops[own, each] = 0
    bases, extra = tops.argmax(axis=0), tops.max(axis=0)
    shares = extra / (mixture.fractions[member] * mixture.heights(template)[peaks] + 1e-9)
    clarity = extra * np.sqrt(energy[bases, near[middle]])
    found = (clarity > clear) & (shares > LEAST) & (lacking > GIVEN_UP * extra)
    return SecondPeaks(peaks[found], bases[found], shares[found], clarity[found])


def part_twins(pursuit: Pursuit) -> None:
    """Try it on each member that shows enough second peaks and has no twin yet."""
    mixture = pursuit.mixture
    in_company = int(np.sum(mixture.fractions > LEAST * mixture.fractions.sum()) > 1)
    promising = ALONE
    if in_company:
        promising = IN_CLEAN_COMPANY if adequacy.is_clean(mixture) else IN_COMPANY
    for member in np.argsort(-mixture.fractions).tolist():
        sites = second_peaks(mixture, member, FAINT)
        tall = np.count_nonzero(sites.shares >= TALL)
        # In company the others' errors look like second peaks, and they may have taken up one.
        enough = tall >= APART - in_company and sites.strength >= promising
        if enough and _may_part(mixture, member):
            _part(pursuit, member, sites)


def _may_part(mixture: Mixture, member: int) -> bool:
    rivals = np.flatnonzero(mixture.fractions > LEAST * mixture.fractions[member]).tolist()
    twins = [k for k in rivals if differences(mixture, member, k) <= ALIKE * np.ptp(mixture.window)]
    return twins == [member] and len(mixture.templates) < MOST_MEMBERS


def _part(pursuit: Pursuit, member: int, sites: SecondPeaks) -> None:
    mixture, undo = pursuit.mixture, pursuit.mixture.checkpoint()
    twin, bases = len(mixture.templates), mixture.templates[member].bases.copy()
    bases[sites.peaks] = sites.bases
    mixture.adopt([*mixture.templates, editing.rewritten(mixture.templates[member], bases)])
    for least_worth in (WORTH, TWIN_WORTH):
        mixture.nudge_all()
        mixture.nudge_all()
        polish(mixture, around=mixture.templates[member].positions[sites.peaks])
        instrument.adapt(mixture)
        mixture.nudge_all()
        for one in (twin, member):
            pursuit.swap(one)
        apart = differences(mixture, member, twin) >= APART
        if not apart or pursuit.worths()[[member, twin]].min() < least_worth:
            undo()
            return


def differences(mixture: Mixture, one: int, other: int) -> int:
    """The edits between two members, over the bases that were read."""
    left, right = mixture.templates[one], mixture.templates[other]
    read = left.bases[editing.was_read(mixture, left)]
    return distance(to_letters(read), to_letters(right.bases), "infix", iupac=True)
