"""A batch's warnings, each said once, with the samples that it concerns."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd
import xarray as xr

from bcs_dask.amounts.review import PASSED
from bcs_dask.report.wording import split_list
from bcs_dask.results.schema import NOTE_SEPARATOR

_NUMBER = r"(?<![\w.-])\d+(?:\.\d+)?(?![\w-])"  # but not that of 27F or 16S


class Advice(NamedTuple):
    text: str
    samples: list[int]  # by their place in the table


def notes_of(ds: xr.Dataset) -> list[list[str]]:
    """Each sample's notes, each once."""
    messages = ds["message"].values.ravel().tolist()
    return [list(dict.fromkeys(filter(None, text.split(NOTE_SEPARATOR)))) for text in messages]


def shared_advice(ds: xr.Dataset, samples: pd.DataFrame, abundance: pd.DataFrame) -> list[Advice]:
    """Notes that differ only in numbers and names are one. Those of failed samples come first."""
    names = defaultdict(set)
    for sample, *own in abundance[["sample", "species", "label"]].itertuples(
        index=False, name=None
    ):
        names[sample].update(own)
    kinds: dict[tuple[str, ...], list[tuple[int, list[str]]]] = defaultdict(list)
    rows = zip(samples["sample"], samples["files"], notes_of(ds), strict=True)
    for place, (sample, files, notes) in enumerate(rows):
        paths = split_list(files)
        own = {*names[sample], *paths, *(re.split(r"[/\\]", path)[-1] for path in paths)}
        for note in notes:
            if note.startswith(PASSED):  # It is told at the top, and is nothing to check.
                continue
            words = sorted((word for word in own if word and word in note), key=len, reverse=True)
            parts = re.split(f"({'|'.join([*map(re.escape, words), _NUMBER])})", note)
            kinds[tuple(parts[::2])].append((place, parts))
    advice = [
        Advice(
            "".join(map(_merged, zip(*(parts for _, parts in found), strict=True))),
            list(dict.fromkeys(place for place, _ in found)),
        )
        for found in kinds.values()
    ]
    failed = (samples["status"] == "failed").tolist()
    return sorted(advice, key=lambda each: (not failed[each.samples[0]], -len(each.samples)))


def _merged(variants: Sequence[str]) -> str:
    if len(set(variants)) == 1:
        return variants[0]
    if all(re.fullmatch(_NUMBER, each) for each in variants):
        return f"{min(variants, key=float)}–{max(variants, key=float)}"
    return "…"
