"""Compares references with one member's signal peak by peak, and edits the best to fit it."""

import numpy as np

from bcs_dask.peaks.predict import predict_peaks
from bcs_dask.reconstruct.fit.template import NOT_ITS_OWN, Origin, Template
from bcs_dask.reconstruct.kernels import edits
from bcs_dask.reconstruct.kernels.edits import BAND, EDIT_PRICE, SURE
from bcs_dask.reconstruct.kernels.grid import MARGIN, TICKS
from bcs_dask.reconstruct.search.evidence import Evidence, Hits, start_price
from bcs_dask.reconstruct.signal.conditioning import LEAST_BASES
from bcs_dask.reference.letters import UNKNOWN

END_PRICE = 6 * SURE  # Nats that a product's end must gain: more than a variable region takes.
MOST_NUDGES = 6  # Steps towards the best warp after an edit. Few templates need half as many.
STILL = 0.05  # Bases. A warp has settled once no peak moves further.

_NO_SHIFT = MARGIN * TICKS
_OPENING = -start_price(np.arange(-_NO_SHIFT, _NO_SHIFT) / TICKS).astype(np.float32)


def best_aligned(evidence: Evidence, hits: Hits) -> Template:
    """The hit that fits best once an indel costs no more than it should, with those indels."""
    scores = _align(evidence, hits)[0]
    return _settled(evidence, _with_indels(evidence, hits[np.array([scores.argmax()])]))


def substituted(evidence: Evidence, template: Template) -> Template:
    """The template with every base changed that the signal clearly contradicts."""
    gains, known = evidence.gains_at(template.positions), template.bases < UNKNOWN
    own = np.where(known, gains[template.bases % UNKNOWN, np.arange(len(known))], 0)
    best = gains.max(axis=0)
    changed = np.where(known, (best - own > EDIT_PRICE) & (best > 0) & (own < 0), best > SURE)
    if not changed.any():
        return template
    bases = np.where(changed, gains.argmax(axis=0), template.bases)
    return _settled(evidence, template.with_bases(bases))


def product_end(evidence: Evidence, template: Template) -> float:
    """Where a member's peaks stop, if they do. The products of one PCR differ in length."""
    known = np.flatnonzero(template.bases < UNKNOWN)
    own = evidence.gains_at(template.positions)[template.bases[known], known]
    missing = np.cumsum(np.clip(-own, -SURE, SURE)[::-1])[::-1]
    first = int(np.argmax(missing))
    if missing[first] < END_PRICE or np.count_nonzero(own[:first]) < LEAST_BASES:
        return template.end
    return float(template.positions[known[first]]) - 1 / 2


def _align(evidence: Evidence, hits: Hits) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each hit's score, the table for tracing back the last, and each hit's lowest shift."""
    dictionary, (first, last) = evidence.dictionary, evidence.span
    bases, heights, positions = (
        np.array([values[column][first:last] for column in hits.columns.tolist()])
        for values in (dictionary.bases, dictionary.heights, dictionary.positions)
    )
    heights = 1 + np.float32(evidence.mixture.frame.instrument.relief) * (heights - 1)
    # The band is centred between the median of the rough warp and the middle of its range.
    shifts = np.sort(evidence.shifts(hits))
    middle = (shifts[:, 0] + 2 * shifts[:, shifts.shape[1] // 2] + shifts[:, -1]) / 4
    lowest = np.rint(middle * TICKS).astype(np.int64) + _NO_SHIFT - BAND // 2
    lowest = np.clip(lowest, 0, len(_OPENING) - BAND)
    peaks = bases, heights, positions
    return *edits.align_columns(*evidence.for_alignment, *peaks, lowest, _OPENING), lowest


def _with_indels(evidence: Evidence, hit: Hits) -> Template:
    dictionary, column, (first, last) = evidence.dictionary, int(hit.columns[0]), evidence.span
    bases, heights, predicted = (
        np.asarray(values[column])[: evidence.length]
        for values in (dictionary.bases, dictionary.heights, dictionary.positions)
    )
    _, rows, lowest = _align(evidence, hit)
    stray = evidence.for_alignment[-1]
    aligned, ticks = edits.trace_back(rows, stray, predicted[first:last], lowest[0])
    places, is_new = ticks / TICKS - MARGIN, aligned < 0
    within = np.where(is_new, NOT_ITS_OWN, first + aligned)
    peaks = np.concatenate([np.arange(first), within, np.arange(last, len(bases))])
    tail = len(bases) - last
    if not np.array_equal(peaks, np.arange(len(bases))):
        bases = bases[peaks]
        bases[first + np.flatnonzero(is_new)] = evidence.gains_at(places[is_new]).argmax(axis=0)
        predicted, heights = predict_peaks(dictionary.model, bases)
    shifts = np.pad(places - predicted[first : first + len(places)], (first, tail), mode="edge")
    origin, price = Origin(dictionary, column, peaks), float(start_price(shifts[0]))
    template = Template(
        dictionary.model, bases, heights, predicted, predicted + shifts, origin, price
    )
    return template.until(evidence.end)


def _settled(evidence: Evidence, template: Template) -> Template:
    for _ in range(MOST_NUDGES):
        before, template = template.positions, evidence.nudged(template)
        if np.abs(template.positions - before).max() < STILL:
            break
    return template
