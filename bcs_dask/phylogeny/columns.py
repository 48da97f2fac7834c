"""A multiple alignment. Each sequence is laid on the likest of those before it, longest first."""

from collections.abc import Sequence

import numpy as np

from bcs_dask.variants.differences import paired_places, parts_of
from bcs_dask.variants.overlap import other_strand
from bcs_dask.variants.words import WordIndex, base_codes

NO_BASE = -1
_LEAST_PIECE = 40  # bases that the likest sequence lacks, for which another is sought
_GUIDES = 3  # that are tried for a piece


def aligned(sequences: Sequence[str]) -> np.ndarray:
    """(sequence, column): 0 to 3, or ``NO_BASE``. The columns are in no order."""
    strands = _on_one_strand([letters.replace("N", "n") for letters in sequences])
    index, is_placed = WordIndex(strands), np.zeros(len(strands), bool)
    columns = [np.full(len(letters), NO_BASE) for letters in strands]
    width = 0
    for row in _longest_first(strands):
        letters, own = strands[row], columns[row]
        pieces = [(letters.find(part), len(part)) for part in parts_of(letters)]
        while pieces:
            start, size = pieces.pop()
            piece = letters[start : start + size]
            shared = index.shared(piece) * is_placed
            for guide in np.argsort(-shared, kind="stable")[: min(_GUIDES, is_placed.sum())]:
                ours, theirs = _on_best_part(piece, strands[guide])
                if len(ours):
                    own[start + ours] = columns[guide][theirs]
                    ends = (start, ours[0]), (start + ours[-1] + 1, size - ours[-1] - 1)
                    pieces += [end for end in ends if end[1] >= _LEAST_PIECE]
                    break
        added = int((own == NO_BASE).sum())
        own[own == NO_BASE] = np.arange(width, width + added)
        width, is_placed[row] = width + added, True
    # A column of one sequence tells nothing, and most are such.
    is_shared = np.bincount(np.concatenate(columns), minlength=1) > 1
    table = np.full((len(strands), is_shared.sum()), NO_BASE, np.int8)
    places = np.cumsum(is_shared) - 1
    for cells, own, letters in zip(table, columns, strands, strict=True):
        cells[places[own[is_shared[own]]]] = base_codes(letters)[is_shared[own]]
    return table


def _longest_first(sequences: Sequence[str]) -> list[int]:
    return sorted(range(len(sequences)), key=lambda row: (-len(sequences[row]), sequences[row]))


def _on_one_strand(sequences: Sequence[str]) -> list[str]:
    """Each on the strand on which it is likest to a longer one."""
    both = [strand for letters in sequences for strand in (letters, other_strand(letters))]
    index, is_chosen = WordIndex(both), np.zeros(len(both), bool)
    for row in _longest_first(sequences):
        # What the other strand shares with a chosen one, this shares with that one's other strand.
        shared = index.shared(sequences[row])
        opposite = shared.reshape(-1, 2)[:, ::-1].ravel()
        is_turned = opposite[is_chosen].max(initial=0) > shared[is_chosen].max(initial=0)
        is_chosen[2 * row + is_turned] = True
    return [both[k] for k in np.flatnonzero(is_chosen)]


def _on_best_part(piece: str, guide: str) -> tuple[np.ndarray, np.ndarray]:
    best = np.zeros(0, int), np.zeros(0, int)
    for part in parts_of(guide):
        ours, theirs = paired_places(piece, part)
        if len(ours) > len(best[0]):
            best = ours, theirs + guide.find(part)
    return best
