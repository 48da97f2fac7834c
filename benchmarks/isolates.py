"""The real single-isolate traces, and new mixtures made from them."""

from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from bcs_dask import read_trace
from bcs_dask.alignment import distance
from bcs_dask.batch.dictionaries.catalog import prepare_catalog
from bcs_dask.batch.dictionaries.choice import ReferenceChoice
from bcs_dask.cluster.connection import connect
from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.dictionary.unpacked import DrawnHeights
from bcs_dask.reconstruct.signal.stretch import best_stretch
from bcs_dask.reference.letters import to_letters
from bcs_dask.simulate.blend import NumberedTrace, blend_traces, number_peaks

MOTT = 0.05  # the usual limit, as a chance of error
CALLS = slice(40, 640)  # the base calls on which the truth tables rest


@dataclass(frozen=True)
class Isolate:
    name: str
    species: str  # every accepted name, joined by |
    calls: bytes
    trace: NumberedTrace

    @property
    def genera(self) -> set[str]:
        return genera_in(self.species)


Blend = tuple[np.ndarray, list[tuple[Isolate, float]]]  # channels, and what is in them


def genera_in(accepted: str) -> set[str]:
    return {name.split()[0] for name in accepted.split("|")}


@cache
def embedded_dictionary(primer: str) -> Dictionary:
    """From the user's cache, where it is built on first use."""
    with connect() as client:
        return prepare_catalog(client, ReferenceChoice(), {(primer, None)}).dictionary(primer)


def without(dictionary: Dictionary, gone: np.ndarray) -> Dictionary:
    """The dictionary less these records. A leader that goes is followed by its next column."""
    columns = np.where(gone, -1, dictionary.column_of_record)
    kept = np.unique(columns[columns >= 0])

    def leaders(old: np.ndarray) -> np.ndarray:
        _, first, which = np.unique(old[kept], return_index=True, return_inverse=True)
        return np.where(np.isin(old[kept], kept), np.searchsorted(kept, old[kept]), first[which])

    cluster = leaders(dictionary.cluster)
    arrays = {name: getattr(dictionary, name)[kept] for name in ("bases", "lengths", "positions")}
    return replace(
        dictionary,
        column_of_record=np.where(columns >= 0, np.searchsorted(kept, columns), -1),
        cluster=cluster,
        clade=cluster[leaders(dictionary.clade)],
        heights=DrawnHeights(dictionary.model, arrays["bases"]),
        **arrays,
    )


def read_truth(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, sep="\t", dtype={"group": str})


def trimmed_calls(path: Path) -> str:
    """The file's own base calls, over the best stretch by Mott's rule, if it has qualities."""
    trace = read_trace(path)
    if not trace["quality"].values.any():
        return to_letters(trace["call"].values[CALLS]).decode()
    first, last = best_stretch(MOTT - 10 ** (trace["quality"].values / -10.0))
    return to_letters(trace["call"].values[first:last]).decode()


def load_isolates(data: Path, dictionary: Dictionary) -> list[Isolate]:
    """The isolates read from the dictionary's primer, with their peaks numbered."""
    primer, isolates = dictionary.primer.name, []
    column_of = dict(zip(dictionary.records.species, dictionary.column_of_record, strict=True))
    for row in read_truth(data / "isolates" / f"truth-{primer}.tsv").itertuples():
        trace = read_trace(data / "isolates" / primer / f"{row.sample}.ab1")
        column = max(column_of.get(name, -1) for name in row.species.split("|"))
        numbered = number_peaks(trace, dictionary.bases[column]) if column >= 0 else None
        if numbered:
            calls = to_letters(trace["call"].values)
            isolates.append(Isolate(row.sample, row.species, calls, numbered))
    return isolates


def differences(one: Isolate, other: Isolate) -> int:
    """Between the base calls, wherever the other's start."""
    return min(
        distance(left.calls[CALLS], right.calls, "infix")
        for left, right in ((one, other), (other, one))
    )


def congeneric_pairs(
    isolates: list[Isolate], apart: range, count: int, rng: np.random.Generator
) -> list[Blend]:
    """Two species of one genus so many differences ``apart``, the smaller at 25 to 50 %."""
    distinct = {isolate.species: isolate for isolate in isolates}.values()
    pairs = [
        (one, other)
        for one, other in combinations(distinct, 2)
        if one.genera & other.genera
        and not set(one.species.split("|")) & set(other.species.split("|"))
        and differences(one, other) in apart
    ]
    blends = []
    for index in rng.permutation(len(pairs))[:count]:
        minor = rng.uniform(0.25, 0.5)
        blends.append(blend(list(pairs[index]), [1 - minor, minor], rng))
    return blends


def blend(members: list[Isolate], fractions: list[float], rng: np.random.Generator) -> Blend:
    channels = blend_traces([member.trace for member in members], fractions, rng)
    return channels, list(zip(members, fractions, strict=True))
