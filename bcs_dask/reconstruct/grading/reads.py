"""One strain's bases in one read, from the first clear one to the last."""

import numpy as np

from bcs_dask.filters import running_mean, running_median
from bcs_dask.reconstruct.fit.layout import RAGGED_END
from bcs_dask.reconstruct.grading.quality import qualities
from bcs_dask.reconstruct.grading.signs import REGION, Signs, called_signs, fitted_signs
from bcs_dask.reconstruct.identify.certainty import SHOWN
from bcs_dask.reconstruct.identify.sequences import spelt
from bcs_dask.reconstruct.identify.solved import SolvedRead
from bcs_dask.reconstruct.identify.strains import Strain
from bcs_dask.reconstruct.signal.conditioning import SHARP_BASES
from bcs_dask.reconstruct.signal.stretch import best_stretch
from bcs_dask.reference.letters import UNKNOWN
from bcs_dask.reference.primers import Primer
from bcs_dask.variants.graded import SETTLED, Graded, lowered
from bcs_dask.variants.known_words import end_of_counted_runs
from bcs_dask.variants.overlap import SEED
from bcs_dask.variants.trimming import end_of_insert

ALONE = 0.9  # of a read's signal: the base calls are then this strain's
# A second peak is true from this share of a usual peak, and so many times the noise around it.
SECOND_PEAK, ABOVE_NOISE = 0.15, 4.0
CLEAR = 25  # the quality that the end of a read must have on average, to be kept
WORST = 10  # below that. No base counts as worse, or a single N would cut off a good stretch.
BELOW_USUAL = 8  # In a weaker read, an end is doubtful where it is so much worse than the rest.
SPLICED_WITHIN = 40  # bases from the end of the fit, in which the calls must agree with it

_CODES = np.frombuffer(b"NACMGRSVTWYHKDBN", np.uint8)  # the bits of the place are A, C, G and T


def graded(read: SolvedRead, strain: Strain) -> Graded:
    """With the facing primer and what follows it cut off, and the doubtful ends left on."""
    whole = _fitted(strain, read)
    mixture = read.mixture
    goes_on = mixture.window[1] >= mixture.frame.layout.last_base and strain.template.end == np.inf
    if goes_on and strain.fraction >= ALONE * mixture.fractions.sum():
        whole = _continued(whole, read, strain.dictionary.primer)
    return whole[: end_of_insert(whole.letters, strain.dictionary.primer) or None]


def clear_part(read: Graded) -> slice:
    """Without its doubtful ends. Of a read that shows no base, one N is left."""
    shown = read.qualities[read.qualities > 0]
    if not len(shown):
        return slice(1)
    return slice(*best_stretch(_worth(read, min(CLEAR, np.median(shown) - BELOW_USUAL))))


def _worth(read: Graded, limit: float) -> np.ndarray:
    """By how much each base is less likely to be wrong than one of that quality (after Mott)."""
    return 10 ** (-limit / 10) - 10 ** (-np.maximum(read.qualities, limit - WORST) / 10)


def _fitted(strain: Strain, read: SolvedRead) -> Graded:
    signs = fitted_signs(strain, read.reading.strand)
    own, each = np.minimum(signs.bases, 3), np.arange(len(signs.bases))
    # The template has its reference's base wherever the signal does not contradict that.
    gains = strain.evidence.gains_at(strain.template.positions[strain.read])
    is_shown = (signs.bases < UNKNOWN) & (np.sort(gains, axis=0)[-2] <= gains[own, each] - SHOWN)
    # Where most bases are lost in the noise, the few that stand out do so by chance.
    is_read = running_mean(1.0 * is_shown, REGION, level_ends=True) > 0.5
    is_shown, is_double = is_shown & is_read, _is_double(signs) & is_read
    quality = qualities(signs.doubts, "fitted")
    # The second peak is no sign of an error once the code allows for it.
    usual = running_median(quality, REGION, level_ends=True)
    quality = np.where(is_double, usual, quality * is_shown).astype(int)
    # Late peaks flow together, and the fit's own noise level does not know how that misleads.
    is_open = (strain.template.positions[strain.read] > SHARP_BASES) & (quality < SETTLED)
    return _coded(lowered(strain.letters, is_open), signs, is_shown, is_double, quality)


def _continued(fitted: Graded, read: SolvedRead, primer: Primer) -> Graded:
    """Past the end of the fit, by the base calls. They take over at a word that both have."""
    strand, layout = read.reading.strand, read.mixture.frame.layout
    places = strand.calls.positions + strand.signal.lead_in + layout.offsets[layout.inside][-1]
    first, near = np.searchsorted(
        places, (layout.window[1] - 2 * SPLICED_WITHIN, layout.window[1] + SEED)
    )
    last = np.searchsorted(strand.calls.positions, strand.signal.bases - RAGGED_END)
    signs = called_signs(strand, primer)
    quality = qualities(signs.doubts, "called")
    letters = spelt(signs.bases, quality >= SETTLED)
    called = _coded(letters, signs, signs.bases < UNKNOWN, _is_double(signs), quality)
    called = called[first:last]
    for end in range(len(fitted), max(len(fitted) - SPLICED_WITHIN, SEED), -1):
        word = fitted.letters[end - SEED : end].upper()
        if (start := called.letters[: near - first].upper().find(word)) >= 0:
            tail = called[start:]
            tail = tail[SEED : end_of_counted_runs(tail.letters, primer)]
            gained = np.cumsum(_worth(tail, CLEAR))
            length = int(gained.argmax()) + 1 if gained.max(initial=0) > 0 else 0
            return fitted[:end] + tail[:length] if end + length > len(fitted) else fitted
    return fitted


def _is_double(signs: Signs) -> np.ndarray:
    least = np.maximum(SECOND_PEAK, ABOVE_NOISE * signs.noise)
    return (signs.second_heights >= least) & (signs.bases < UNKNOWN)


def _coded(
    letters: str, signs: Signs, is_shown: np.ndarray, is_double: np.ndarray, quality: np.ndarray
) -> Graded:
    bits = (1 << signs.bases) * (is_shown | is_double) | (1 << signs.second_bases) * is_double
    return Graded(lowered(letters, is_double), _CODES[bits].tobytes().decode(), quality)
