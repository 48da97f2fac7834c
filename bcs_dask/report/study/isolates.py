"""For a plate of isolates: which wells hold the same variant, and which of them to pick."""

from collections import defaultdict
from typing import Any, NamedTuple

import pandas as pd

from bcs_dask.outcome import HOST, TRACE
from bcs_dask.report.wording import split_list
from bcs_dask.results.schema import LIST_SEPARATOR

_PURE_SHARE = 0.3  # of the samples with members; with fewer, the batch is one of communities


class Pick(NamedTuple):
    variant: str
    name: str
    label: str
    best: int  # samples are given by their place in the table
    pure: list[int]  # the best first; if there is none, ``best`` is mixed and must be streaked
    mixed: list[int]  # the richest in it first


def picks(samples: pd.DataFrame, members: pd.DataFrame, variants: pd.DataFrame) -> list[Pick]:
    """One for each variant, the most common first. None unless the batch looks like isolates."""
    rows = list(samples[["sample", "call", "status", "explained", "control"]].itertuples())
    # A noisy read says neither that its well is pure nor that it is mixed.
    clear = [not row.control and row.call != "poor signal" for row in rows]
    place_of = {row.sample: place for place, row in enumerate(rows) if clear[place]}
    members = members[(members["fraction"] > 0) & members["sample"].isin(place_of)]
    calls = [rows[place_of[sample]].call for sample in members["sample"].unique()]
    if len(calls) < 2 or calls.count("pure") < _PURE_SHARE * len(calls):
        return []

    def quality(member: Any) -> tuple[Any, ...]:
        """Free of warnings, of other members and of doubt about its bases, in that order."""
        sample = rows[place_of[member.sample]]
        certain = member.bases if member.bases >= 0 else sum(map(member.sequence.count, "ACGT"))
        return sample.status == "ok", round(member.fraction, 2), certain * sample.explained

    pure: dict[str, list[Any]] = defaultdict(list)
    mixed: dict[str, list[Any]] = defaultdict(list)
    for member in members[members["variant"] != ""].itertuples():
        if {TRACE, HOST}.isdisjoint(split_list(member.flags)):
            is_pure = rows[place_of[member.sample]].call == "pure"
            (pure if is_pure else mixed)[member.variant].append(member)
    found = []
    held = variants[variants["variant"].isin({*pure, *mixed})]
    for variant, name, label in held[["variant", "name", "label"]].to_numpy().tolist():
        alone, among = (
            list(dict.fromkeys(place_of[member.sample] for member in ranked))
            for ranked in (
                sorted(pure[variant], key=quality, reverse=True),
                sorted(mixed[variant], key=lambda member: -member.fraction),
            )
        )
        found.append(Pick(variant, name, label, (alone or among)[0], alone, among))
    return sorted(found, key=lambda pick: (-len(pick.pure), -len(pick.mixed), pick.label))


def picks_table(found: list[Pick], samples: pd.DataFrame) -> pd.DataFrame:
    names, wells = samples["sample"].tolist(), samples["well"].tolist()
    rows = [
        {
            "variant": pick.variant,
            "name": pick.name,
            "best_sample": names[pick.best],
            "best_well": wells[pick.best],
            "action": "pick" if pick.pure else "streak again",
            "pure_in": LIST_SEPARATOR.join(names[place] for place in pick.pure),
            "mixed_in": LIST_SEPARATOR.join(names[place] for place in pick.mixed),
            "label": pick.label,
        }
        for pick in found
    ]
    return pd.DataFrame(rows)
