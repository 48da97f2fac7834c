"""Laying reads from anywhere onto one gene."""

import numpy as np

from bcs_dask.compiled import inner, kernel
from bcs_dask.reference.extension import INSERTED, OUTSIDE, align, new_waves, price
from bcs_dask.short_reads.kernels.words import place_in, place_table, words_of

SEED = 12  # bases
MOST_EDITS = 24
LEAST_INSIDE = 32  # bases of a read that must lie on the gene
OVERHANG, MOST_OVERHANG = 0.3, 12.0  # nats for each base beyond the gene's end, and for all
MARGIN = 60  # bases beyond either end that are piled up too
DELETED, ADDED = 4, 5  # columns of a pile: 0 to 3 a base, then a gap, then the four bases inserted
_TRUSTED = 10  # the quality from which a base has a say


@kernel
def seeds_of(bases: np.ndarray) -> np.ndarray:
    """Each read's words, end to end."""
    seeds = np.empty((len(bases), bases.shape[1] // SEED), np.int64)
    for row in range(len(bases)):
        words = words_of(bases[row], SEED)
        for n in range(seeds.shape[1]):
            seeds[row, n] = words[n * SEED]
    return seeds


@inner
def _lay(
    read: np.ndarray,
    seeds: np.ndarray,
    target: tuple,
    limit: int,
    waves: np.ndarray,
    places: np.ndarray,
) -> int:
    gene, words, table = target
    tried = 0
    for n in range(min(len(read) // SEED, len(seeds))):
        place = place_in(table, words, seeds[n])
        if place >= 0:
            edits = align(read, n * SEED, gene, place, limit, waves, places)
            tried += 1
            # Another try is for a word that the gene has twice, which nearly none is.
            if edits <= limit or tried == 2 or limit < MOST_EDITS // 2:
                return edits
    return limit + 1


@kernel
def fit(
    reads: tuple,
    seeds: np.ndarray,
    limits: np.ndarray,
    gene: np.ndarray,
    prices: np.ndarray,
    gap_price: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Each read's price and its edits on this gene; infinity and 255 above the read's limit."""
    bases, qualities, lengths = reads
    words = words_of(gene, SEED)
    target = gene, words, place_table(words)
    waves, places = new_waves(MOST_EDITS), np.empty(bases.shape[1], np.int32)
    nats, edited = np.full(len(bases), np.inf, np.float32), np.full(len(bases), 255, np.uint8)
    for row in range(len(bases)):
        read = bases[row, : lengths[row]]
        edits = _lay(read, seeds[row], target, limits[row] + 0, waves, places)
        if edits > limits[row]:
            continue
        outside = 0
        if places[0] == OUTSIDE or places[len(read) - 1] == OUTSIDE:
            for place in places[: len(read)]:
                outside += place == OUTSIDE
        inside = len(read) - outside
        if inside >= min(LEAST_INSIDE, len(read)) and 5 * edits <= inside:
            nats[row] = min(OVERHANG * outside, MOST_OVERHANG)
            if edits:
                nats[row] += price(read, qualities[row], gene, places, prices, gap_price)
            edited[row] = min(edits + outside // 10, MOST_EDITS)
    return nats, edited


@kernel
def pile_up(
    reads: tuple,
    seeds: np.ndarray,
    rows: np.ndarray,
    weights: np.ndarray,
    gene: np.ndarray,
    chances: np.ndarray,
) -> tuple:
    """What these reads say at each place of the gene and of its margins.

    Gives the pile, the part of it that errors would give, a read that shows each entry well, and
    the tally of (quality, the gene's base, base read).
    """
    bases, qualities, lengths = reads
    words = words_of(gene, SEED)
    target = gene, words, place_table(words)
    waves, places = new_waves(MOST_EDITS), np.empty(bases.shape[1], np.int32)
    shape = len(gene) + 2 * MARGIN, ADDED + 4
    pile, examples, merits = np.zeros(shape), np.full(shape, -1), np.zeros(shape)
    by_quality = np.zeros((shape[0], len(chances)), np.float32)
    tally = np.zeros(chances.shape)
    for n in range(len(rows)):
        row, weight = rows[n], weights[n]
        read = bases[row, : lengths[row]]
        if _lay(read, seeds[row], target, MOST_EDITS, waves, places) > MOST_EDITS:
            continue
        first = 0
        while places[first] == OUTSIDE:
            first += 1
        last = MARGIN + max(places[first], 0) - first - 1
        for i in range(len(read)):
            base, quality = read[i], qualities[row, i]
            at = MARGIN + places[i] if places[i] >= 0 else last + 1
            column = base + 0
            if places[i] == INSERTED:
                column = ADDED + base if i == 0 or places[i - 1] != INSERTED else -1
            else:
                for skipped in range(last + 1, at):
                    pile[skipped, DELETED] += weight
                    examples[skipped, DELETED] = row
                last = at
            if base > 3 or column < 0 or not 0 <= at < len(pile):
                continue
            own = gene[places[i]] if places[i] >= 0 else 4
            if own < 4:
                tally[quality, own, base] += weight
            if quality >= _TRUSTED:
                pile[at, column] += weight
                by_quality[at, quality] += weight
                if base != own:
                    merit = min(weight, 1.0) * (quality + min(i, len(read) - i))
                    if merit > merits[at, column]:
                        merits[at, column], examples[at, column] = merit, row
    errors = np.zeros(shape)
    for place in range(len(gene)):
        for quality in range(len(chances) if gene[place] < 4 else 0):
            for base in range(4):
                chance = chances[quality, gene[place], base]
                errors[MARGIN + place, base] += by_quality[MARGIN + place, quality] * chance
    return pile, errors, examples, tally
