"""Known members as one file in the cache, which is how they reach the workers."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bcs_dask.reconstruct.reads import KnownMember

_TEXTS = ("name", "reference", "genus", "lineage", "own_span")
_ARRAYS = ("bases", "pure_trace")


def save_members(path: Path, members: Sequence[KnownMember]) -> None:
    texts = [{key: getattr(member, key) for key in _TEXTS} for member in members]
    arrays = {
        f"{key}{number}": getattr(member, key)
        for number, member in enumerate(members)
        for key in _ARRAYS
        if getattr(member, key) is not None
    }
    with path.open("wb") as file:
        np.savez_compressed(file, texts=json.dumps(texts), **arrays)


def load_members(path: Path) -> tuple[KnownMember, ...]:
    with np.load(path) as stored:
        return tuple(
            KnownMember(**texts, **{key: stored.get(f"{key}{number}") for key in _ARRAYS})
            for number, texts in enumerate(json.loads(stored["texts"].item()))
        )
