"""Telling the true sequences in a stack of reads from errors and chimeras."""

import math

import numpy as np

from bcs_dask.compiled import inner, kernel
from bcs_dask.reference.extension import (
    INSERTED,
    align,
    count_mismatches,
    new_waves,
    price,
)

_FEW = 3  # mismatches that need no look for a gap, and by which a rival may be further
_MOST_GAPPED = 10  # edits
_OVERHANG = (
    30  # bases that a read may have past its centre's end. A stump is not every read's centre.
)


@inner
def _likeliest(
    read: np.ndarray,
    qualities: np.ndarray,
    centres: np.ndarray,
    sizes: np.ndarray,
    lengths: np.ndarray,
    prices: np.ndarray,
    gap_price: float,
    scratch: tuple,
) -> tuple[int, float, int]:
    """The centre that would give most copies of this read, the log of those, and the edits.

    ``sizes`` is the log of each centre's perfect reads. The alignment is left in ``scratch[0]``.
    """
    kept, places, mismatches, waves = scratch
    fewest = len(read)
    for centre in range(len(centres)):
        mismatches[centre] = count_mismatches(read, centres[centre])
        if lengths[centre] + _OVERHANG < len(read):
            mismatches[centre] = 2 * len(read)
        fewest = min(fewest, mismatches[centre])
    best, most, its_edits = -1, -np.inf, len(read)
    for centre in range(len(centres)):
        gene = centres[centre, : lengths[centre]]
        edits = mismatches[centre] + 0
        if edits > len(read):
            continue
        limit = min(min(fewest, its_edits + _FEW), min(edits - 2, _MOST_GAPPED))
        gapped = (
            align(read, 0, gene, 0, limit, waves, places) if fewest > 1 and limit > 0 else edits
        )
        if gapped <= limit:
            edits = gapped
        elif edits <= fewest + _FEW:
            for i in range(len(read)):
                places[i] = i if i < len(gene) else -2
        else:
            continue
        copies = sizes[centre] - price(read, qualities, gene, places, prices, gap_price)
        if copies > most:
            best, most, its_edits = centre, copies, edits
            for i in range(len(read)):
                kept[i] = places[i]
    return best, most, its_edits


@inner
def _scratch(width: int, centres: int) -> tuple:
    rows = np.empty((2, width), np.int32)
    return rows[0], rows[1], np.empty(centres, np.int32), new_waves(_MOST_GAPPED)


@kernel
def surprises(
    reads: tuple, counts: np.ndarray, given: int, prices: np.ndarray, gap_price: float, least: float
) -> np.ndarray:
    """Nats against each read being errors of commoner ones. Reads come commonest first.

    One with ``least`` or more becomes a centre, whose errors may explain the later ones. The first
    ``given`` reads are centres in any case, and come in any order.
    """
    bases, qualities, lengths = reads
    nats = np.zeros(len(counts))
    repeated = given + int(np.sum(counts[given:] > 1))
    centres = np.empty((repeated, bases.shape[1]), np.uint8)
    sizes, spans = np.empty(repeated), np.empty(repeated, np.int32)
    scratch, found = _scratch(bases.shape[1], repeated), 0
    for row in range(repeated):
        read, count = bases[row, : lengths[row]], counts[row]
        _, log_mean, _ = _likeliest(
            read, qualities[row], centres[:found], sizes, spans, prices, gap_price, scratch
        )
        mean = math.exp(log_mean)
        if found == 0 or row < given:
            nats[row] = np.inf
        elif count > mean:
            # Poisson's chance of so many copies, given that there is one.
            seen = math.log(-math.expm1(-mean)) if log_mean > -20 else log_mean
            nats[row] = math.lgamma(count + 1) + mean - count * log_mean + seen
        if nats[row] >= least:
            for i in range(bases.shape[1]):
                centres[found, i] = bases[row, i]
            sizes[found], spans[found] = math.log(count), lengths[row]
            found += 1
    return nats


@kernel
def assign(
    reads: tuple,
    weights: np.ndarray,
    centres: tuple,
    prices: np.ndarray,
    gap_price: float,
    allowed: np.ndarray,
) -> tuple:
    """Each read's centre, or -1 beyond its ``allowed`` edits. A read of no weight is passed over.

    ``centres`` is their bases, lengths and perfect reads. Also gives each read's edits and the log
    of the copies that its centre would give of it; and by ``weights``, the tally of (quality, true
    base, base read) and the number of gaps.
    """
    bases, qualities, lengths = reads
    genes, spans, sizes = centres[0], centres[1], np.log(centres[2])
    scratch = _scratch(bases.shape[1], len(genes))
    owners, edits = np.full(len(bases), -1), lengths.astype(np.int64)
    copies, tally, gaps = np.full(len(bases), -np.inf), np.zeros(prices.shape), 0
    for row in np.flatnonzero(weights):
        read = bases[row, : lengths[row]]
        centre, copies[row], edits[row] = _likeliest(
            read, qualities[row], genes, sizes, spans, prices, gap_price, scratch
        )
        if centre < 0 or edits[row] > allowed[row]:
            continue
        owners[row], last = centre, -1
        for i in range(len(read)):
            place = scratch[0][i]
            gaps += weights[row] * (place == INSERTED or place > last + 1)
            if place >= 0:
                last = place
                if (genes[centre, place] | read[i]) < 4:
                    tally[qualities[row, i], genes[centre, place], read[i]] += weights[row]
    return owners, edits, copies, tally, gaps


@kernel
def fewest_mismatches(bases: np.ndarray, rows: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """For each of these reads, the nearest centre without gaps, and the mismatches to it."""
    found = np.full((2, len(rows)), bases.shape[1])
    for n, row in enumerate(rows):
        for centre in range(len(centres)):
            mismatches = count_mismatches(bases[row], centres[centre])
            if mismatches < found[1, n]:
                found[0, n], found[1, n] = centre, mismatches
    return found


@kernel
def pile_up(
    reads: tuple, counts: np.ndarray, rows: np.ndarray, gene: np.ndarray, limits: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The edits of these reads, or -1 beyond their ``limits``, and the votes of the others.

    A base of the gene gets votes for A, C, G, T and for being absent, then for each base that is
    put before it, and for none being put. Each read's vote is its quality.
    """
    bases, qualities, lengths = reads
    waves, places = new_waves(limits.max()), np.empty(bases.shape[1], np.int32)
    edits, votes = np.full(len(rows), -1), np.zeros((len(gene), 2, 5))
    for n, row in enumerate(rows):
        read = bases[row, : lengths[row]]
        found = align(read, 0, gene, 0, limits[n], waves, places)
        if found > limits[n] or len(gene) + _OVERHANG < len(read):
            continue
        edits[n], last, added = found, -1, 4
        for i in range(len(read)):
            place, vote = places[i], counts[row] * (qualities[row, i] + 1.0)
            if place == INSERTED:
                added = min(read[i], 4)
            elif place >= 0:
                for skipped in range(last + 1, place):
                    votes[skipped, 0, 4] += vote
                if read[i] < 4:
                    votes[place, 0, read[i]] += vote
                votes[place, 1, added] += vote
                last, added = place, 4
    return edits, votes


@kernel
def is_chimera(bases: np.ndarray, lengths: np.ndarray, child: int, parents: np.ndarray) -> bool:
    """Whether the child is one parent's start and another's end, or that but for one base.

    The last is believed only if no single parent is near.
    """
    own = bases[child, : lengths[child]]
    reach = np.zeros((2, 2), np.int64)  # (from the start or the end, mismatches allowed)
    waves, places = new_waves(_FEW), np.empty(len(own), np.int32)
    near = False
    for parent in parents:
        other = bases[parent, : lengths[parent]]
        near = near or align(own, 0, other, 0, _FEW, waves, places) <= _FEW
        # Reads of one length end at different places in genes with gaps, so ends are tried shifted.
        shifts = _MOST_GAPPED if len(other) == len(own) else 0
        for side in range(2):
            for shift in range(-shifts * side, shifts * side + 1):
                i = 0
                for mismatches in range(2):
                    while i < len(own):
                        at = len(own) - 1 - i if side else i
                        place = len(other) - 1 - i + shift if side else i
                        if place < 0 or (place < len(other) and other[place] != own[at]):
                            break
                        i += 1
                    if abs(shift) < i - _MOST_GAPPED or shift == 0:
                        reach[side, mismatches] = max(reach[side, mismatches], i)
                    i += 1
    if max(reach[0, 0], reach[1, 0]) >= len(own):
        return False
    if reach[0, 0] + reach[1, 0] >= len(own):
        return True
    return not near and max(reach[0, 0] + reach[1, 1], reach[0, 1] + reach[1, 0]) >= len(own)
