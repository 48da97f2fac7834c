"""Edit distances and alignments of letters, by Myers' method: 64 cells of the table at a step.

A ``mode`` says how much of the target the whole query is compared with: all of it (``global``),
its best start (``prefix``), or its best stretch (``infix``). With ``iupac``, two letters are equal
if they allow a common base, so that an N fits anything.
"""

from typing import Literal, NamedTuple

import numpy as np

from bcs_dask.compiled import inner, kernel

Mode = Literal["global", "prefix", "infix"]

_GLOBAL, _PREFIX, _INFIX = range(3)
_MODES = {"global": _GLOBAL, "prefix": _PREFIX, "infix": _INFIX}
_IUPAC = np.frombuffer(b"ACMGRSVTWYHKDBN", np.uint8)  # the bits of place + 1 are A, C, G and T
_SAME, _CHANGED, _INSERTED, _DELETED = b"=XID"
_BLOCK = 64
_FIRST_LIMIT = 48  # a narrow band is cheap, and related genes mostly fit in it


class Alignment(NamedTuple):
    """The query against ``target[start:end]``."""

    edits: int
    start: int
    end: int
    # A letter for each step: = same, X changed, I in the query only, D in the target only.
    path: bytes

    def pairs(self, steps: bytes = b"=X") -> tuple[np.ndarray, np.ndarray]:
        """The places in the query and in the target of the steps of these kinds.

        For a gap, the sequence that lacks a letter gives the place of its next one.
        """
        path = np.frombuffer(self.path, np.uint8)
        in_query, in_target = path != _DELETED, path != _INSERTED
        wanted = np.logical_or.reduce([path == step for step in steps])
        return (
            (np.cumsum(in_query) - in_query)[wanted],
            (np.cumsum(in_target) - in_target)[wanted] + self.start,
        )


def distance(
    query: bytes,
    target: bytes,
    mode: Mode = "global",
    *,
    limit: int | None = None,
    iupac: bool = False,
) -> int:
    """The fewest edits, or ``limit + 1`` for any number above ``limit``."""
    return _best(_array(query), _array(target), _MODES[mode], _most(query, target, limit), iupac)[0]


def best_ends(
    query: bytes, target: bytes, mode: Mode, *, limit: int | None = None, iupac: bool = False
) -> tuple[int, list[int]]:
    """As `distance`, and where each best alignment ends in the target; none above ``limit``."""
    most = _most(query, target, limit)
    edits, ends = _best(_array(query), _array(target), _MODES[mode], most, iupac)
    return edits, ends.tolist()


def align(query: bytes, target: bytes, mode: Mode = "global", *, iupac: bool = False) -> Alignment:
    """Of the best alignments, the longest that ends first. Gaps lie as late as they can."""
    edits, ends = best_ends(query, target, mode, iupac=iupac)
    # An alignment of gaps alone is no better than one that pairs a letter, and says less.
    start, end = 0, next(filter(None, ends), 0)
    if mode == "infix":
        backwards = target[:end][::-1]
        start = end - best_ends(query[::-1], backwards, "prefix", limit=edits, iupac=iupac)[1][-1]
    path = _path(_array(query), _array(target[start:end]), edits, iupac)
    return Alignment(edits, start, end, path.tobytes())


def _array(letters: bytes) -> np.ndarray:
    return np.frombuffer(bytes(letters), np.uint8)


def _most(query: bytes, target: bytes, limit: int | None) -> int:
    return max(len(query), len(target)) if limit is None else int(limit)


@kernel
def _best(
    query: np.ndarray, target: np.ndarray, mode: int, limit: int, iupac: bool
) -> tuple[int, np.ndarray]:
    equal = _equal_bits(query, iupac)
    nothing = np.empty((0, 0, 2), np.uint64)
    band = min(limit, _FIRST_LIMIT)
    while True:
        edits = _last_row(equal, len(query), target, mode == _INFIX, band, nothing)
        fewest = band + 1
        first = len(target) if mode == _GLOBAL else 0
        for end in range(first, len(edits)):
            fewest = min(fewest, edits[end])
        if fewest <= band or band == limit:
            break
        band = min(limit, 4 * band)
    ends, count = np.empty(len(edits), np.int64), 0
    for end in range(first, len(edits)):
        if edits[end] == fewest <= limit:
            ends[count] = end
            count += 1
    return fewest, ends[:count]


@inner
def _equal_bits(query: np.ndarray, iupac: bool) -> np.ndarray:
    """(letter, block): a bit for each place in the query that the letter equals."""
    blocks = (len(query) + _BLOCK - 1) // _BLOCK
    equal = np.zeros((256, blocks), np.uint64)
    for i in range(len(query)):
        equal[query[i], i // _BLOCK] |= np.uint64(1) << np.uint64(i % _BLOCK)
    if iupac:
        exact = np.empty(len(_IUPAC), np.uint64)
        for block in range(blocks):
            for one in range(len(_IUPAC)):
                exact[one] = equal[_IUPAC[one], block]
            for one in range(len(_IUPAC)):
                for other in range(len(_IUPAC)):
                    if (one + 1) & (other + 1):
                        equal[_IUPAC[one], block] |= exact[other]
    return equal


@inner
def _last_row(
    equal: np.ndarray,
    length: int,
    target: np.ndarray,
    free_start: bool,
    limit: int,
    kept: np.ndarray,
) -> np.ndarray:
    """The edits of the whole query up to each end in the target; exact up to ``limit``.

    A column of the table is two bits a cell: whether it rises or falls from the cell above. Only
    blocks that can be within the limit are worked out. If ``kept`` (column, block, 2) has room,
    it gets the cells that rise from above and those that rise from the left.
    """
    edits = np.full(len(target) + 1, limit + 1, np.int64)
    edits[0] = length
    if length == 0:
        for end in range(len(edits)):
            edits[end] = 0 if free_start else end
        return edits
    zero, one, top = np.uint64(0), np.uint64(1), np.uint64(_BLOCK - 1)
    final, final_bit = (length - 1) // _BLOCK, np.uint64((length - 1) % _BLOCK)
    rises, falls = np.full(final + 1, ~zero, np.uint64), np.zeros(final + 1, np.uint64)
    lowest = np.empty(final + 1, np.int64)  # the value of each block's lowest cell
    last = min(limit // _BLOCK, final)
    for block in range(last + 1):
        lowest[block] = min((block + 1) * _BLOCK, length)
    for column in range(len(target)):
        if last < final and lowest[last] <= limit:
            last += 1
            rises[last], falls[last] = ~zero, zero
            lowest[last] = lowest[last - 1] + min(_BLOCK, length - last * _BLOCK)
        first = 0 if free_start else max(column - limit - 1, 0) // _BLOCK
        if first > last:
            break
        letter = target[column]
        carry_up, carry_down = zero if free_start else one, zero
        for block in range(np.uint64(first), np.uint64(last + 1)):
            same, rise, fall = equal[letter, block], rises[block], falls[block]
            vertical = same | fall
            same |= carry_down
            horizontal = (((same & rise) + rise) ^ rise) | same
            up, down = fall | ~(horizontal | rise), rise & horizontal
            bit = final_bit if block == np.uint64(final) else top
            lowest[block] += np.int64(up >> bit & one) - np.int64(down >> bit & one)
            moved_up, moved_down = up << one | carry_up, down << one | carry_down
            carry_up, carry_down = up >> top, down >> top
            rises[block], falls[block] = moved_down | ~(vertical | moved_up), moved_up & vertical
            if len(kept):
                kept[column, block, 0], kept[column, block, 1] = rises[block], up
        if last == final:
            edits[column + 1] = lowest[final]
        while last > first and lowest[last] >= limit + _BLOCK:
            last -= 1
    return edits


@kernel
def _path(query: np.ndarray, target: np.ndarray, edits: int, iupac: bool) -> np.ndarray:
    equal = _equal_bits(query, iupac)
    kept = np.zeros((len(target), equal.shape[1], 2), np.uint64)
    _last_row(equal, len(query), target, np.bool_(False), edits, kept)
    path = np.empty(len(query) + len(target), np.uint8)
    i, j, step = len(query) - 1, len(target) - 1, len(path)
    while i >= 0 or j >= 0:
        step -= 1
        block, bit = i // _BLOCK, np.uint64(1) << np.uint64(i % _BLOCK)
        if j < 0 or (i >= 0 and kept[j, block, 0] & bit):
            path[step], i = _INSERTED, i - 1
        elif i < 0 or kept[j, block, 1] & bit:
            path[step], j = _DELETED, j - 1
        else:
            path[step] = _SAME if equal[target[j], block] & bit else _CHANGED
            i, j = i - 1, j - 1
    return path[step:]
