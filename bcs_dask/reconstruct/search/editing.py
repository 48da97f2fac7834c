"""Compares references with one member peak by peak, and edits the best to fit it."""

from dataclasses import replace

import numpy as np

from bcs_dask.peaks.predict import predict_peaks
from bcs_dask.reconstruct.fit.mixture import RAGGED_END, Mixture
from bcs_dask.reconstruct.fit.template import Template
from bcs_dask.reconstruct.kernels import edits
from bcs_dask.reconstruct.kernels.edits import BAND, EDIT_PRICE, INDEL_PRICE, SURE
from bcs_dask.reconstruct.kernels.grid import MARGIN, TICKS
from bcs_dask.reconstruct.kernels.warps import BLOCK
from bcs_dask.reconstruct.search.evidence import Evidence, Hits, start_price
from bcs_dask.reconstruct.signal.conditioning import LEAST_BASES
from bcs_dask.reference.letters import UNKNOWN

END_PRICE = 6 * SURE  # more than a variable region takes from a template
NUDGES, STILL = 6, 0.05  # steps towards the best warp, unless no peak moves by so many bases

_NO_SHIFT = MARGIN * TICKS
_OPENING = -start_price(np.arange(-_NO_SHIFT, _NO_SHIFT) / TICKS).astype(np.float32)


def _align(evidence: Evidence, hits: Hits) -> tuple[np.ndarray, ...]:
    dictionary, (first, last) = evidence.dictionary, evidence.span
    bases, heights, positions = (
        np.array([values[column][first:last] for column in hits.columns.tolist()])
        for values in (dictionary.bases, dictionary.heights, dictionary.positions)
    )
    heights = 1 + np.float32(evidence.mixture.relief) * (heights - 1)
    shifts, blocks = np.sort(evidence.shifts(hits)), (last - first) // BLOCK
    # Twice the point between the median and the middle of the range.
    middle = shifts[:, [0, (blocks - 1) // 2, blocks // 2, -1]].sum(axis=1) / 2
    lowest = np.rint(middle * TICKS / 2).astype(np.int64) + _NO_SHIFT - BAND // 2
    lowest = np.clip(lowest, 0, len(_OPENING) - BAND)
    tables = evidence.for_alignment
    scores, rows = edits.align_columns(*tables, bases, heights, positions, lowest, _OPENING)
    return scores, rows, tables[-1], lowest


def rescore(evidence: Evidence, hits: Hits) -> Hits:
    """Rank hits again, now that an indel costs no more than it should."""
    return replace(hits, scores=_align(evidence, hits)[0]).ranked()


def edited(evidence: Evidence, hits: Hits) -> Template:
    """The first hit with the indels and substitutions that the signal clearly shows."""
    return substituted(evidence, _converged(evidence, _with_indels(evidence, hits[:1])))


def _converged(evidence: Evidence, template: Template) -> Template:
    for _ in range(NUDGES):
        before = template.positions
        template = evidence.mixture.nudged(template, evidence.fraction, evidence.target)
        if np.abs(template.positions - before).max() < STILL:
            break
    return template


def _with_indels(evidence: Evidence, hit: Hits) -> Template:
    dictionary, column, (first, last) = evidence.dictionary, int(hit.columns[0]), evidence.span
    bases, predicted = (
        np.asarray(dictionary.bases[column]),
        np.asarray(dictionary.positions[column]),
    )
    _, rows, stray, lowest = _align(evidence, hit)
    sources, ticks = edits.trace_back(rows, stray, predicted[first:last], lowest[0])
    places = ticks / TICKS - MARGIN
    kept = np.flatnonzero(sources >= 0)
    indels = [*np.repeat(places[kept[1:]], np.diff(sources[kept]) - 1), *places[sources < 0]]
    heights = np.asarray(dictionary.heights[column])
    tail, column_peaks = len(bases) - last, None
    if len(sources) != last - first or indels:
        called = np.where(
            sources < 0, evidence.gains_at(places).argmax(axis=0), bases[first + sources]
        )
        bases = np.concatenate([bases[:first], called, bases[last:]]).astype(np.uint8)
        predicted, heights = predict_peaks(dictionary.model, bases)
        within = np.where(sources < 0, -1, first + sources)
        column_peaks = np.concatenate([np.arange(first), within, last + np.arange(tail)])
    shifts = np.pad(places - predicted[first : first + len(places)], (first, tail), mode="edge")
    price = INDEL_PRICE * len(indels) + float(start_price(shifts[0]))
    positions = predicted + shifts
    peaks = bases, heights, predicted, positions
    template = Template(dictionary, column, *peaks, tuple(indels), price, sources=column_peaks)
    return template.until(evidence.end)


def substituted(evidence: Evidence, template: Template) -> Template:
    """The template with every base changed that the signal clearly contradicts."""
    gains, known = evidence.gains_at(template.positions), template.bases < 4
    own = np.where(known, gains[np.minimum(template.bases, 3), np.arange(len(known))], 0)
    best = gains.max(axis=0)
    swapped = known & (best - own > EDIT_PRICE) & (best > 0) & (own < 0)
    changed = swapped | (~known & (best > SURE))
    if not changed.any():
        return template
    bases = np.where(changed, gains.argmax(axis=0), template.bases)
    return _converged(evidence, rewritten(template, bases))


def rewritten(template: Template, bases: np.ndarray) -> Template:
    """The template with these bases, and with the edits and the price that they come to."""
    if np.array_equal(bases, template.bases):
        return template
    original = template.original
    before, after = (
        (own != original) & (own < UNKNOWN) & (original < UNKNOWN)
        for own in (template.bases, bases)
    )
    edits = list(template.edits)
    for place in template.positions[before & ~after]:
        edits.remove(min(edits, key=lambda edit: abs(edit - place)))
    edits += template.positions[after & ~before].tolist()
    price = template.choice_price + EDIT_PRICE * (len(edits) - len(template.edits))
    return replace(template.with_bases(bases), edits=tuple(edits), choice_price=price)


def product_end(evidence: Evidence, template: Template) -> float:
    """Where a member's peaks stop, if they do. Members of one PCR differ in length."""
    known = np.flatnonzero(template.bases < UNKNOWN)
    own = evidence.gains_at(template.positions)[template.bases[known], known]
    missing = np.cumsum(np.clip(-own, -SURE, SURE)[::-1])[::-1]
    first = int(np.argmax(missing))
    if missing[first] < END_PRICE or np.count_nonzero(own[:first]) < LEAST_BASES:
        return template.end
    return float(template.positions[known[first]]) - 0.5


def was_read(mixture: Mixture, template: Template) -> slice:
    first, last = mixture.window
    last = min(last, template.end - RAGGED_END)
    return slice(*np.searchsorted(template.positions, (first, last)).tolist())
