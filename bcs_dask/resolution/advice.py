"""Which other primer would settle a tie, worked out from the run's reference."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from bcs_dask.dictionary.completion import PlacedRead
from bcs_dask.embedded import EMBEDDED
from bcs_dask.outcome import Tie
from bcs_dask.reference.genes import gene_of
from bcs_dask.reference.primers import resolve_primer
from bcs_dask.resolution.differences import (
    PLENTY,
    SHARP,
    count_differences,
    reads_of,
    unseen_by,
)
from bcs_dask.resolution.records import records_of

# Between them these three read the whole 16S gene, so the other common primers could add nothing.
_CANDIDATES = ("27F", "1492R", "515F")
_ENOUGH = 2  # differing bases; a single one is too often an error or a strain's own
_UNKNOWN = "A read from another primer, or of another gene, may settle it: see bcs plan."
_HOPELESS = (
    "No other 16S primer would settle it: the reference shows next to no difference in the rest of "
    "the gene. That takes another gene, such as rpoB or gyrB."
)

Reads = Mapping[str, Mapping[str, list[PlacedRead]]]  # by primer, then by species
_last: dict[tuple[object, Tie], str] = {}  # the last page's, for a batch that grows by a trace


class _Comparer:
    """Remembers its answers, as the ties of a batch are mostly among the same few species."""

    def __init__(self, reads: Reads) -> None:
        self._reads = reads
        self._unseen, self._count = cache(self._find_unseen), cache(self._find_count)

    def new_differences(self, tie: Tie, primer: str) -> list[int]:
        """For each alternative that ``primer`` can read, those that no read so far shows."""
        reads = self._reads[primer]
        if not reads[tie.species]:
            return []
        within = self._unseen(tie.species, primer, tie.primers)
        return [self._count(primer, tie.species, o, within) for o in tie.alternatives if reads[o]]

    def _find_unseen(self, species: str, primer: str, used: tuple[str, ...]) -> tuple[int, int]:
        own = self._reads[primer][species][0]
        earlier = [read for name in used for read in self._reads[name][species][:1]]
        starts, ends = zip(SHARP, *(unseen_by(own, read) for read in earlier), strict=True)
        return max(starts), min(ends)

    def _find_count(self, primer: str, one: str, other: str, within: tuple[int, int]) -> int:
        return count_differences(self._reads[primer][one], self._reads[primer][other], within)


def tie_advice(ties: Sequence[Tie], provenance: Mapping[str, Any]) -> dict[Tie, str]:
    """A sentence for each tie. It is a general one if the reference is gone or is not 16S."""
    reference = provenance.get("reference_sha256"), "loci" in provenance
    known = {tie: _last[reference, tie] for tie in ties if (reference, tie) in _last}
    advice = known | _worked_out([tie for tie in ties if tie not in known], provenance)
    _last.clear()
    _last.update({(reference, tie): words for tie, words in advice.items() if words != _UNKNOWN})
    return advice


def _worked_out(ties: Sequence[Tie], provenance: Mapping[str, Any]) -> dict[Tie, str]:
    general = dict.fromkeys(ties, _UNKNOWN)
    ties = [tie for tie in ties if all(map(_is_16s, tie.primers))]
    species = {name for tie in ties for name in (tie.species, *tie.alternatives)}
    organisms = records_of(species, provenance)
    if not organisms:
        return general

    needed: dict[str, set[str]] = {}
    for tie in ties:
        for primer in {*_CANDIDATES, *tie.primers}:
            rivals = () if primer in tie.primers else tie.alternatives
            needed.setdefault(primer, set()).update([tie.species, *rivals])
    reads = {
        primer: reads_of({name: organisms[name] for name in sorted(names)}, resolve_primer(primer))
        for primer, names in needed.items()
    }
    comparer = _Comparer(reads)
    return general | {tie: _advise(tie, comparer) for tie in set(ties)}


def _is_16s(primer: str) -> bool:
    return gene_of(resolve_primer(primer)) == EMBEDDED


def _advise(tie: Tie, comparer: _Comparer) -> str:
    others = [primer for primer in _CANDIDATES if primer not in tie.primers]
    differences = {primer: comparer.new_differences(tie, primer) for primer in others}
    enough = {primer: [n for n in found if n >= _ENOUGH] for primer, found in differences.items()}
    if not any(enough.values()):
        all_compared = all(len(found) == len(tie.alternatives) for found in differences.values())
        return _HOPELESS if all_compared else _UNKNOWN
    primer = max(enough, key=lambda primer: (len(enough[primer]), min(enough[primer], default=0)))
    told, fewest = len(enough[primer]), min(enough[primer])
    bases = f"{fewest} bases" if told == 1 and fewest < PLENTY else f"{fewest} bases or more"
    if told == len(tie.alternatives):
        return f"A read from {primer} would settle it: there the references differ by {bases}."
    return (
        f"A read from {primer} would tell {tie.species} from {told} of the other "
        f"{len(tie.alternatives)}: there the references differ by {bases}."
    )
