"""Joins the members of all samples into variants: one id and one name for each organism."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from bcs_dask.outcome import Member, Outcome

Revise = Callable[[Outcome], Outcome]


def pool(outcomes: Iterable[Outcome]) -> Revise:
    """What the batch makes of each outcome. No member is added, dropped or moved."""
    best: dict[str, Member] = {}
    for outcome in outcomes:
        for member in outcome.members:
            if member.variant:
                rivals = (member, best.get(member.variant, member))
                best[member.variant] = max(rivals, key=lambda m: (m.confidence, m.name))

    def revised(member: Member) -> Member:
        leader = best.get(member.variant, member)
        return replace(member, name=leader.name, rank=leader.rank)

    return lambda outcome: replace(outcome, members=tuple(map(revised, outcome.members)))
