"""A tree that puts like sequences side by side. It is a guide, and no phylogeny."""

import re
from collections.abc import Sequence

import numpy as np

MOST_TIPS = 4000  # every pair is compared, which then takes about half a gigabyte
FARTHEST = 0.4  # the distance of sequences that share no stretch
_WORD = 10  # letters; two reads share less than one such word by chance
_LEAST_OVERLAP = 40  # words
_CODES = np.full(256, -1)
_CODES[list(b"ACGT")] = range(4)

# Each join names two nodes and its height. Nodes are the tips, and then the joins in their order.
Joins = list[tuple[int, int, float]]


def tree_of(sequences: Sequence[str]) -> Joins:
    """By average linkage (UPGMA)."""
    if len(sequences) < 2:
        return []
    from scipy.cluster.hierarchy import linkage  # slow to import, and one sample needs no tree

    pairs = distances(sequences)[np.triu_indices(len(sequences), 1)]
    return [(int(a), int(b), float(far) / 2) for a, b, far, _ in linkage(pairs, "average")]


def distances(sequences: Sequence[str]) -> np.ndarray:
    """The share of bases that differ where each two overlap, from the words that they share.

    Reads start and end at different places. The mean shift of the shared words says where.
    """
    from scipy.sparse import csr_array

    words, places = zip(*map(_words, sequences), strict=True)
    counts = np.array([len(own) for own in words], np.float32)
    lengths = np.array([len(sequence) - _WORD + 1 for sequence in sequences], np.float32)
    cells = np.repeat(np.arange(len(words)), counts.astype(int)), np.concatenate(words)
    has, where = (
        csr_array((values, cells), shape=(len(words), 4**_WORD), dtype=np.float32)
        for values in (np.ones(len(cells[1])), np.concatenate(places))
    )
    shared, shift = (has @ has.T).toarray(), (where @ has.T).toarray()
    shift = (shift - shift.T) / np.maximum(shared, 1)
    overlap = np.minimum(lengths[:, None], lengths + shift) - np.maximum(shift, 0)
    overlap = np.minimum(overlap, np.minimum.outer(counts, counts))
    # A word is shared if none of its letters differs.
    differing = 1 - np.clip(shared / np.maximum(overlap, 1), 0, 1) ** (1 / _WORD)
    far = np.where(overlap < _LEAST_OVERLAP, FARTHEST, np.minimum(differing, FARTHEST))
    np.fill_diagonal(far, 0)
    return far


def _words(sequence: str) -> tuple[np.ndarray, np.ndarray]:
    """Each distinct word of plain bases as a number, and its place."""
    codes = _CODES[np.frombuffer(sequence.upper().encode().ljust(_WORD, b"N"), np.uint8)]
    windows = np.lib.stride_tricks.sliding_window_view(codes, _WORD)
    places = np.flatnonzero((windows >= 0).all(axis=1))
    words, first = np.unique(windows[places] @ 4 ** np.arange(_WORD), return_index=True)
    return words, places[first]


def newick(joins: Joins, tips: Sequence[str]) -> str:
    nodes = dict(enumerate((_label(tip), 0.0) for tip in tips))
    for number, (one, other, height) in enumerate(joins, start=len(tips)):
        children = nodes.pop(one), nodes.pop(other)
        branches = ",".join(f"{text}:{max(height - own, 0):.6f}" for text, own in children)
        nodes[number] = (f"({branches})", height)
    ((text, _),) = nodes.values()
    return f"{text};\n" if joins else f"({text}:0);\n"


def _label(tip: str) -> str:
    """Unless it is quoted, an underscore stands for a space."""
    return tip if re.fullmatch(r"[A-Za-z0-9.]+", tip) else "'" + tip.replace("'", "''") + "'"
