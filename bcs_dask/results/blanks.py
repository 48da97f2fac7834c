"""Taxa found in a blank may come from the reagents, so they are flagged in the other samples."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from bcs_dask.outcome import IN_BLANK, Member, Outcome

BLANK_NOTE = "was also found in a blank"
CLEAN = "No product, as a blank should have."
BLANKS_NAMED = 3  # in one note; a survey has a blank on each of a hundred plates


class Blanks:
    """What the control samples hold."""

    def __init__(self, controls: Mapping[str, Outcome]) -> None:
        self._blanks_with: dict[str, set[str]] = defaultdict(set)
        for blank, outcome in controls.items():
            for member in outcome.members:
                for species in _names(member):
                    self._blanks_with[species].add(blank)

    def flag(self, outcome: Outcome) -> Outcome:
        """Flag each member that a blank has too. Fractions are left as they are."""
        if not self._blanks_with:
            return outcome
        members, notes = [], []
        for member in outcome.members:
            blanks = sorted({b for name in _names(member) for b in self._blanks_with.get(name, ())})
            if blanks:
                member = replace(member, flags=(*member.flags, IN_BLANK))
                named = ", ".join(blanks[:BLANKS_NAMED] + ["..."] * (len(blanks) > BLANKS_NAMED))
                notes.append(
                    f"{member.label} {BLANK_NOTE} ({named}), so it may come from the reagents."
                )
            members.append(member)
        return replace(outcome, members=tuple(members), notes=(*outcome.notes, *notes))


def as_control(outcome: Outcome) -> Outcome:
    """No product is a blank's success. A product that no reference fits is not."""
    if outcome.members or outcome.call != "poor signal":
        return outcome
    return replace(outcome, call="blank", notes=(CLEAN,))


def _names(member: Member) -> tuple[str, ...]:
    """A tie may fall either way in two samples. A known member that is absent has no name here."""
    return (member.species, *member.alternatives) if member.fraction > 0 else ()
