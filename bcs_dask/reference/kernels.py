"""The compiled loops that compare sequences. Codes are 0 to 3, and 4 for an unknown base."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from bcs_dask.compiled import inner, kernel

WORD = 12  # bases that two unrelated genes hardly ever share
BAND = 2  # how far two reads may run out of phase and still share a branch of the tree
LONGEST_LIST = 256  # a word in more rows than this says little about kinship
VOTES = 3000  # list entries read for one search, whatever the size of the index
_LEADERS_TRIED = 24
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
def best_match(letters: np.ndarray, masks: np.ndarray, primers: np.ndarray) -> tuple[int, int, int]:
    """The most letters that fit at one place, its strand, and its start on that strand.

    ``masks`` turns a letter into bits. ``primers`` is the primer and its reverse complement.
    """
    sequence = np.empty(len(letters), np.uint8)
    for i in range(len(letters)):
        sequence[i] = masks[letters[i]]
    best: tuple[Any, int, int] = (-1, 0, 0)
    for strand in range(2):
        counts = count_matches(sequence, primers[strand])
        most = np.uint8(0)
        for i in range(len(counts)):
            most = max(most, counts[i])
        if most > best[0]:
            start = 0
            while counts[len(counts) - 1 - start if strand else start] != most:
                start += 1
            best = (np.int64(most), strand, start)
    return best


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
        slots[kept] = (hashed - 2**31) >> (31 - bits)
        kept += hashed >= 2**31
    return slots[:kept]


@kernel
def count_slots(rows: np.ndarray, bits: int) -> np.ndarray:
    counts = np.zeros(1 << bits, np.int32)
    for row in range(len(rows)):
        for slot in index_slots(rows[row], bits):
            counts[slot] += 1
    return counts


@inner
def file_under(slots: np.ndarray, row: int, lists: np.ndarray, entries: np.ndarray) -> None:
    """Append ``row`` to each slot's list that has room. ``lists`` is (slot, start and size)."""
    for slot in slots:
        end = lists[slot, 0] + lists[slot, 1]
        if end < lists[slot + 1, 0]:
            entries[end] = row
            lists[slot, 1] += 1


@kernel
def file_all(rows: np.ndarray, bits: int, lists: np.ndarray, entries: np.ndarray) -> None:
    for row in range(len(rows)):
        file_under(index_slots(rows[row], bits), row, lists, entries)


@kernel
def most_voted(
    slots: np.ndarray, lists: np.ndarray, entries: np.ndarray, rows: int, wanted: int
) -> np.ndarray:
    """The rows filed under most of ``slots``, best first.

    Rare words say most about kinship, so they vote first, until ``VOTES`` are cast.
    """
    # Memory is read in loops without a branch, so that the waits for it overlap.
    starts, sizes = np.empty(len(slots), np.uint32), np.empty(len(slots), np.uint32)
    for i in range(len(slots)):
        starts[i], sizes[i] = lists[slots[i], 0], lists[slots[i], 1]
    ballots, asked = np.empty(VOTES, np.uint32), np.empty(len(slots) + 1, np.uint32)
    cast, shortest = 0, 1
    while cast < VOTES and shortest <= LONGEST_LIST:
        count = 0
        for i in range(len(slots)):
            asked[count] = i
            count += (sizes[i] >= shortest) & (sizes[i] < 2 * shortest)
        for i in asked[:count]:
            size: Any = min(np.int64(sizes[i]), VOTES - cast)
            for n in range(size):
                ballots[np.uint64(cast + n)] = starts[i] + n
            cast += size
        shortest *= 2
    for n in range(cast):
        ballots[n] = entries[ballots[n]]
    votes, voted = np.zeros(rows, np.int16), np.empty(VOTES, np.uint32)
    count = 0
    for row in ballots[:cast]:
        voted[np.uint64(count)] = row
        count += votes[row] == 0
        votes[row] += 1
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
    query: np.ndarray, weights: np.ndarray, rows: np.ndarray, chosen: np.ndarray, width: int
) -> np.ndarray:
    """The words that ``query`` shares with each chosen row, near their best common diagonal.

    For each row: the words' number, their summed ``weights``, and where the first and the last
    start, in the query and in the row. Only a row's first ``width`` bases are looked at.
    """
    words = hash_words(query)
    bits = 12
    while 1 << bits < 16 * len(words) and bits < 24:
        bits += 1
    place_of = np.zeros(1 << bits, np.uint32)
    for i in range(len(words)):
        if words[i] >= 0:
            place_of[words[i] >> (32 - bits)] = i
    found = np.zeros((len(chosen), 6), np.int64)
    here, there = np.empty(width, np.int64), np.empty(width, np.int64)
    for n in range(len(chosen) if len(words) else 0):
        theirs, shared = hash_words(rows[chosen[n]][:width]), np.uint64(0)
        for j in range(len(theirs)):
            place = place_of[np.uint64((theirs[j] & 0xFFFFFFFF) >> (32 - bits))]
            here[shared], there[shared] = place, j
            shared += np.uint64((words[place] == theirs[j]) & (theirs[j] >= 0))
        tally = np.zeros((len(query) + width) // _DIAGONAL_BIN + 1, np.int32)
        main: Any = 0
        most = 0
        for k in range(shared):
            diagonal = np.uint64(here[k] - there[k] + width) // np.uint64(_DIAGONAL_BIN)
            tally[diagonal] += 1
            if tally[diagonal] > most:
                main, most = np.int64(diagonal), tally[diagonal]
        count = weight = first = last = 0
        for k in range(np.int64(shared)):
            if abs(here[k] - there[k] + width - main * _DIAGONAL_BIN) <= _NEAR_DIAGONAL:
                first, last = first if count else k, k
                count += 1
                weight += weights[np.uint64(here[k])]
        if count:
            found[n, 0], found[n, 1], found[n, 2] = count, weight, here[first]
            found[n, 3], found[n, 4], found[n, 5] = there[first], here[last], there[last]
    return found


@intrinsic
def _equal_of_eight(_: Any, one: Any, i: Any, other: Any, j: Any) -> Any:
    """How many of the eight codes from ``one[i]`` on equal those from ``other[j]`` on, in a row."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = context.get_value_type(types.int64)

        def load(at: int) -> Any:
            array = context.make_array(signature.args[at])(context, builder, arguments[at])
            address = builder.gep(array.data, [arguments[at + 1]])
            return builder.load(builder.bitcast(address, word.as_pointer()), align=1)

        differing = builder.xor(load(0), load(2))
        zeros = builder.cttz(differing, context.get_constant(types.boolean, False))
        return builder.lshr(zeros, word(3))

    if one.layout == other.layout == "C" and one.dtype == other.dtype == types.uint8:
        return types.int64(one, types.int64, other, types.int64), generate
    return None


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
                end = min(len(read), len(other) - shift)
                equal = 8
                while equal == 8 and i + 8 <= end:
                    equal = _equal_of_eight(read, i, other, i + shift)  # type: ignore[call-arg]
                    i += equal
                while equal == 8 and i < end and read[i] == other[i + shift]:
                    i += 1
                if i >= len(read):
                    return edits
                reach[k] = i
    return limit + 1


@kernel
def gather(
    rows: np.ndarray,
    lengths: np.ndarray,
    radii: np.ndarray,
    bits: int,
    lists: np.ndarray,
    entries: np.ndarray,
) -> np.ndarray:
    """Each row's nearest leader. A row with none within its radius becomes one, and is filed."""
    leaders, edits = np.full(len(rows), -1, np.int32), radii + 1
    # The second time round, a leader that came later may be nearer.
    for again in range(2):
        for row in range(len(rows)):
            if again and edits[row] <= 1:
                continue
            read = rows[row][: lengths[row]]
            slots = index_slots(read, bits)
            for leader in most_voted(slots, lists, entries, len(rows), _LEADERS_TRIED):
                if not again or leader > row:
                    found = edits_in_phase(read, rows[leader], edits[row] - 1)
                    if found < edits[row]:
                        leaders[row], edits[row] = leader, found
            if leaders[row] < 0:
                leaders[row], edits[row] = row, 0
                file_under(slots, row, lists, entries)
    return leaders
