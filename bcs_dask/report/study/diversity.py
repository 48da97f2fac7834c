"""Richness, Shannon diversity, and a principal coordinates analysis of Bray-Curtis distances."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bcs_dask.results.journal import in_groups

_MOST_LANDMARKS = 400  # the axes come from so many samples, and any others are placed on them
_AXES = 2
_AT_ONCE = 2000  # samples whose distances are held. All of a large survey would take 300 MB.

Shares = dict[str, float]


def diversity_table(found: pd.DataFrame) -> tuple[pd.DataFrame, list[float]]:
    """A row for each sample of ``found`` (sample, taxon, fraction), and what each axis holds."""
    samples: dict[str, Shares] = defaultdict(dict)
    found = found[found["fraction"] > 0]
    scaled = found["fraction"] / found.groupby("sample")["fraction"].transform("sum")
    for sample, taxon, share in zip(found["sample"], found["taxon"], scaled, strict=True):
        samples[sample][taxon] = share
    shares = [np.array(list(own.values())) for own in samples.values()]
    places, held = ordination(list(samples.values()))
    table = {
        "sample": list(samples),
        "richness": [own.size for own in shares],
        "shannon": [abs(float(own @ np.log(own))) for own in shares],
        "axis_1": places[:, 0],
        "axis_2": places[:, 1],
    }
    return pd.DataFrame(table), held


def ordination(samples: Sequence[Shares]) -> tuple[np.ndarray, list[float]]:
    """Each sample's place, and each axis's share of the positive eigenvalues."""
    if len(samples) < _AXES:
        return np.zeros((len(samples), _AXES)), [0.0] * _AXES
    spread = np.linspace(0, len(samples) - 1, min(len(samples), _MOST_LANDMARKS))
    landmarks = spread.round().astype(int)
    columns: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(landmarks)))
    for place, landmark in enumerate(landmarks):
        for taxon, share in samples[landmark].items():
            columns[taxon][place] = share

    def products(some: Sequence[Shares]) -> np.ndarray:
        # For shares that add up to one, the distance is one less what two samples have in common.
        distance = np.ones((len(some), len(landmarks)))
        for row, own in zip(distance, some, strict=True):
            for taxon in sorted(own.keys() & columns.keys()):
                row -= np.minimum(columns[taxon], own[taxon])
        return -0.5 * distance**2

    among_landmarks = products([samples[landmark] for landmark in landmarks])

    def centred(rows: np.ndarray) -> np.ndarray:
        rows = rows - among_landmarks.mean(axis=0)
        return rows - rows.mean(axis=1, keepdims=True)

    values, vectors = np.linalg.eigh(centred(among_landmarks))
    values = np.where(values > 1e-9, values, 0)[::-1]
    vectors = vectors[:, ::-1][:, :_AXES]
    vectors *= np.sign(vectors[np.abs(vectors).argmax(axis=0), range(_AXES)])  # the same everywhere
    scale = np.divide(1, np.sqrt(values), out=np.zeros_like(values), where=values > 0)
    places = np.vstack(
        [centred(products(group)) @ vectors for group in in_groups(samples, _AT_ONCE)]
    )
    return places * scale[:_AXES], (values[:_AXES] / (values.sum() or 1)).tolist()
