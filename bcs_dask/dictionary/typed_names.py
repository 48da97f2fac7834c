"""Records by the names that people type: ids, species, former names and abbreviations."""

import logging
import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

from bcs_dask.alignment import distance
from bcs_dask.errors import UsageError
from bcs_dask.reference.former_names import embedded_moves
from bcs_dask.taxonomy.names import binomial, epithet_stem, genus_of, plain_name
from bcs_dask.textfiles.tables import heading_key

logger = logging.getLogger(__name__)

_TYPED = re.compile(
    r"(?i:candidatus[\s_]+|ca\.\s*(?=[a-z]+\s+[a-z]))?\[?(?P<genus>[A-Za-z]+)\]?"
    r"(?P<gap>\.[\s_]*|[\s_]+)(?P<epithet>[A-Za-z]{3,})(?P<strain>[\s_,(].*)?"
)
_LONGEST_WITHOUT_STOP = 6  # letters of an abbreviation, as in "Staph aureus"
# In a shorter word one letter makes another name: Mycoplasma ovis is not M. bovis.
_SHORTEST_MISSPELT = 8


class Found(NamedTuple):
    name: str  # as typed, but with the reference's species in place of a short or former one
    records: list[int]
    reason: str = ""  # why the name is not the one typed


class Names:
    """Case, spaces and underscores do not matter."""

    def __init__(self, ids: Sequence[str], species: Sequence[str]) -> None:
        self._species = species
        self._by_id = {key: number for number, key in enumerate(ids)}
        self._loosely: dict[str, list[int]] = {}
        for number, (key, name) in enumerate(zip(ids, species, strict=True)):
            for spelling in {key, key.rpartition(".")[0], name} - {""}:
                self._loosely.setdefault(heading_key(spelling), []).append(number)

    def find(self, name: str) -> Found:
        """A strain that the reference lacks, such as Escherichia coli K-12, gets its species."""
        if name in self._by_id:
            return Found(name, [self._by_id[name]])
        for spelling in filter(None, (name, binomial(name))):
            if records := self._loosely.get(heading_key(spelling)):
                return Found(name, records)
        hints: list[str] = []
        if typed := _TYPED.fullmatch(name.strip()):
            genus, epithet = typed["genus"].capitalize(), typed["epithet"].lower()
            choices, reason = self._understood(genus, epithet, has_stop="." in typed["gap"])
            if len(choices) == 1:
                records = self._loosely[heading_key(choices[0])]
                return Found(choices[0] + (typed["strain"] or ""), records, reason)
            if choices:
                raise UsageError(
                    f"{name!r} fits {len(choices)} species of the reference: "
                    f"{', '.join(choices)}. Write the one you mean in full."
                )
            hints = self._misspelt(genus, epithet)
        hint = "Check the name, or give its sequence in a FASTA file."
        hint = f"Did you mean {hints[0]!r}?" if len(hints) == 1 else hint
        raise UsageError(f"{name!r} is no species or id of the reference. {hint}")

    def note(self, names: Iterable[str]) -> None:
        """Say what each name was taken for, unless that is what it says."""
        for name in dict.fromkeys(names):
            try:
                found = self.find(name)
            except UsageError:
                continue  # It is refused where it is used.
            if found.reason:
                logger.warning(f"{name!r} is taken for {found.name}, {found.reason}.")

    def _understood(self, genus: str, epithet: str, has_stop: bool) -> tuple[list[str], str]:
        """The species that a name may stand for, and on what ground."""
        typed, moves = f"{genus} {epithet}", embedded_moves()
        namesakes = self._by_stem.get(epithet_stem(f"Genus {epithet}"), [])
        if same := [name for name in namesakes if _plain_genus(name) == genus]:
            return same, "as the reference spells it"
        if has_stop or (len(genus) <= _LONGEST_WITHOUT_STOP and not moves.knows_genus(genus)):
            fitting = [name for name in namesakes if _abbreviates(genus, _plain_genus(name))]
            exact = [name for name in fitting if name.endswith(f" {epithet}")]
            if exact:
                return exact, "the only species of the reference that it fits"
            former = [
                old
                for old in moves.former
                if old.endswith(f" {epithet}") and _abbreviates(genus, old)
            ]
            moved = {name for old in former for name in _renamed(old, namesakes)}
            return sorted(moved), f"which was {' or '.join(former)}"
        renamed = _renamed(typed, namesakes)
        if any(name in moves.former for name in (typed, *renamed)):
            return renamed, "which is the same species under another name"
        return renamed, "which has that epithet in a related genus. Check that you mean it"

    def _misspelt(self, genus: str, epithet: str) -> list[str]:
        """Species one slip away. A name that exists is no slip, however like another it is."""
        moves = embedded_moves()
        if moves.knows(f"{genus} {epithet}"):
            return []
        is_genus = moves.knows_genus(genus)
        return [
            name
            for names in self._by_stem.values()
            for name in names
            for own_genus, own_epithet in [plain_name(name).split()]
            if (own_genus == genus and _is_slip(epithet, own_epithet))
            or (own_epithet == epithet and not is_genus and _is_slip(genus, own_genus))
        ]

    @cached_property
    def _by_stem(self) -> dict[str, list[str]]:
        by_stem: dict[str, list[str]] = {}
        for name in sorted(set(self._species)):
            if (stem := epithet_stem(name)) and len(plain_name(name).split()) == 2:
                by_stem.setdefault(stem, []).append(name)
        return by_stem


def _renamed(typed: str, namesakes: list[str]) -> list[str]:
    """Either side may have the older name, as a reference may be older than its user's list."""
    current = embedded_moves().current
    now = set(current(typed))
    if len(now) > 1:  # The reference's having only one of them does not settle which is meant.
        return sorted(now) if now.intersection(map(plain_name, namesakes)) else []
    return [name for name in namesakes if now and set(current(plain_name(name))) == now]


def _plain_genus(species: str) -> str:
    return genus_of(plain_name(species))


def _abbreviates(short: str, name: str) -> bool:
    """Staph. is the start of its genus, and Lb. two of its letters."""
    genus = name.split()[0]
    return genus.startswith(short) or (
        len(short) == 2 and genus[0] == short[0] and short[1] in genus[1:]
    )


def _is_slip(typed: str, right: str) -> bool:
    """A letter doubled or not, two letters swapped, or one wrong letter inside a long word."""
    if typed[0] != right[0] or abs(len(typed) - len(right)) > 1:
        return False
    swaps = (typed[:i] + typed[i + 1] + typed[i] + typed[i + 2 :] for i in range(len(typed) - 1))
    if right in swaps or re.sub(r"(.)\1", r"\1", typed) == re.sub(r"(.)\1", r"\1", right):
        return True
    # Names of places differ by a letter: xinjiangensis, jinjiangensis.
    is_long = len(right) >= _SHORTEST_MISSPELT and not right.endswith(("ensis", "ense"))
    return is_long and distance(typed.upper().encode(), right.upper().encode(), limit=1) <= 1
