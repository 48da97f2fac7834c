"""Aligning a read to a gene, outwards from a place where they are known to agree.

An alignment is ``places``: for each base of the read its place in the gene, or one of the two
marks below. An unknown base fits any other.
"""

import numpy as np

from bcs_dask.compiled import inner, kernel

INSERTED, OUTSIDE = -1, -2
_NOWHERE = -(2**20)


@inner
def new_waves(limit: int) -> np.ndarray:
    """Room for alignments of up to ``limit`` edits."""
    return np.empty((limit + 1, 2 * limit + 5), np.int32)


@inner
def differ(one: int, other: int) -> bool:
    return (one != other) & ((one | other) < 4)


@kernel
def align(
    read: np.ndarray,
    at: int,
    gene: np.ndarray,
    place: int,
    limit: int,
    waves: np.ndarray,
    places: np.ndarray,
) -> int:
    """The edits with ``read[at]`` on ``gene[place]``, or more than ``limit``. Ends are free."""
    edits = _extend(read, at, gene, place, 1, limit, waves, places)
    if edits <= limit:
        edits += _extend(read, at - 1, gene, place - 1, -1, limit - edits, waves, places)
    return edits


@inner
def _extend(
    read: np.ndarray,
    at: int,
    gene: np.ndarray,
    place: int,
    step: int,
    limit: int,
    waves: np.ndarray,
    places: np.ndarray,
) -> int:
    """Ukkonen's method: ``waves`` holds how far each diagonal gets with so many edits."""
    bases = len(read) - at if step > 0 else at + 1
    room = len(gene) - place if step > 0 else place + 1
    middle = waves.shape[1] // 2
    for edits in range(limit + 1):
        for turn in range(2 * edits + 1):  # the main diagonal first, so that ties have no gap
            shift = (turn + 1) // 2 * (1 if turn % 2 else -1)
            i = _entry(waves, edits, middle + shift)[0] if edits else 0
            while (
                i < bases
                and i + shift < room
                and not differ(read[at + step * i], gene[place + step * (i + shift)])
            ):
                i += 1
            waves[edits, middle + shift] = i
            if i < bases and i + shift < room:
                continue
            for rest in range(i, bases):
                places[at + step * rest] = OUTSIDE
            for level in range(edits, -1, -1):
                start, move = _entry(waves, level, middle + shift) if level else (0, 2)
                for j in range(start - (move == 0), waves[level, middle + shift]):
                    places[at + step * j] = place + step * (j + shift)
                if move == 1:
                    places[at + step * (start - 1)] = INSERTED
                shift += move
            return edits
        for beyond in (edits + 1, edits + 2):
            waves[edits, middle - beyond] = waves[edits, middle + beyond] = _NOWHERE
    return limit + 1


@inner
def _entry(waves: np.ndarray, edits: int, diagonal: int) -> tuple[int, int]:
    """Where one more edit enters a diagonal, and from which: this one, the next or the last."""
    changed = waves[edits - 1, diagonal] + 1
    inserted = waves[edits - 1, diagonal + 1] + 1
    deleted = waves[edits - 1, diagonal - 1] + 0
    if changed >= inserted and changed >= deleted:
        return changed, 0
    return (inserted, 1) if inserted >= deleted else (deleted, -1)


@inner
def count_mismatches(one: np.ndarray, other: np.ndarray) -> int:
    """Without gaps, over the shorter."""
    count = np.int32(0)
    for i in range(min(len(one), len(other))):
        count += np.int32(differ(one[i], other[i]))
    return int(count)


@kernel
def price(
    read: np.ndarray,
    qualities: np.ndarray,
    gene: np.ndarray,
    places: np.ndarray,
    prices: np.ndarray,
    gap_price: float,
) -> float:
    """Nats by which an alignment's edits make the read less likely than a perfect one.

    ``prices`` is (quality, the gene's base, the read's base).
    """
    total, last = 0.0, -1
    for i in range(len(read)):
        place = places[i]
        if place == INSERTED:
            total += gap_price
        elif place >= 0:
            if last >= 0:
                total += gap_price * (place - last - 1)
            if differ(read[i], gene[place]):
                total += prices[qualities[i], gene[place], read[i]]
            last = place
    return total
