"""The package's own aligner, against the whole table of edits."""

import random
from itertools import product

import pytest

from bcs_dask.alignment import align, best_ends, distance
from bcs_dask.reference.letters import MEANINGS
from tests.edits import start_within, table

MODES = ("global", "prefix", "infix")
OVERLAPPING = [
    (a, b) for a, b in product(MEANINGS, repeat=2) if set(MEANINGS[a]) & set(MEANINGS[b])
]


def pairs(letters: str, count: int = 250):
    """Related and unrelated sequences, with lengths on both sides of a block's edge."""
    rng = random.Random(0)

    def drawn(length):
        return "".join(rng.choices(letters, k=length))

    for _ in range(count):
        query = drawn(rng.choice([1, 2, 20, 63, 64, 65, 128, 129, rng.randrange(1, 500)]))
        rate = rng.choice([0, 0.02, 0.1, 0.3, 1])
        target = "".join(drawn(rng.randrange(3)) if rng.random() < rate else x for x in query)
        cut = rng.randrange(len(target) + 1)
        target = (
            target[:cut] + drawn(rng.choice([0, 0, 70])) + target[cut + rng.choice([0, 0, 70]) :]
        )
        target = drawn(rng.choice([0, 0, 5, 90])) + target + drawn(rng.choice([1, 5, 90]))
        yield query.encode(), target.encode(), rng.choice([0, 3, 30, 63, 64, 65, 200])


def path_with_late_gaps(query, target, equal):
    edits, path = table(query, target, equal=equal), b""
    row, column = len(query), len(target)
    while row or column:
        if row and edits[row, column] == edits[row - 1, column] + 1:
            step = b"I"
        elif column and edits[row, column] == edits[row, column - 1] + 1:
            step = b"D"
        else:
            step = b"=" if edits[row, column] == edits[row - 1, column - 1] else b"X"
        path, row, column = step + path, row - (step != b"D"), column - (step != b"I")
    return path


@pytest.mark.parametrize("iupac", [False, True])
@pytest.mark.parametrize("mode", MODES)
def test_edits_ends_and_paths_are_those_of_the_whole_table(mode, iupac):
    equal = OVERLAPPING if iupac else []
    for query, target, limit in pairs("ACGT" * 10 + "NRYK"):
        by_end = table(query, target, free_start=mode == "infix", equal=equal)[-1].tolist()
        edits = by_end[-1] if mode == "global" else min(by_end)
        allowed = [len(target)] if mode == "global" else range(1, len(target) + 1)
        ends = [end for end in allowed if by_end[end] == edits]
        for most in (limit, edits, max(edits - 1, 0)):
            assert distance(query, target, mode, limit=most, iupac=iupac) == min(edits, most + 1)
        found, found_ends = best_ends(query, target, mode, iupac=iupac)
        assert (found, [end for end in found_ends if end]) == (edits, ends)
        start = start_within(query, target, ends[0], equal) if mode == "infix" else 0
        path = path_with_late_gaps(query, target[start : ends[0]], equal)
        assert align(query, target, mode, iupac=iupac) == (edits, start, ends[0], path)


def test_nothing_is_found_above_the_limit():
    assert best_ends(b"AAAA", b"CCACC", "infix", limit=2) == (3, [])


def test_empty_sequences():
    assert [distance(b"", b"ACG", mode) for mode in MODES] == [3, 0, 0]
    assert [distance(b"ACG", b"", mode) for mode in MODES] == [3, 3, 3]
    assert align(b"AC", b"", "infix") == (2, 0, 0, b"II")
    assert align(b"", b"AC") == (2, 0, 2, b"DD")


def test_pairs_give_the_places_of_steps():
    found = align(b"GATTACAGGC", b"CCCGATACTGGCCC", "infix")
    assert found == (2, 3, 12, b"===I==X===")
    assert [places.tolist() for places in found.pairs(b"X")] == [[6], [8]]
    assert [places.tolist() for places in found.pairs(b"I")] == [[3], [6]]
