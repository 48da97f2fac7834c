"""What a blank holds may come from the reagents, so it is flagged in the samples beside it."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from bcs_dask.amounts.columns import cell_of
from bcs_dask.amounts.places import folder_of
from bcs_dask.naming.without_sequence import HOLDS
from bcs_dask.outcome import HOST, IN_BLANK, Member, Outcome
from bcs_dask.sample_info import SampleInfo

BLANK_NOTE = "was also found in a blank"
CLEAN = "No product, as a blank should have."
BLANKS_NAMED = 3  # in one note; a survey has a blank on each of a hundred plates
_FEWEST_READS = 10  # Fewer stray into a blank from the run's other samples.
_ELSEWHERE = "\0"  # stands for any folder that holds no blank, since no path has this letter

_Found = Mapping[str, list[tuple[str, Member]]]  # by species: a blank, and its member


class _Place(NamedTuple):
    run: str
    plate: str
    batch: str
    folder: str

    @classmethod
    def of(cls, sample: SampleInfo) -> "_Place":
        run, plate, batch = (cell_of(sample.metadata, column) for column in cls._fields[:-1])
        return cls(run, plate, batch, folder_of(sample))


class Blanks:
    """What the control samples hold, and which samples each speaks for."""

    def __init__(
        self, blanks: Iterable[tuple[SampleInfo, Outcome]], samples: Sequence[SampleInfo]
    ) -> None:
        self._folders = {folder_of(sample) for sample in samples if not sample.control}
        self._found = [
            (_Place.of(blank), blank.name, member)
            for blank, outcome in blanks
            for member in well_supported(outcome)
        ]
        self._blanks_folders = {place.folder for place, _, _ in self._found}
        self._found_for = cache(self._find_for)  # The samples of a plate ask the same.

    def flag(self, sample: SampleInfo, outcome: Outcome) -> Outcome:
        """Flag each member that a blank has too. Fractions are left as they are."""
        if not self._found:
            return outcome
        place, members, notes = _Place.of(sample), [], []
        if place.folder not in self._blanks_folders:
            place = place._replace(folder=_ELSEWHERE)
        for member in outcome.members:
            if shares := _shares(member, self._found_for(place)):
                member = replace(member, flags=(*member.flags, IN_BLANK))
                notes.append(_note(member, shares))
            members.append(member)
        return replace(outcome, members=tuple(members), notes=(*outcome.notes, *notes))

    def _find_for(self, place: _Place) -> _Found:
        found = defaultdict(list)
        for its_place, blank, member in self._found:
            for species in species_of(member) if self._speaks_for(its_place, place) else ():
                found[species].append((blank, member))
        return found

    def _speaks_for(self, blank: _Place, sample: _Place) -> bool:
        """Those of its plate or batch, or else of its folder. Alone in one, it speaks for all."""
        if blank.run not in ("", sample.run):
            return False
        if blank.plate or blank.batch:
            return "" != blank.plate == sample.plate or "" != blank.batch == sample.batch
        return blank.folder == sample.folder or blank.folder not in self._folders


def _shares(member: Member, found: _Found) -> dict[str, float]:
    """Its share of each blank that has it."""
    shares: dict[str, float] = defaultdict(float)
    for species in species_of(member) if member.fraction > 0 else ():
        for blank, its in found.get(species, ()):
            if species == common_species(member, its):
                shares[blank] += its.fraction
    return shares


def well_supported(outcome: Outcome) -> list[Member]:
    """The members of a blank that are no noise. The host has a flag of its own."""
    return [
        member
        for member in outcome.members
        if outcome.call != "poor signal"
        and member.fraction > 0
        and HOST not in member.flags
        and not (member.confidence if math.isnan(member.presence) else member.presence) < HOLDS
        and not member.reads < _FEWEST_READS
    ]


def species_of(member: Member) -> tuple[str, ...]:
    """A tie may fall either way in two samples."""
    return member.species, *member.alternatives


def common_species(one: Member, other: Member) -> str | None:
    """The nearest species of either, if the other may be of it too."""
    nearest = (one.species, other.species)
    return next((s for s in nearest if s in species_of(one) and s in species_of(other)), None)


def as_control(outcome: Outcome) -> Outcome:
    """No product is a blank's success. Any product is a warning."""
    if present := [member for member in outcome.members if member.fraction > 0]:
        held = ", ".join(f"{m.label} ({m.fraction:.0%})" for m in present[:BLANKS_NAMED])
        held += f" and {len(present) - BLANKS_NAMED} more" * (len(present) > BLANKS_NAMED)
        effect = "The clear ones are flagged in the samples of its plate or batch."
        if not well_supported(outcome):
            effect = "No bacterium is clear enough to be flagged in other samples."
        note = f"This blank is not clean: it holds {held}. {effect} Check the reagents."
        return replace(outcome, notes=(note, *outcome.notes))
    return (
        replace(outcome, call="blank", notes=(CLEAN,)) if outcome.call == "poor signal" else outcome
    )


def _note(member: Member, shares: dict[str, float]) -> str:
    blanks = sorted(shares, key=lambda blank: (-shares[blank], blank))
    named = ", ".join(blanks[:BLANKS_NAMED] + ["..."] * (len(blanks) > BLANKS_NAMED))
    which = "that blank" if len(blanks) == 1 else "the first"
    return (
        f"{member.label} {BLANK_NOTE} ({named}), so it may come from the reagents. It is "
        f"{shares[blanks[0]]:.0%} of {which}, and {member.fraction:.0%} of this sample's amplicons."
    )
