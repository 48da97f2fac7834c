"""The entry: from a sequence and a reference to a member with all its names."""

import logging
import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bcs_dask.naming.comparison import Comparison, Stretch, compare
from bcs_dask.naming.evidence import Evidence
from bcs_dask.naming.labels import choose_label, fitting_species
from bcs_dask.naming.posterior import calibration, posterior
from bcs_dask.naming.reference import Reference
from bcs_dask.naming.without_sequence import UNNAMED
from bcs_dask.outcome import RELATIVE, TIED, Member
from bcs_dask.reference.letters import to_codes
from bcs_dask.taxonomy.lineage import SPECIES
from bcs_dask.variants.overlap import GAP, other_strand

logger = logging.getLogger(__name__)

RUNNERS_UP = 3
# A member is only a relative if it is probably of no species in the reference, and differs from
# them all at this share of its bases. A short read may be in doubt without any difference.
_RELATIVE_BELOW, _RELATIVE_FROM = 0.4, 0.01
# Of equally near records, one that covers this share of what the longest does comes first.
_WHOLE_FROM = 0.95
_GAP = re.compile(f"{GAP}n*")


def stretches_of(sequence: str, reference: Reference) -> list[Stretch]:
    """The parts of a sequence between its gaps, each turned to the strand of the reference."""

    def likeness(letters: str) -> int:
        return reference.alike(to_codes(letters.upper().encode())).max(initial=0)

    strands = ((part, other_strand(part)) for part in _GAP.split(sequence))
    return [Stretch(max(both, key=likeness), reference) for both in strands]


def named(member: Member, stretches: Sequence[Stretch]) -> Member:
    """The member with the names that these stretches of its sequence support.

    Its ``presence`` lowers every confidence. If no record is related, it is unclassified.
    """
    flags = tuple(flag for flag in member.flags if flag not in (RELATIVE, TIED))
    member = replace(member, flags=flags, bases=sum(map(member.sequence.count, "ACGT")))
    comparison = compare(stretches)
    if comparison is None:
        return _unclassified(member)
    evidence = Evidence(comparison)
    chances = posterior(evidence, calibration())
    listed = fitting_species(evidence, chances)
    nearest, *others = _nearest_of_each_species(evidence, chances, listed)
    label = choose_label(evidence, chances, listed, member.presence)
    species, known = comparison.species[nearest], chances[SPECIES].sum()
    alternatives = [comparison.species[row] for row in listed if comparison.species[row] != species]
    identity = _identity(comparison, nearest)
    is_relative = known < _RELATIVE_BELOW and 1 - identity >= _RELATIVE_FROM * comparison.pace
    logger.debug(f"{label.text}: near {species}, and of a known species with chance {known:.2f}.")
    names, record = comparison.reference.records, comparison.records[nearest]
    return replace(
        member,
        species=species,
        genus=names.genera[record],
        reference=names.ids[record],
        lineage=names.lineages[record],
        identity=identity,
        differences=int(comparison.edits[nearest]),
        compared=int(comparison.compared[nearest]),
        runners_up=tuple(_runner_up(comparison, row, nearest) for row in others[:RUNNERS_UP]),
        alternatives=tuple(alternatives),
        confidence=member.presence * float(chances[SPECIES, listed].sum()),
        name=label.name,
        rank=label.rank,
        label=label.text,
        candidates=label.candidates,
        label_confidence=member.presence * label.chance,
        flags=(*[RELATIVE] * bool(is_relative), *[TIED] * bool(alternatives), *flags),
    )


def _unclassified(member: Member) -> Member:
    unknown = dict.fromkeys(("identity", "differences", "compared", "label_confidence"), math.nan)
    return replace(
        member,
        species=UNNAMED,
        genus="",
        reference="",
        lineage="",
        runners_up=(),
        alternatives=(),
        confidence=0.0,
        name=UNNAMED,
        rank="",
        label=UNNAMED,
        candidates=(),
        **unknown,  # type: ignore[arg-type]
    )


def _nearest_of_each_species(
    evidence: Evidence, chances: np.ndarray, listed: list[int]
) -> list[int]:
    """Rows, nearest first: by the settled bases, then by the open ones, then by the chances."""
    comparison = evidence.comparison
    species = comparison.taxa[SPECIES]
    is_listed = np.isin(species, listed)
    with_open_bases = comparison.kinds.sum(axis=1)
    is_short = comparison.compared < _WHOLE_FROM * comparison.compared.max()
    keys = evidence.edits, is_short, ~is_listed, with_open_bases, -chances[SPECIES, species]
    order = np.lexsort((-comparison.compared, *keys[::-1]))
    passed_over = evidence.is_misfiled & ~is_listed
    nearest: dict[int, int] = {}
    for row in order[passed_over[order] <= passed_over.min()].tolist():
        nearest.setdefault(species[row], row)
    return list(nearest.values())


def _identity(comparison: Comparison, row: int) -> float:
    compared = int(comparison.compared[row])
    return 1 - int(comparison.edits[row]) / compared if compared else math.nan


def _runner_up(comparison: Comparison, row: int, nearest: int) -> str:
    """A short record may have the higher identity, and then says over how many bases."""
    identity = _identity(comparison, row)
    facts = [comparison.reference.records.ids[comparison.records[row]]]
    if not math.isnan(identity):
        shorter = f" of {comparison.compared[row]} bases" * (
            identity > _identity(comparison, nearest)
        )
        facts.append(f"{math.floor(round(1000 * identity, 3)) / 10:.1f} %{shorter}")
    return f"{comparison.species[row]} ({', '.join(facts)})"
