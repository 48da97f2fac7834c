"""A sample of known composition, held against what was found in it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from bcs_dask.outcome import HOST, NOT_SOLVED, TRACE_BELOW, Member, Outcome
from bcs_dask.taxonomy.lineage import split_lineage
from bcs_dask.taxonomy.names import plain_name

# Gene copies and PCR bias together seldom favour one member over another by more than this.
WIDEST_BIAS = 20.0
# A member whose expected share is so many times the detection limit shows in spite of bias.
_SURE_TO_SHOW = 4.0


class Part(NamedTuple):
    """One expected member and its rows, or several that the rows do not tell apart."""

    name: str
    expected: float
    members: tuple[Member, ...]

    @property
    def found(self) -> float:
        return sum(member.fraction for member in self.members)


class Verdict(NamedTuple):
    parts: list[Part]
    faults: list[str]
    off: float  # the share of the amplicons that would have to move to give the expected shares
    # Whether the ratios between the members that were found can be trusted. A member that is
    # missing or is not expected leaves them as they are, unless it is another tube altogether.
    gives_factors: bool
    unchecked: str = ""  # its call, if that says nothing of what the tube holds

    @property
    def passed(self) -> bool:
        return not self.faults

    def sentence(self) -> str:
        """It goes on from "This mock"."""
        if self.unchecked:
            return f"could not be checked: it is {self.unchecked}."
        total = sum(part.found for part in self.parts) or 1
        worst = max(self.parts, key=lambda part: abs(part.found / total - part.expected))
        verdict = f"failed: {'; '.join(self.faults)}" if self.faults else "passed"
        if not any(part.members for part in self.parts):
            return f"{verdict}."
        return (
            f"{verdict}. Its shares of amplicons are off by {self.off:.0%} in all, and most for "
            f"{worst.name}: {worst.found / total:.0%}, against {worst.expected:.0%} of the cells."
        )


def check_mock(expected: Mapping[str, float], outcome: Outcome) -> Verdict:
    """It passes if it has its members and no others, in shares that bias can account for."""
    present = [m for m in outcome.members if m.fraction > 0 and HOST not in m.flags]
    parts = _parts(expected, present)
    total = sum(member.fraction for member in present) or 1
    placed = [member for part in parts for member in part.members]
    others = [member for member in present if member not in placed]
    least = _SURE_TO_SHOW * outcome.detection_limit if present else 0
    missing = [part for part in parts if not (part.members or part.expected < least)]
    strangers = [member for member in others if member.fraction >= TRACE_BELOW]
    faults = [f"{part.name} is missing" for part in missing]
    faults += [f"{member.label} ({member.fraction:.0%}) is not expected" for member in strangers]
    if len(missing) == len(strangers) == 1:  # most likely one strain under two names
        faults = [f"it has {strangers[0].label} in the place of {missing[0].name}"]
        parts[parts.index(missing[0])] = missing[0]._replace(members=tuple(strangers))
        others.remove(strangers[0])
    factors = {part.name: part.found / part.expected for part in parts if part.members}
    ratio = max(factors.values()) / min(factors.values()) if factors else 1
    if ratio > WIDEST_BIAS:
        most, fewest = (pick(factors, key=factors.__getitem__) for pick in (max, min))
        faults.append(f"there is {ratio:.0f} times too much {most} for its {fewest}")
    moved = sum(abs(part.found / total - part.expected) for part in parts)
    off = (moved + sum(member.fraction for member in others) / total) / 2
    is_itself = 2 * sum(m.fraction for m in placed) > total and 2 * len(missing) < len(parts)
    faults = faults if present else ["no organism was found"]
    gives_factors = is_itself and len(factors) > 1 and ratio <= WIDEST_BIAS
    unchecked = outcome.call if outcome.call in (NOT_SOLVED, "unreadable") else ""
    return Verdict(parts, faults, off, gives_factors, unchecked)


def _parts(expected: Mapping[str, float], members: Sequence[Member]) -> list[Part]:
    """A row goes to the name that fits it best. A name without one joins a row that it fits."""
    fits = [{name: fit for name in expected if (fit := fit_of(name, m))} for m in members]
    owners = [max(own, key=own.__getitem__, default=None) for own in fits]
    names = {name: [name] for name in expected}
    for name in expected:
        hosts = [o for o, own in zip(owners, fits, strict=True) if o and own.get(name, 0) > 1]
        if hosts and name not in owners:
            names[hosts[0]] += names.pop(name)
    return [
        Part(
            " + ".join(joined),
            sum(expected[each] for each in joined),
            tuple(m for m, owner in zip(members, owners, strict=True) if owner == name),
        )
        for name, joined in names.items()
    ]


def fit_of(typed: str, member: Member) -> int:
    """3 for its own name or nearest species, 2 for one that it may be, 1 for its genus or above."""
    ranks = (
        split_lineage(member.lineage)[:-1] + (member.genus,),
        (*member.candidates, *member.alternatives),
        (member.species, member.label),
    )
    fits = [fit for fit, names in enumerate(ranks, 1) if any(_means(typed, n) for n in names)]
    return max(fits, default=0)


def _means(typed: str, name: str) -> bool:
    """Case does not count, a genus may be cut to its initial, and a strain may follow a species."""
    ours, theirs = (plain_name(text).replace("_", " ").casefold() for text in (typed, name))
    own, its = ours.removesuffix(" sp.").replace(".", ". ").split(), theirs.split()
    if ours == theirs or own == its:
        return bool(its)
    is_binomial = len(its) == 2 and len(own) > 1 and own[1] == its[1]
    return is_binomial and own[0] in (its[0], f"{its[0][0]}.")
