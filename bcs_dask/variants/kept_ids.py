"""When batches are joined, their variants keep the ids that people have written down."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from bcs_dask.outcome import Member, Outcome
from bcs_dask.variants.ids import variant_id
from bcs_dask.variants.pooling import Revise


def kept_ids(rows: Sequence[tuple[str, str]]) -> dict[str, str]:
    """The old id for each new one that can keep any, from each earlier row's (old, new).

    Where two variants have become one, the first row's id stays. Where one has become two, its id
    goes to the one with most of its rows.
    """
    heirs: dict[str, str] = {}
    for (old, new), _ in sorted(Counter(rows).items(), key=lambda p: (-p[1], p[0][0] != p[0][1])):
        heirs.setdefault(old, new)
    kept: dict[str, str] = {}
    for old, _ in rows:
        kept.setdefault(heirs[old], old)
    return kept


def with_ids(revise: Revise, kept: dict[str, str]) -> Revise:
    taken = set(kept.values())

    def renamed(member: Member) -> Member:
        own = member.variant
        if own in kept:
            return replace(member, variant=kept[own])
        while own in taken:
            own = variant_id(own)
        return replace(member, variant=own)

    def revised(outcome: Outcome) -> Outcome:
        outcome = revise(outcome)
        return replace(outcome, members=tuple(map(renamed, outcome.members)))

    return revised if kept else revise
