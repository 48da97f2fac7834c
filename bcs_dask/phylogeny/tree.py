"""Neighbour joining (Saitou and Nei, 1987), with the root midway between the farthest tips."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bcs_dask.phylogeny.columns import aligned
from bcs_dask.phylogeny.distances import distances

MOST_TIPS = 4000  # every pair is compared, which then takes about a gigabyte


class Join(NamedTuple):
    """Two nodes and their branches. Nodes are the tips, and then the joins in their order."""

    one: int
    other: int
    length: float
    other_length: float


_Branches = list[dict[int, float]]  # for each node, its neighbours and how far they are


def tree_of(sequences: Sequence[str]) -> list[Join]:
    """The last join is the root."""
    return joined(distances(aligned(sequences))) if len(sequences) > 1 else []


def joined(between: np.ndarray) -> list[Join]:
    branches = _neighbour_joining(between)
    return _from_root(branches, _add_midpoint(branches), len(between))


def _neighbour_joining(between: np.ndarray) -> _Branches:
    far, nodes = between.astype(np.float32), list(range(len(between)))
    branches: _Branches = [{} for _ in nodes]
    totals, room = far.sum(axis=1, dtype=float), np.empty(far.size, np.float32)
    while (size := len(nodes)) > 2:
        means = (totals[:size] / (size - 2)).astype(np.float32)
        scores = np.subtract(far, means, out=room[: size * size].reshape(size, size))
        np.fill_diagonal(scores, np.inf)
        one = int((scores.min(axis=1) - means).argmin())
        one, other = sorted((one, int(scores[one].argmin())))
        apart = max(float(far[one, other]), 0.0)
        # Noise can ask for a branch shorter than nothing. Its sister makes up for that.
        length = min(max((apart + float(means[one] - means[other])) / 2, 0.0), apart)
        branches.append({})
        _connect(branches, nodes[one], len(branches) - 1, length)
        _connect(branches, nodes[other], len(branches) - 1, apart - length)
        row = (far[one] + far[other] - far[one, other]) / 2
        totals[:size] += row.astype(float) - far[one] - far[other]
        far[one] = far[:, one] = row
        nodes[one], totals[one] = len(branches) - 1, row.sum(dtype=float)
        # The last node takes the freed place.
        far[other] = far[:, other] = far[-1].copy()
        far[other, other], nodes[other], totals[other] = 0, nodes[-1], totals[size - 1]
        far, nodes = far[:-1, :-1], nodes[:-1]
    _connect(branches, nodes[0], nodes[1], max(float(far[0, 1]), 0.0))
    return branches


def _connect(branches: _Branches, one: int, other: int, length: float) -> None:
    branches[one][other] = branches[other][one] = length


def _walk(branches: _Branches, start: int) -> dict[int, tuple[int, float]]:
    """Each node with the one before it and its way from ``start``. Parents come first."""
    found, left = {start: (start, 0.0)}, [start]
    while left:
        node = left.pop()
        for other, length in branches[node].items():
            if other not in found:
                found[other] = node, found[node][1] + length
                left.append(other)
    return found


def _add_midpoint(branches: _Branches) -> int:
    node = 0
    for _ in range(2):  # The farthest from the farthest from any node ends the longest way.
        ways = _walk(branches, node)
        node = max(list(ways.items())[1:], key=lambda pair: pair[1][1])[0]
    half = ways[node][1] / 2
    while ways[ways[node][0]][1] > half:
        node = ways[node][0]
    before, root = ways[node][0], len(branches)
    del branches[node][before], branches[before][node]
    branches.append({})
    _connect(branches, before, root, half - ways[before][1])
    _connect(branches, node, root, ways[node][1] - half)
    return root


def _from_root(branches: _Branches, root: int, tips: int) -> list[Join]:
    numbers, joins = {tip: tip for tip in range(tips)}, list[Join]()
    for node, (parent, _) in reversed(_walk(branches, root).items()):
        if node >= tips:
            one, other = (child for child in branches[node] if child != parent)
            numbers[node] = tips + len(joins)
            lengths = branches[node][one], branches[node][other]
            joins.append(Join(numbers[one], numbers[other], *lengths))
    return joins


def newick(joins: Sequence[Join], tips: Sequence[str]) -> str:
    nodes = dict(enumerate(map(_label, tips)))
    for number, (one, other, length, other_length) in enumerate(joins, start=len(tips)):
        nodes[number] = f"({nodes.pop(one)}:{length:.6f},{nodes.pop(other)}:{other_length:.6f})"
    (text,) = nodes.values()
    return f"{text};\n" if joins else f"({text}:0);\n"


def _label(tip: str) -> str:
    """Unless it is quoted, an underscore stands for a space."""
    return tip if re.fullmatch(r"[A-Za-z0-9.]+", tip) else "'" + tip.replace("'", "''") + "'"
