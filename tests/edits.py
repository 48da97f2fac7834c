"""Edit distances from the whole table, as in a textbook, to check the package's own by."""

import numpy as np


def table(query, target, *, free_start=False, equal=()):
    """The edits between each start of the query and each start of the target.

    ``equal`` lists pairs of different letters that match.
    """
    matches = np.eye(256, dtype=bool)
    for one, other in equal:
        matches[ord(one), ord(other)] = True
    changed = ~matches[np.ix_(_codes(query), _codes(target))]
    places = np.arange(len(target) + 1)
    edits = np.empty((len(query) + 1, len(target) + 1), int)
    edits[0] = 0 if free_start else places
    for above, row, cost in zip(edits, edits[1:], changed, strict=False):
        row[:] = above + 1
        row[1:] = np.minimum(row[1:], above[:-1] + cost)
        row[:] = np.minimum.accumulate(row - places) + places  # gaps along the row
    return edits


def edits_between(query, target):
    return table(query, target)[-1, -1]


def edits_within(query, target):
    """Against the stretch of the target that fits best."""
    return table(query, target, free_start=True)[-1].min()


def start_within(query, target, end=None, equal=()):
    """Where the longest best stretch starts that has this end, or else the earliest end."""
    end = end or table(query, target, free_start=True, equal=equal)[-1].argmin()
    return table(query[::-1], target[:end][::-1], equal=equal)[-1, ::-1].argmin()


def _codes(letters):
    return np.frombuffer(letters.encode() if isinstance(letters, str) else letters, np.uint8)
