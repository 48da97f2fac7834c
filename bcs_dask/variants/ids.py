"""Ids for variants, which follow from a sequence, and for own sequences, from a sample's name."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import count

ID_LETTERS = 12  # 48 bits: a million variants collide once in 500 such studies
_UNSAFE = re.compile(r"[^\w.-]+|^-")  # in a header's first word, or at the start of a cell


def variant_id(sequence: str) -> str:
    """Case does not count. No sequence has no id."""
    if not sequence:
        return ""
    return "v" + hashlib.sha256(sequence.upper().encode()).hexdigest()[:ID_LETTERS]


def sequence_ids(samples: Sequence[tuple[str, bool]]) -> list[str]:
    """For rows, each with its sample's name and whether that is pure. All differ.

    A pure sample's first row has the bare name. Others end in their place, as in ``A01_m2``.
    """
    places: dict[str, count] = defaultdict(lambda: count(1))
    wishes = []
    for name, is_pure in samples:
        place = next(places[name])
        wishes.append(_UNSAFE.sub("_", name) + ("" if is_pure and place == 1 else f"_m{place}"))
    # A sample whose name can stand as it is has the first claim to it.
    ids, taken = list(wishes), set[str]()
    for row in sorted(range(len(ids)), key=lambda row: wishes[row] != samples[row][0]):
        numbers = count(2)
        while ids[row] in taken:
            ids[row] = f"{wishes[row]}_{next(numbers)}"
        taken.add(ids[row])
    return ids
