"""Loops for the chance of a sequence that is copied, piece by piece, from its relatives.

This is the model of Li and Stephens (2003). At each base the copying goes on from the same
relative, or starts anew from one that is drawn by its weight. Rarely, a base is miscopied.
``donors`` (peak, relative) has each relative's base at each of the sequence's peaks.
"""

import numpy as np

from bcs_dask.compiled import inner, kernel
from bcs_dask.reconstruct.kernels.calls import WORD
from bcs_dask.reference.letters import UNKNOWN

SLIDE = 24  # Bases by which a variable loop may be longer or shorter in a relative.
ANEW = np.float32(1 / 25)  # The chance of a new start at each base: a loop is about 25 bases long.

Model = tuple[np.ndarray, np.ndarray, np.ndarray]  # donors, weights, miscopied
Around = tuple[np.ndarray, np.ndarray]


@kernel
def laid_beside(own: np.ndarray, rows: np.ndarray, which: np.ndarray) -> np.ndarray:
    """(peak, relative): the bases of some rows, each in step with the words that it shares.

    Between such words a row goes on without gaps, from the end backwards, so that a loop as long as
    ``own``'s lies where that does. Where a row has no base, it gets that of ``own``.
    """
    mask, word = 4**WORD - 1, 0
    starts = np.full(4**WORD, -1, np.int16)
    for peak in range(len(own) - 1, -1, -1):
        word = (4 * word + (own[peak] & 3)) & mask
        starts[word] = peak if word else -1
    donors = np.empty((len(which), len(own)), np.uint8)
    for index in range(len(which)):
        row, donor, lag, is_anchored = rows[which[index]], donors[index], 0, False
        donor[:] = own
        for place in range(min(len(row), len(own) + SLIDE) - 1, -1, -1):
            word = (4 * word + (row[place] & 3)) & mask
            start = starts[word]
            if start >= 0 and abs(start - place - lag) <= (SLIDE if is_anchored else 2 * SLIDE):
                lag, is_anchored = start - place, True
            if is_anchored and 0 <= place + lag < len(own) and row[place] < UNKNOWN:
                donor[place + lag] = row[place]
    return np.ascontiguousarray(donors.T)


@inner
def _copy_base(chances: np.ndarray, donors: np.ndarray, base: int, miscopied: float) -> float:
    """Weigh each relative by whether it has this base. Returns the sum, which is made one."""
    whole, code, other = np.float32(0), np.uint8(base), np.float32(miscopied)
    other = other if base < UNKNOWN else np.float32(1)
    for donor in range(len(chances)):
        chances[donor] *= np.float32(1) if donors[donor] == code else other
        whole += chances[donor]
    for donor in range(len(chances)):
        chances[donor] *= np.float32(1) / whole
    return float(whole)


@inner
def _start_anew(chances: np.ndarray, weights: np.ndarray) -> None:
    for donor in range(len(chances)):
        chances[donor] += ANEW * (weights[donor] - chances[donor])


@kernel
def forward(
    donors: np.ndarray, weights: np.ndarray, miscopied: np.ndarray, bases: np.ndarray
) -> tuple[np.ndarray, float]:
    """(peak, relative): the chance that each is copied, given the bases before. And all's nats."""
    before, chances, nats = np.empty(donors.shape, np.float32), weights.copy(), 0.0
    for peak in range(len(bases)):
        for donor in range(len(chances)):
            before[peak, donor] = chances[donor]
        nats -= np.log(_copy_base(chances, donors[peak], bases[peak], miscopied[peak]))
        _start_anew(chances, weights)
    return before, nats


@kernel
def backward(
    donors: np.ndarray, weights: np.ndarray, miscopied: np.ndarray, bases: np.ndarray
) -> np.ndarray:
    """(peak, relative): how likely the bases from this peak on are, if that one is copied there."""
    after = np.ones((len(bases) + 1, len(weights)), np.float32)
    for peak in range(len(bases) - 1, -1, -1):
        later, chances, mean = after[peak + 1], after[peak], np.float32(0)
        for donor in range(len(weights)):
            mean += weights[donor] * later[donor]
        for donor in range(len(weights)):
            chances[donor] = later[donor] + ANEW * (mean - later[donor])
        _copy_base(chances, donors[peak], bases[peak], miscopied[peak])
    return after


@inner
def _nats_between(
    model: Model, around: Around, start: int, bases: np.ndarray, chances: np.ndarray
) -> float:
    """The nats against these bases from a peak on, less a constant for that stretch."""
    (donors, weights, miscopied), (before, after) = model, around
    nats, rest = 0.0, np.float32(0)
    for donor in range(len(weights)):
        chances[donor] = before[start, donor]
    for peak in range(start, start + len(bases)):
        nats -= np.log(_copy_base(chances, donors[peak], bases[peak - start], miscopied[peak]))
        _start_anew(chances, weights)
    for donor in range(len(weights)):
        rest += chances[donor] * after[start + len(bases), donor]
    return nats - np.log(rest)


@kernel
def block_prices(
    model: Model, around: Around, bases: np.ndarray, starts: np.ndarray, blocks: np.ndarray
) -> np.ndarray:
    """The nats that each block adds to ``bases``, in the place of those from its start.

    ``model`` has the first three arguments of ``forward``, and ``around`` that table and the one
    of ``backward``.
    """
    prices, chances = np.zeros(len(starts)), np.empty(len(model[1]), np.float32)
    # Many trials replace the same stretch: the nats of its own bases, by its start and length.
    known = np.full((len(bases) + 1, blocks.shape[1] + 1), np.inf)
    for trial, start in enumerate(starts):
        block, first, last = blocks[trial], 0, blocks.shape[1]
        while first < last and block[first] == bases[start + first]:
            first += 1
        while first < last and block[last - 1] == bases[start + last - 1]:
            last -= 1
        new, old = block[first:last], bases[start + first : start + last]
        stretch = start + first, last - first
        if known[stretch] == np.inf:
            known[stretch] = _nats_between(model, around, start + first, old, chances)
        prices[trial] = _nats_between(model, around, start + first, new, chances) - known[stretch]
    return prices


@kernel
def promising_loops(
    donors: np.ndarray,
    bases: np.ndarray,
    gains: np.ndarray,
    starts: np.ndarray,
    length: int,
    least: float,
) -> tuple[np.ndarray, np.ndarray]:
    """The distinct blocks of the relatives that differ at two bases or more, and their starts.

    Only those are kept whose ``gains`` (peak, base) add up to over ``least``.
    """
    count, relatives = 0, donors.shape[1]
    places = np.empty(len(starts) * relatives, np.int64)
    blocks = np.empty((len(places), length), np.uint8)
    summed, differences = np.empty(relatives, np.float32), np.empty(relatives, np.int32)
    for start in starts:
        summed[:], differences[:], first = 0, 0, count
        for peak in range(start, start + length):
            a, c, g, t = gains[peak, 0], gains[peak, 1], gains[peak, 2], gains[peak, 3]
            for donor in range(relatives):
                base = donors[peak, donor]
                summed[donor] += a if base == 0 else c if base == 1 else g if base == 2 else t
                differences[donor] += base != bases[peak]
        seen = np.empty(relatives, np.float32)  # Blocks with the very same sum are the same.
        for donor in range(relatives):
            is_new = differences[donor] > 1 and summed[donor] > least
            for earlier in range(count - first if is_new else 0):
                is_new &= seen[earlier] != summed[donor]
            if is_new:
                seen[count - first], places[count] = summed[donor], start
                for place in range(length):
                    blocks[count, place] = donors[start + place, donor]
                count += 1
    return places[:count], blocks[:count]
