"""For a plate of isolates: which wells hold the same variant, and which of them to pick."""

from collections import defaultdict
from typing import Any, NamedTuple

import pandas as pd

from bcs_dask.amounts.places import plate_of
from bcs_dask.outcome import HOST, TRACE
from bcs_dask.report.wording import split_list
from bcs_dask.results.schema import LIST_SEPARATOR
from bcs_dask.sample_info import SampleInfo

_PURE_SHARE = 0.3  # of the samples with members; with fewer, the batch is one of communities
_IS_NEW = {"new": "yes", "held": "no", "unclear": "unclear", "": ""}


class Pick(NamedTuple):
    variant: str
    name: str
    label: str
    best: int  # samples are given by their place in the table
    pure: list[int]  # the best first; if there is none, ``best`` is mixed and must be streaked
    mixed: list[int]  # the richest in it first
    new: str  # to the library, by the best sample; empty if there is none
    library_match: str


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
        ranked = (
            sorted(pure[variant], key=quality, reverse=True),
            sorted(mixed[variant], key=lambda member: -member.fraction),
        )
        alone, among = (list(dict.fromkeys(place_of[m.sample] for m in own)) for own in ranked)
        best = (ranked[0] or ranked[1])[0]
        library = _IS_NEW[getattr(best, "library_status", "")], getattr(best, "library_match", "")
        found.append(Pick(variant, name, label, place_of[best.sample], alone, among, *library))
    return sorted(found, key=lambda pick: (-len(pick.pure), -len(pick.mixed), pick.label))


def picks_table(found: list[Pick], samples: pd.DataFrame, infos: list[SampleInfo]) -> pd.DataFrame:
    names, wells = samples["sample"].tolist(), samples["well"].tolist()
    warnings = samples["message"].where(samples["status"] != "ok", "").tolist()
    rows = [
        {
            "variant": pick.variant,
            "name": pick.name,
            "best_sample": names[pick.best],
            "best_well": wells[pick.best],
            "action": _action(pick, warnings[pick.best]),
            "pure_in": LIST_SEPARATOR.join(names[place] for place in pick.pure),
            "mixed_in": LIST_SEPARATOR.join(names[place] for place in pick.mixed),
            "label": pick.label,
            "plate": plate_of(infos[pick.best]),
            "new": pick.new,
            "library_match": pick.library_match,
            "warning": warnings[pick.best],
        }
        for pick in found
    ]
    return pd.DataFrame(rows)


def _action(pick: Pick, warning: str) -> str:
    if not pick.pure:
        return "streak again"
    return "check first" if warning else "pick"
