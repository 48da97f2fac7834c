"""Short words, which say where in a gene a read lies and which records are near it."""

import numpy as np

from bcs_dask.compiled import inner, kernel
from bcs_dask.reference.extension import align, new_waves

WORD = 16  # bases; no read meets one of the index by chance
INDEXED_BELOW = 2**30  # a quarter of all words are enough to find relatives
DIRECTORY_SHIFT = 10  # the directory has a line for each value of a word's upper 20 bits
_ODD = 2654435761  # Knuth's multiplier, which spreads words over 32 bits
_SAME_GENE = 360  # bases by which two genes may be out of step
_SAME_READ = 40  # and two words of one read
_SHORT_REPEAT = 4  # bases, after which a word of a simple repeat comes again
_TELLING = 150  # bases at a read's start that are enough to tell its gene
_PATIENCE = 1500  # edits, over records in a row that were too far, before the rest are given up
_ENOUGH_VOTES = 300_000  # A small reference never gets so many, and is asked every word.


@inner
def words_of(codes: np.ndarray, size: int) -> np.ndarray:
    """A distinct 32-bit number for the word that starts at each base; -1 if it has an unknown."""
    words = np.empty(max(len(codes) - size + 1, 0), np.int64)
    word = known = 0
    mask = (1 << 2 * size) - 1
    for i in range(len(codes)):
        known = known + 1 if codes[i] < 4 else 0
        word = (word << 2 | codes[i] & 3) & mask
        if i >= size - 1:
            words[i - size + 1] = word * _ODD & 0xFFFFFFFF if known >= size else -1
    return words


@kernel
def other_strand(codes: np.ndarray) -> np.ndarray:
    other = np.empty(len(codes), np.uint8)
    for i in range(len(codes)):
        other[len(codes) - 1 - i] = 3 - codes[i] if codes[i] < 4 else 4
    return other


@inner
def place_table(words: np.ndarray) -> np.ndarray:
    """For ``place_in``: each word's place, in a table with open addressing."""
    table = np.full(2**14 if len(words) < 2**12 else 2**18, -1, np.int32)
    for place in range(len(words)):
        if words[place] >= 0:
            slot = words[place] >> 14 & len(table) - 1
            while table[slot] >= 0:
                slot = slot + 1 & len(table) - 1
            table[slot] = place
    return table


@inner
def place_in(table: np.ndarray, words: np.ndarray, word: int) -> int:
    slot = word >> 14 & len(table) - 1
    while table[slot] >= 0 and words[table[slot]] != word:
        slot = slot + 1 & len(table) - 1
    return table[slot] + 0


@kernel
def lay_along(bases: np.ndarray, starts: np.ndarray, guide: np.ndarray) -> tuple:
    """Turn each gene to the guide's strand, in place, and list its indexed words.

    Gives each word, its record, its place there and its position on the guide, and for each record
    the positions of its two ends and the number of words that it shares with the guide.
    """
    guide_words = words_of(guide, WORD)
    table = place_table(guide_words)
    entries = np.empty((4, len(bases) // 3 + 10_000), np.int32)
    spans = np.zeros((len(starts) - 1, 2), np.int32)
    shared, count = np.zeros(len(spans), np.int32), 0
    for record in range(len(spans)):
        gene = bases[starts[record] : starts[record + 1]]
        words = words_of(gene, WORD)
        anchors = _anchors(words, table, guide_words)
        if len(anchors) < WORD:
            turned = words_of(other_strand(gene), WORD)
            others = _anchors(turned, table, guide_words)
            if len(others) > len(anchors):
                gene[:], words, anchors = other_strand(gene), turned, others
        shift = anchors[0, 1] if len(anchors) else 0
        spans[record, 0], shared[record], passed = shift, len(anchors), 0
        for place in range(len(words)):
            if passed < len(anchors) and anchors[passed, 0] == place:
                shift = anchors[passed, 1]
                passed += 1
            if 0 <= words[place] < INDEXED_BELOW and count < entries.shape[1]:
                entries[0, count], entries[1, count] = words[place], record
                entries[2, count], entries[3, count] = place, place + shift
                count += 1
        spans[record, 1] = len(gene) + shift
    return entries[:, :count], spans, shared


@inner
def _anchors(words: np.ndarray, table: np.ndarray, guide_words: np.ndarray) -> np.ndarray:
    """The places of the words that the guide has too, and how much further on it has them."""
    anchors = np.empty((len(words), 2), np.int64)
    count = 0
    for place in range(len(words)):
        found = place_in(table, guide_words, words[place])
        if found >= 0:
            anchors[count, 0], anchors[count, 1] = place, found - place
            count += 1
    usual, kept = anchors[count // 2, 1] if count else 0, 0
    for n in range(count):
        if abs(anchors[n, 1] - usual) <= _SAME_GENE:
            anchors[kept, 0], anchors[kept, 1] = anchors[n, 0], anchors[n, 1]
            kept += 1
    return anchors[:kept]


@inner
def _look_up(word: int, words: np.ndarray, directory: np.ndarray) -> int:
    if 0 <= word < INDEXED_BELOW:
        line = word >> DIRECTORY_SHIFT
        for index in range(directory[line], directory[line + 1]):
            if words[index] == word:
                return index
    return -1


@kernel
def locate(
    bases: np.ndarray,
    lengths: np.ndarray,
    words: np.ndarray,
    directory: np.ndarray,
    positions: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Each read's strand (1, -1, or 0 for none) and the position of its 5' end."""
    strands, ends = np.zeros(len(bases), np.int8), np.zeros(len(bases), np.int32)
    mask = (1 << 2 * WORD) - 1
    earlier = np.empty(2, np.int64)
    for row in range(len(bases)):
        forward = reverse = np.int64(0)
        known = 0
        earlier[:] = -(2**30)
        for i in range(lengths[row]):
            code = np.int64(bases[row, i])
            known = known + 1 if code < 4 else 0
            forward = (forward << 2 | code & 3) & mask
            reverse = reverse >> 2 | (3 - code & 3) << 2 * WORD - 2
            for side in range(2 if known >= WORD else 0):
                word = (reverse if side else forward) * _ODD & 0xFFFFFFFF
                index = _look_up(word, words, directory)
                if index >= 0:
                    end = positions[index] + (i + 1 if side else WORD - 1 - i)
                    if abs(end - earlier[side]) <= _SAME_READ:  # one word alone may be chance
                        strands[row], ends[row] = 1 - 2 * side, earlier[side]
                    earlier[side] = end
            if strands[row]:
                break
    return strands, ends


@kernel
def vote(
    query: np.ndarray,
    words: np.ndarray,
    directory: np.ndarray,
    lists: np.ndarray,
    records: np.ndarray,
    count: int,
) -> tuple[np.ndarray, np.ndarray]:
    """For each record, the words that it shares with the query, and one's entry and place."""
    votes, seeds = np.zeros(count, np.int32), np.empty((count, 2), np.int32)
    for at, word in enumerate(words_of(query, WORD)):
        index = _look_up(word, words, directory)
        if index >= 0:
            for entry in range(lists[index], lists[index + 1]):
                record = records[entry]
                if votes[record] == 0:
                    seeds[record, 0], seeds[record, 1] = entry, at
                votes[record] += 1
    return votes, seeds


@kernel
def vote_by_rare_words(
    query: np.ndarray,
    words: np.ndarray,
    directory: np.ndarray,
    lists: np.ndarray,
    records: np.ndarray,
    count: int,
) -> np.ndarray:
    """As ``vote``, but sooner: the commonest words, which say least, are not asked."""
    indices = np.array([_look_up(word, words, directory) for word in words_of(query, WORD)])
    indices = indices[indices >= 0]
    votes, cast = np.zeros(count, np.int32), 0
    for index in indices[np.argsort(lists[indices + 1] - lists[indices], kind="mergesort")]:
        for record in records[lists[index] : lists[index + 1]]:
            votes[record] += 1
        cast += lists[index + 1] - lists[index]
        if cast > _ENOUGH_VOTES:
            break
    return votes


@kernel
def compare(
    query: np.ndarray,
    chosen: np.ndarray,
    seeds: np.ndarray,
    entry_places: np.ndarray,
    bases: np.ndarray,
    starts: np.ndarray,
    limit: int,
    slack: int,
) -> np.ndarray:
    """For each chosen record: the edits, the bases compared, and the first and last that differ.

    Edits are -1 above ``limit``, or above 1.5 times an earlier record's plus ``slack``.
    """
    found = np.full((len(chosen), 4), -1, np.int32)
    waves, places = new_waves(limit), np.empty(len(query), np.int32)
    failures = 0
    for n, record in enumerate(chosen):
        gene = bases[starts[record] : starts[record + 1]]
        place = entry_places[seeds[record, 0]] + 0
        edits = align(query, seeds[record, 1] + 0, gene, place, limit, waves, places)
        failures = failures + 1 if edits > limit else 0
        if failures * limit > _PATIENCE:
            break
        if edits > limit:
            continue
        compared = outside = 0
        for i in range(len(query)):
            known = places[i] >= 0 and gene[places[i]] < 4 and query[i] < 4
            compared += known or places[i] == -1
            outside += places[i] == -2
            if places[i] == -1 or (known and gene[places[i]] != query[i]):
                found[n, 3] = i
                if found[n, 2] < 0:
                    found[n, 2] = i
        found[n, 0], found[n, 1] = edits, compared
        limit = min(limit, edits + edits // 2 + slack + outside // 10)
    return found


@kernel
def count_words(
    bases: np.ndarray,
    lengths: np.ndarray,
    counts: np.ndarray,
    words: np.ndarray,
    directory: np.ndarray,
) -> np.ndarray:
    """How often the reads hold each word of the index."""
    seen = np.zeros(len(words), np.int64)
    for row in range(len(bases)):
        for word in words_of(bases[row, : lengths[row]], WORD):
            index = _look_up(word, words, directory)
            if index >= 0:
                seen[index] += counts[row]
    return seen


@kernel
def count_found(
    bases: np.ndarray, lengths: np.ndarray, words: np.ndarray, directory: np.ndarray
) -> np.ndarray:
    """How many words of the index each read starts with, on either strand. A run of G has none."""
    found = np.zeros(len(bases), np.int32)
    for row in range(len(bases)):
        read = bases[row, : min(lengths[row], _TELLING)]
        for strand in (read.copy(), other_strand(read)):
            own = words_of(strand, WORD)
            for i in range(_SHORT_REPEAT, len(own)):
                if _look_up(own[i], words, directory) >= 0:
                    found[row] += own[i] not in own[i - _SHORT_REPEAT : i]
    return found


@kernel
def mean_by_record(
    values: np.ndarray, lists: np.ndarray, records: np.ndarray, count: int
) -> np.ndarray:
    """For each record, the mean of a value that each word has."""
    sums, sizes = np.zeros(count), np.full(count, 1e-9)
    for index in range(len(values)):
        for record in records[lists[index] : lists[index + 1]]:
            sums[record] += values[index]
            sizes[record] += 1
    for record in range(count):
        sums[record] /= sizes[record]
    return sums
