"""The compiled loops that compare sequences. Codes are 0 to 3, and 4 for an unknown base."""

import numpy as np

from bcs_dask.compiled import kernel

WORD = 12  # bases that two unrelated genes hardly ever share
BAND = 2  # how far two reads may run out of phase and still share a branch of the tree
_NEAR_DIAGONAL = 64  # shared words further off the main diagonal than this are chance
_DIAGONAL_BIN = 16
_ODD = 2654435761  # Knuth's multiplier, which spreads words over 32 bits


@kernel
def count_matches(sequence: np.ndarray, primer: np.ndarray) -> np.ndarray:
    """How many letters of ``primer`` fit at each start in ``sequence``. Both are bit masks."""
    counts = np.zeros(max(len(sequence) - len(primer) + 1, 0), np.uint8)
    for j in range(len(primer)):
        allowed, shifted = primer[j], sequence[j:]
        for i in range(len(counts)):
            counts[i] += (shifted[i] & allowed) != 0
    return counts


@kernel
def hash_words(codes: np.ndarray) -> np.ndarray:
    """A distinct 32-bit number for the word that starts at each base; -1 if it has an unknown."""
    hashes = np.empty(max(len(codes) - WORD + 1, 0), np.int64)
    word = known = 0
    for i in range(len(codes)):
        known = known + 1 if codes[i] < 4 else 0
        word = (word << 2 | codes[i] & 3) & (4**WORD - 1)
        if i >= WORD - 1:
            hashes[i - WORD + 1] = word * _ODD & 0xFFFFFFFF if known >= WORD else -1
    return hashes


@kernel
def index_slots(codes: np.ndarray, bits: int) -> np.ndarray:
    """Where an index files a sequence. Half of all words are enough to find its relatives."""
    slots = hash_words(codes)
    kept = 0
    for hashed in slots:
        if hashed >= 2**31:
            slots[kept] = (hashed - 2**31) >> (31 - bits)
            kept += 1
    return slots[:kept]


@kernel
def count_slots(rows: np.ndarray, bits: int) -> np.ndarray:
    counts = np.zeros(1 << bits, np.int32)
    for row in range(len(rows)):
        for slot in index_slots(rows[row], bits):
            counts[slot] += 1
    return counts


@kernel
def file_under(slots: np.ndarray, row: int, lists: np.ndarray, entries: np.ndarray) -> None:
    """Append ``row`` to each slot's list that has room. ``lists`` is (slot, start and size)."""
    for slot in slots:
        end = lists[slot, 0] + lists[slot, 1]
        if end < lists[slot + 1, 0]:
            entries[end] = row
            lists[slot, 1] += 1


@kernel
def most_voted(
    slots: np.ndarray, lists: np.ndarray, entries: np.ndarray, rows: int, budget: int, wanted: int
) -> np.ndarray:
    """The rows filed under most of ``slots``, best first.

    Rare words say most about kinship, so they vote first, until ``budget`` votes are cast.
    """
    votes = np.zeros(rows, np.int16)
    voted = np.empty(budget, np.int32)
    count = waiting = 0
    for slot in slots:
        waiting += lists[slot, 1]
    shortest = 1
    while budget > 0 and waiting > 0:
        for slot in slots:
            start, size = lists[slot, 0], lists[slot, 1]
            if shortest <= size < 2 * shortest:
                for row in entries[start : start + min(size, budget)]:
                    voted[count] = row
                    count += votes[row] == 0
                    votes[row] += 1
                budget -= min(size, budget)
                waiting -= size
        shortest *= 2
    best = np.empty(min(wanted, count), np.int64)
    for seen in range(count):
        row, place = voted[seen], min(seen, len(best))
        while place > 0 and votes[row] > votes[best[place - 1]]:
            if place < len(best):
                best[place] = best[place - 1]
            place -= 1
        if place < len(best):
            best[place] = row
    return best


@kernel
def overlaps(
    query: np.ndarray, weights: np.ndarray, rows: np.ndarray, chosen: np.ndarray
) -> np.ndarray:
    """The words that ``query`` shares with each chosen row, near their best common diagonal.

    For each row: the words' number, their summed ``weights``, and where the first and the last
    start, in the query and in the row.
    """
    words = hash_words(query)
    bits = 12
    while 1 << bits < 16 * len(words) and bits < 24:
        bits += 1
    place_of = np.full(1 << bits, -1, np.int32)
    for i in range(len(words)):
        if words[i] >= 0:
            place_of[words[i] >> (32 - bits)] = i
    found = np.zeros((len(chosen), 6), np.int64)
    width = rows.shape[1]
    for n in range(len(chosen)):
        places = hash_words(rows[chosen[n]])
        tally = np.zeros((len(query) + width) // _DIAGONAL_BIN + 1, np.int32)
        main = 0
        for j in range(len(places)):
            i = place_of[places[j] >> (32 - bits)] if places[j] >= 0 else -1
            places[j] = i if i >= 0 and words[i] == places[j] else -1
            if places[j] >= 0:
                diagonal = (i - j + width) // _DIAGONAL_BIN
                tally[diagonal] += 1
                if tally[diagonal] > tally[main]:
                    main = diagonal
        for j in range(len(places)):
            i = places[j]
            if i >= 0 and abs(i - j + width - main * _DIAGONAL_BIN) <= _NEAR_DIAGONAL:
                if found[n, 0] == 0:
                    found[n, 2], found[n, 3] = i, j
                found[n, 4], found[n, 5] = i, j
                found[n, 0] += 1
                found[n, 1] += weights[i]
    return found


@kernel
def edits_in_phase(read: np.ndarray, other: np.ndarray, limit: int) -> int:
    """The fewest edits that make ``read`` the start of ``other``, never ``BAND`` out of phase.

    Gives ``limit + 1`` for anything above ``limit``.
    """
    # Ukkonen's method: how far into ``read`` each diagonal gets with so many edits.
    reach = np.full(2 * BAND + 3, -2 - limit, np.int64)
    reach[BAND + 1] = -1
    for edits in range(limit + 1):
        lower = reach[0]
        for k in range(1, 2 * BAND + 2):
            shift = k - BAND - 1
            i = reach[k] + 1
            if edits > 0:
                i = max(i, lower, reach[k + 1] + 1)
            lower = reach[k]
            if abs(shift) <= edits:
                i = min(i, len(other) - shift)
                while i < len(read) and i + shift < len(other) and read[i] == other[i + shift]:
                    i += 1
                if i >= len(read):
                    return edits
                reach[k] = i
    return limit + 1


@kernel
def nearest_in_phase(
    read: np.ndarray, rows: np.ndarray, chosen: np.ndarray, limit: int
) -> tuple[int, int]:
    """The first of the chosen rows with the fewest edits from ``read``, or -1, and the edits."""
    nearest, fewest = -1, limit + 1
    for row in chosen:
        edits = edits_in_phase(read, rows[row], fewest - 1)
        if edits < fewest:
            nearest, fewest = row, edits
    return nearest, fewest
