"""Each compiled loop against a slow, plain version."""

from collections import Counter

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from bcs_dask.reference import kernels
from bcs_dask.reference.index import WordIndex


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def edited(rng, codes, edits):
    codes = codes.tolist()
    for _ in range(edits):
        place = rng.integers(len(codes))
        codes[place : place + rng.integers(2)] = rng.integers(4, size=rng.integers(2)).tolist()
    return np.array(codes, np.uint8)


def plain_edits_in_phase(read, other):
    cost = np.full((len(read) + 1, len(other) + 1), np.inf)
    for i, j in np.ndindex(cost.shape):
        if abs(i - j) <= kernels.BAND:
            if not i or not j:
                cost[i, j] = i + j
            else:
                along = cost[i - 1, j - 1] + (read[i - 1] != other[j - 1])
                cost[i, j] = min(along, cost[i - 1, j] + 1, cost[i, j - 1] + 1)
    return cost[-1].min()


def test_count_matches(rng):
    sequence, primer = rng.integers(16, size=300, dtype=np.uint8), rng.integers(1, 16, 20, np.uint8)
    expected = (sliding_window_view(sequence, 20) & primer != 0).sum(1)
    np.testing.assert_array_equal(kernels.count_matches(sequence, primer), expected)


def test_hashes_are_equal_exactly_where_words_are(rng):
    codes = np.tile(rng.choice(5, 200, p=[0.245] * 4 + [0.02]), 2).astype(np.uint8)
    words, hashes = sliding_window_view(codes, kernels.WORD), kernels.hash_words(codes)
    known = (words < 4).all(1)
    np.testing.assert_array_equal(hashes >= 0, known)
    words, hashes = words[known], hashes[known]
    np.testing.assert_array_equal(hashes[:, None] == hashes, (words[:, None] == words).all(2))


def test_edits_in_phase(rng):
    for _ in range(300):
        other = rng.integers(4, size=40, dtype=np.uint8)
        read, limit = edited(rng, other, rng.integers(10))[: rng.integers(30, 41)], rng.integers(12)
        expected = min(plain_edits_in_phase(read, other), limit + 1)
        assert kernels.edits_in_phase(read, other, limit) == expected


def test_the_index_ranks_rows_by_the_slots_they_share(rng):
    query = rng.integers(4, size=300, dtype=np.uint8)
    rows = np.array([edited(rng, query, edits)[:250] for edits in rng.permutation(30)])
    index = WordIndex.of_all(rows)
    asked = kernels.index_slots(query, index._bits)
    filed = [Counter(kernels.index_slots(row, index._bits)) for row in rows]
    votes = np.array([sum(counts[slot] for slot in asked) for counts in filed])
    np.testing.assert_array_equal(votes[index.search(query, 8)], np.sort(votes)[::-1][:8])


def test_overlaps(rng):
    row = rng.integers(4, size=200, dtype=np.uint8)
    query, weights = edited(rng, row[50:], 5), rng.integers(9, size=200)
    words = [sliding_window_view(codes, kernels.WORD) for codes in (query, row)]
    shared = np.argwhere((words[0][:, None] == words[1]).all(2))
    ((count, score, *ends),) = kernels.overlaps(
        query, weights, row[None], np.zeros(1, np.int64), 200
    )
    # A word is lost now and then, when two of the query's fall on one place in its table.
    assert 0.9 * len(shared) <= count <= len(shared)
    assert score == pytest.approx(weights[shared[:, 0]].sum(), rel=0.1)
    np.testing.assert_allclose(ends, [*shared[0], *shared[-1]], atol=1)
