"""Compiled loops that lay records under a sequence, and count how each differs from it.

A table has a row for each record and a cell for each base of the sequence. A cell holds the
record's base there (0 to 3) or one of the marks below.
"""

import numpy as np

from bcs_dask.compiled import inner, kernel
from bcs_dask.reference.extension import INSERTED, OUTSIDE, align, new_waves
from bcs_dask.reference.kernels import WORD, hash_words

AMBIGUOUS, DELETED, NOT_COVERED = 4, 5, 6
EXTRA_BASE = 8  # added to a cell for each base that the record has just before it, besides
_MOST_EXTRA = 15

# The kinds of difference between the sequence and a record. One that other records share is
# inherited, and one that stands alone is as often a miscall.
KINDS = (
    "shared",  # other records have the sequence's base, and others have the record's
    "record alone, at a variable site",  # no other record has the record's base
    "record alone, at a constant site",
    "sequence alone, at a variable site",
    "sequence alone, at a constant site",
    "shared gap",
    "lone gap",
    "ambiguous",  # the record has no definite base, and its nearest relative differs
    "not covered",  # the record ends before, and its nearest relative differs
)
_SHARED, _RECORD_ALONE, _SEQUENCE_ALONE, _SHARED_GAP, _LONE_GAP = 0, 1, 3, 5, 6
OF_AMBIGUOUS, OF_NOT_COVERED = 7, 8
_WITNESSES = 10  # records that must have a site, before a base there is said to stand alone

_ANCHOR_WORDS = 8  # in a row: 19 equal bases, which two genes do not share by chance
_ANCHOR_BASES = WORD + _ANCHOR_WORDS - 1
_ANCHORS_APART, _LONGEST_GAP = 30, 200  # bases
_TABLE_BITS = 15
_END_PRICE = 4  # matches that one difference outweighs, where a record's ragged end is cut off
_RAGGED = 40  # bases that may be cut off so
_REACH, _SLACK = 1.5, 0.05  # a record is given up at this times the best's edits, plus this share
FARTHEST = 0.35  # edits for each base. Unrelated sequences have about 0.5.
_ALWAYS_TRIED = 16  # edits, which a variable loop alone may have
_AT_ANY_DISTANCE = 16  # records, so that even in a small reference there are runners-up
_GIVEN_UP = 12  # records in a row, after which the less likely rest are not tried


@kernel
def lay_under(
    query: np.ndarray, bases: np.ndarray, starts: np.ndarray, ends: np.ndarray
) -> np.ndarray:
    """The table of the records ``bases[start:end]``. One that is too far covers nothing."""
    table = np.full((len(starts), len(query)), NOT_COVERED, np.uint8)
    words, place_of = hash_words(query), np.zeros(1 << _TABLE_BITS, np.int32)
    for place in range(len(words)):
        if words[place] >= 0:
            place_of[words[place] >> (32 - _TABLE_BITS)] = place
    longest = 0
    for row in range(len(starts)):
        longest = max(longest, min(ends[row] - starts[row], len(query)))
    limit = int(FARTHEST * longest)
    waves, places = new_waves(limit), np.empty(len(query), np.int32)
    failures, nearest = 0, FARTHEST
    for row in range(len(starts) if len(words) else 0):
        gene = bases[starts[row] : ends[row]]
        anchors = _anchors(words, place_of, hash_words(gene))
        if not len(anchors):
            continue
        edits = _align_between(query, gene, anchors, limit, waves, places)
        failures = failures + 1 if edits > limit else 0
        if failures > _GIVEN_UP:
            break
        if edits <= limit:
            covered = _fill_row(table[row], query, gene, places)
            if 2 * covered > longest:
                nearest = min(nearest, edits / covered)
            if row >= _AT_ANY_DISTANCE:
                limit = min(limit, max(int((_REACH * nearest + _SLACK) * longest), _ALWAYS_TRIED))
    return table


@inner
def _anchors(words: np.ndarray, place_of: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    """(anchor, 2): where long runs of shared words start in each, or else the longest run."""
    anchors = np.zeros((len(theirs) // _ANCHORS_APART + 1, 2), np.int64)
    count, longest, run, last = 0, 0, 0, -2
    for j in range(len(theirs)):
        i = place_of[(theirs[j] & 0xFFFFFFFF) >> (32 - _TABLE_BITS)] + 0
        if run and last + 1 < len(words) and words[last + 1] == theirs[j]:
            i = last + 1
        run = (run + 1 if i == last + 1 else 1) if theirs[j] >= 0 and words[i] == theirs[j] else 0
        last, here, there = i, i - run + 1, j - run + 1
        if longest < run <= _ANCHOR_WORDS:
            anchors[0, 0], anchors[0, 1], count, longest = here, there, 1, run
        elif run == _ANCHOR_WORDS:
            steps = here - anchors[count - 1, 0], there - anchors[count - 1, 1]
            if min(steps) >= _ANCHORS_APART and abs(steps[0] - steps[1]) <= _LONGEST_GAP:
                anchors[count, 0], anchors[count, 1] = here, there
                count += 1
    return anchors[:count]


@inner
def _align_between(
    query: np.ndarray,
    gene: np.ndarray,
    anchors: np.ndarray,
    limit: int,
    waves: np.ndarray,
    places: np.ndarray,
) -> int:
    """As ``align``, from each anchor to the next, since its time is the square of the edits.

    All records are so aligned in one direction, and equal gaps fall on the same bases.
    """
    edits = start = its_start = 0
    here, there = anchors[0, 0], anchors[0, 1]
    for n in range(1, len(anchors) + 1):
        end, its_end = len(query), len(gene)
        if n < len(anchors):
            end, its_end = anchors[n, 0] + _ANCHOR_BASES, anchors[n, 1] + _ANCHOR_BASES
        own, theirs = places[start:end], gene[its_start:its_end]
        here, there = here - start, there - its_start
        edits += align(query[start:end], here, theirs, there, limit - edits, waves, own)
        if edits > limit:
            break
        for i in range(len(own)):
            if own[i] >= 0:
                own[i] += its_start
                here, there = start + i, own[i]
        start, its_start = here, there  # The next part goes on from the last pair of this one.
    return edits


@inner
def _fill_row(row: np.ndarray, query: np.ndarray, gene: np.ndarray, places: np.ndarray) -> int:
    """Gives the number of cells that the record covers."""
    first, last, before = len(row), -1, -1
    for i in range(len(row)):
        if places[i] == OUTSIDE:
            continue
        first, last = min(first, i), i
        if places[i] == INSERTED:
            row[i] = DELETED
        else:
            row[i] = gene[places[i]]
            if before >= 0 and row[i] != AMBIGUOUS:
                row[i] += EXTRA_BASE * min(places[i] - before - 1, _MOST_EXTRA)
            before = places[i]
    if last >= 0:
        if places[first] < _RAGGED:
            _cut_ragged(row, query, first, 1, last - first)
        if len(gene) - before <= _RAGGED:
            _cut_ragged(row, query, last, -1, last - first)
    return last - first + 1 if last >= 0 else 0


@inner
def _cut_ragged(row: np.ndarray, query: np.ndarray, end: int, step: int, length: int) -> None:
    """A record's last bases are often miscalled or vector, so an end that fits badly goes."""
    balance = worst = cut = 0
    for n in range(min(_RAGGED, length)):
        i = end + step * n
        differs = row[i] != query[i] and row[i] != AMBIGUOUS and query[i] != AMBIGUOUS
        balance += -_END_PRICE if differs else 1
        if balance < worst:
            worst, cut = balance, n + 1
    for n in range(cut):
        row[end + step * n] = NOT_COVERED


@inner
def _is_known(cell: int) -> bool:
    return (cell != AMBIGUOUS) & (cell != NOT_COVERED)


@kernel
def count_edits(table: np.ndarray, query: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """(2, row): the edits to each record at the ``counted`` bases, and how many were compared."""
    sums = np.zeros((2, len(table)), np.int32)
    for row in range(len(table)):
        edits = compared = np.int32(0)
        for i in range(len(query)):
            cell = table[row, i]
            extra, counts = cell // EXTRA_BASE, _is_known(cell) & counted[i]
            edits = np.int32(edits + counts * (extra + (cell % EXTRA_BASE != query[i])))
            compared = np.int32(compared + counts * (extra + 1))
        sums[0, row], sums[1, row] = edits, compared
    return sums


@kernel
def distances_between(table: np.ndarray) -> np.ndarray:
    """(row, row): the share of the cells that both have in which they differ."""
    known = np.empty(table.shape, np.uint8)
    for row in range(len(table)):
        for i in range(table.shape[1]):
            known[row, i] = _is_known(table[row, i])
    shares = np.zeros((len(table), len(table)), np.float32)
    for one in range(len(table)):
        for other in range(one):
            differing = compared = np.int32(0)
            for i in range(table.shape[1]):
                both = np.uint8(known[one, i] & known[other, i])
                compared = np.int32(compared + both)
                differing = np.int32(differing + (both & (table[one, i] != table[other, i])))
            # Two records that barely overlap are not known to be alike.
            share = differing / compared if 4 * compared > table.shape[1] else 1.0
            shares[one, other] = shares[other, one] = share
    return shares


@kernel
def count_kinds(
    table: np.ndarray, query: np.ndarray, weights: np.ndarray, kinship: np.ndarray
) -> np.ndarray:
    """(row, kind): the weight of each row's differences from the sequence.

    Where a record has no base it is taken to have that of its nearest relative that has one, so
    that it neither gains nor loses by being short. ``kinship`` is lowest for the nearest.
    """
    holders = np.zeros((len(query), (_MOST_EXTRA + 1) * EXTRA_BASE), np.int16)
    for row in range(len(table)):
        for i in range(len(query)):
            holders[i, table[row, i]] += 1
    counts = np.zeros((len(table), len(KINDS)), np.float32)
    for row in range(len(table)):
        before = 0
        for i in range(len(query)):
            own = cell = table[row, i]
            if cell != query[i]:
                # Where all that have a base agree with the sequence, no relative need be sought.
                others = len(table) - holders[i, AMBIGUOUS] - holders[i, NOT_COVERED]
                if not _is_known(cell) and holders[i, query[i]] < others:
                    cell = table[_nearest_with(table[:, i], kinship[row]), i]
                # A gap of several bases is one event.
                if _is_known(cell) and cell != query[i] and not cell == before == DELETED:
                    counts[row, _kind(own, query[i], holders[i], len(table))] += weights[i]
            before = cell
    return counts


@inner
def _nearest_with(cells: np.ndarray, distances: np.ndarray) -> int:
    nearest, least = 0, np.inf
    for row in range(len(cells)):
        if distances[row] < least and _is_known(cells[row]):
            nearest, least = row, distances[row]
    return nearest


@inner
def _kind(cell: int, base: int, holders: np.ndarray, rows: int) -> int:
    if not _is_known(cell):
        return OF_AMBIGUOUS if cell == AMBIGUOUS else OF_NOT_COVERED
    witnesses = rows - holders[AMBIGUOUS] - holders[NOT_COVERED]
    is_shared = witnesses < _WITNESSES or (holders[cell] > 1 and holders[base] > 0)
    if cell >= DELETED:
        return _SHARED_GAP if is_shared else _LONE_GAP
    if is_shared:
        return _SHARED
    is_constant = holders[cell] + holders[base] == witnesses
    return (_RECORD_ALONE if holders[base] else _SEQUENCE_ALONE) + is_constant
