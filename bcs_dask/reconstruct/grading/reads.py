"""One strain's bases in one read, from the first clear one to the last."""

import numpy as np

from bcs_dask.reconstruct.fit.mixture import LAST_BASE, RAGGED_END
from bcs_dask.reconstruct.grading.quality import qualities
from bcs_dask.reconstruct.grading.signs import REGION, Signs, called_signs, fitted_signs
from bcs_dask.reconstruct.identify.sequences import spelt
from bcs_dask.reconstruct.identify.solved import SolvedRead
from bcs_dask.reconstruct.identify.strains import Strain
from bcs_dask.reconstruct.kernels.filters import running_median
from bcs_dask.reconstruct.search.polishing import SHOWN
from bcs_dask.reconstruct.signal.stretch import best_stretch
from bcs_dask.reference.letters import UNKNOWN
from bcs_dask.variants.graded import Graded
from bcs_dask.variants.overlap import SEED
from bcs_dask.variants.trimming import end_of_insert

ALONE = 0.9  # of a read's signal: the base calls are then this strain's
# A second peak is true from this share of a usual peak, and so many times the noise around it.
SECOND_PEAK, ABOVE_NOISE = 0.15, 4.0
CLEAR = 30  # the quality of a base that is fit to deposit: wrong once in a thousand
BELOW_USUAL = 8  # In a weaker read, an end is doubtful where it is so much worse than the rest.
SPLICED_WITHIN = 40  # bases from the end of the fit, in which the calls must agree with it

_CODES = np.frombuffer(b"NACMGRSVTWYHKDBN", np.uint8)  # the bits of the place are A, C, G and T


def graded(read: SolvedRead, strain: Strain) -> Graded:
    """With the facing primer and what follows it cut off, and the doubtful ends left on."""
    whole = _fitted(strain)
    mixture = read.mixture
    goes_on = mixture.window[1] >= LAST_BASE and strain.template.end == np.inf
    if goes_on and strain.fraction >= ALONE * mixture.fractions.sum():
        whole = _continued(whole, read)
    return whole[: end_of_insert(whole.letters, strain.dictionary.primer) or None]


def clear_part(read: Graded) -> slice:
    """Without its doubtful ends."""
    limit = min(CLEAR, np.median(read.qualities) - BELOW_USUAL)
    return slice(*best_stretch(np.where(read.qualities >= limit, 1, -1)))


def _fitted(strain: Strain) -> Graded:
    signs = fitted_signs(strain)
    own, each = np.minimum(signs.bases, 3), np.arange(len(signs.bases))
    # The template has its reference's base wherever the signal does not contradict that.
    gains = strain.evidence.gains_at(strain.template.positions[strain.read])
    is_shown = (signs.bases < UNKNOWN) & (np.sort(gains, axis=0)[-2] <= gains[own, each] - SHOWN)
    return _with_second_peaks(strain.letters, signs, is_shown, qualities(signs.doubts, "fitted"))


def _continued(fitted: Graded, read: SolvedRead) -> Graded:
    """Past the end of the fit, by the base calls. They take over at a word that both have."""
    strand, mixture = read.reading.strand, read.mixture
    places = strand.calls.positions + strand.signal.lead_in + mixture.offsets[mixture.inside][-1]
    first, near = np.searchsorted(places, (LAST_BASE - 2 * SPLICED_WITHIN, LAST_BASE + SEED))
    last = np.searchsorted(strand.calls.positions, strand.signal.bases - RAGGED_END)
    signs = called_signs(strand)
    quality = qualities(signs.doubts, "called")
    letters = spelt(signs.bases, quality >= CLEAR)
    called = _with_second_peaks(letters, signs, signs.bases < UNKNOWN, quality)[first:last]
    for end in range(len(fitted), max(len(fitted) - SPLICED_WITHIN, SEED), -1):
        start = (
            called.letters[: near - first].upper().find(fitted.letters[end - SEED : end].upper())
        )
        if start >= 0:
            tail = called[start + SEED :]
            gained = np.cumsum(np.where(tail.qualities >= CLEAR, 1, -1))
            if gained.max(initial=0) > len(fitted) - end:
                return fitted[:end] + tail[: int(gained.argmax()) + 1]
            break
    return fitted


def _with_second_peaks(
    letters: str, signs: Signs, is_shown: np.ndarray, quality: np.ndarray
) -> Graded:
    is_double = signs.second_heights >= np.maximum(SECOND_PEAK, ABOVE_NOISE * signs.noise)
    is_double &= signs.bases < UNKNOWN
    bits = (1 << signs.bases) * (is_shown | is_double) | (1 << signs.second_bases) * is_double
    # The second peak is no sign of an error once the code allows for it.
    usual = running_median(quality, REGION, level_ends=True)
    quality = np.where(is_double, usual, quality * is_shown)
    cased = np.frombuffer(letters.encode(), np.uint8) | np.uint8(ord("a") - ord("A")) * is_double
    return Graded(cased.tobytes().decode(), _CODES[bits].tobytes().decode(), quality)
