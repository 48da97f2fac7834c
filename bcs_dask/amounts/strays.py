"""A faint member that fills a neighbouring well has probably splashed over from there."""

from collections import defaultdict
from dataclasses import replace
from itertools import product

from bcs_dask.amounts.blanks import species_of
from bcs_dask.amounts.places import plate_of, position_of
from bcs_dask.outcome import HOST, STRAY, STRAY_UP_TO, Member, Outcome
from bcs_dask.sample_info import SampleInfo

_MAIN = 0.5  # of a well


class Neighbours:
    """The main organism of each well."""

    def __init__(self) -> None:
        self._mains: dict[tuple[str, int, int], list[tuple[str, str]]] = defaultdict(list)

    def add(self, sample: SampleInfo, well: str, species: str, fraction: float) -> None:
        if fraction >= _MAIN and (position := position_of(well)):
            self._mains[(plate_of(sample), *position)].append((well, species))

    def flag(self, sample: SampleInfo, well: str, outcome: Outcome) -> tuple[Outcome, list[str]]:
        """Also gives remarks. They are no warnings, since the sample's main result stands."""
        if not any(map(_is_faint, outcome.members)) or not (position := position_of(well)):
            return outcome, []
        plate, (row, column) = plate_of(sample), position
        steps = [step for step in product((-1, 0, 1), repeat=2) if any(step)]
        around = [m for r, c in steps for m in self._mains.get((plate, row + r, column + c), ())]
        members, remarks = [], []
        for member in outcome.members:
            wells = sorted({its for its, species in around if species in species_of(member)})
            # Of short reads, a faint row may be another gene copy of this well's own main organism.
            is_own = member.species in species_of(outcome.members[0])
            if wells and _is_faint(member) and not is_own:
                member = replace(member, flags=(*member.flags, STRAY))
                remarks.append(
                    f"{member.label} ({member.fraction:.0%}) is the main organism of the "
                    f"neighbouring well {wells[0]}, and so is likely a stray from there."
                )
            members.append(member)
        return replace(outcome, members=tuple(members)), remarks


def _is_faint(member: Member) -> bool:
    return 0 < member.fraction < STRAY_UP_TO and HOST not in member.flags
