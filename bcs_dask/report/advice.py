"""A batch's warnings, each said once, with the samples that it concerns."""

import re
from collections import defaultdict
from collections.abc import Mapping
from itertools import takewhile
from typing import NamedTuple

import pandas as pd
import xarray as xr

from bcs_dask.amounts.review import PASSED
from bcs_dask.report.wording import file_name, split_list
from bcs_dask.results.schema import NOTE_SEPARATOR

_NUMBER = r"(?<![\w.-])\d+(?:[.,]\d+)*(?![\w-])"  # but not that of 27F or 16S
_SENTENCE_END = re.compile(r"(?<=[.!?]) (?=[A-Z\d])")
_MOST_TOLD = 3  # samples whose own sentences are given


class Advice(NamedTuple):
    text: str
    samples: list[int]  # by their place in the table


def notes_of(ds: xr.Dataset) -> list[list[str]]:
    """Each sample's notes, each once."""
    messages = ds["message"].values.ravel().tolist()
    return [list(dict.fromkeys(filter(None, text.split(NOTE_SEPARATOR)))) for text in messages]


def shared_advice(ds: xr.Dataset, samples: pd.DataFrame, abundance: pd.DataFrame) -> list[Advice]:
    """Notes that differ only in figures and names go together. Failed samples' come first."""
    names = defaultdict(set)
    for sample, *own in abundance[["sample", "species", "label"]].itertuples(
        index=False, name=None
    ):
        names[sample].update(own)
    kinds: dict[tuple[str, ...], dict[int, str]] = defaultdict(dict)
    rows = zip(samples["sample"], samples["files"], notes_of(ds), strict=True)
    for place, (sample, files, notes) in enumerate(rows):
        paths = split_list(files)
        own = {*names[sample], *paths, *map(file_name, paths)}
        for note in notes:
            if not note.startswith(PASSED):  # It is told at the top, and is nothing to check.
                found = kinds[_kind(note, own)]
                found[place] = f"{found[place]} {note}" if place in found else note
    titles = samples["sample"].tolist()
    advice = [
        Advice(_together({titles[place]: note for place, note in found.items()}), list(found))
        for found in kinds.values()
    ]
    failed = (samples["status"] == "failed").tolist()
    return sorted(advice, key=lambda each: (not failed[each.samples[0]], -len(each.samples)))


def _kind(note: str, names: set[str]) -> tuple[str, ...]:
    words = sorted((word for word in names if word and word in note), key=len, reverse=True)
    return tuple(re.split("|".join([*map(re.escape, words), _NUMBER, "[ACGT]{5,}"]), note))


def _together(notes: Mapping[str, str]) -> str:
    """What differs is told for a few samples by name, and then once what all have in common.

    A sentence is only ever given whole, as one sample has it.
    """
    parts = {name: list(dict.fromkeys(_SENTENCE_END.split(note))) for name, note in notes.items()}
    first, *others = parts.values()
    common = [sentence for sentence in first if all(sentence in other for other in others)]
    own = [
        f"{name}: {' '.join(differing)}"
        for name, sentences in parts.items()
        if (differing := [sentence for sentence in sentences if sentence not in common])
    ]
    more = [f"Likewise in {len(own) - _MOST_TOLD:,} more."] * (len(own) > _MOST_TOLD)
    opening = list(takewhile(common.__contains__, first))
    return " ".join([*opening, *own[:_MOST_TOLD], *more, *common[len(opening) :]])
