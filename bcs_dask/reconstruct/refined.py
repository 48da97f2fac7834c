"""The refined method for one sample: solve each read, join them, name what they show."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.outcome import RELATIVE, Call, Member, Outcome
from bcs_dask.reconstruct.fit import adequacy
from bcs_dask.reconstruct.identify import advice
from bcs_dask.reconstruct.identify.joint import Organism, columns_in, join, share_out
from bcs_dask.reconstruct.identify.known import SMALLEST_KNOWN, known_rows, panel_of
from bcs_dask.reconstruct.identify.naming import name_organism
from bcs_dask.reconstruct.identify.solved import SolvedRead, Unsolved, solve_read
from bcs_dask.reconstruct.reads import Read

# Shadows and stray template from neighbouring wells reach this fraction in pure samples.
SMALLEST = 0.04
CLEAR_IN_A_CROWD = 1000.0  # nats; in too complex a community, weaker templates are blends of many
CROWDED = 0.8  # the most confidence that a member of such a community gets
BACKGROUND = 0.2  # of the signal's area; the noise of a good read makes less
LOST_BASES = 160  # more than dye blobs and a ragged start take from a good read
DISAGREEMENT = 0.2  # of a read's signal, from organisms that another read should show and lacks
USUAL_LATEST_START = 115  # bases; a later start suggests a primer further along


def reconstruct_refined(reads: Sequence[Read], probes: Mapping[str, Dictionary]) -> Outcome:
    solved, notes, calls = [], [], []
    for read in reads:
        prefix = f"{read.name}: " if len(reads) > 1 else ""
        try:
            solved.append(solve_read(read.name, read.channels, read.dictionary, panel_of(read)))
        except Unsolved as failure:
            calls.append(failure.call)
            notes.append(prefix + advice.unsolved(failure, read.dictionary.primer, probes))
        else:
            notes += [prefix + note for note in _read_notes(solved[-1], read, probes)]
    if not solved:
        return Outcome("no fit" if "no fit" in calls else calls[0], notes=tuple(notes))
    if calls:
        notes.append(advice.OTHER_READS)
    outcome = _outcome(solved, reads[0])
    return replace(outcome, notes=(*notes, *outcome.notes))


def _read_notes(solved: SolvedRead, read: Read, probes: Mapping[str, Dictionary]) -> list[str]:
    trouble, notes = solved.trouble(), []
    if trouble:
        notes.append(advice.incomplete(trouble, adequacy.explained(solved.mixture)))
    elif adequacy.background(solved.mixture) > BACKGROUND:
        notes.append(advice.background(adequacy.background(solved.mixture)))
    if solved.lost_bases() > LOST_BASES:
        notes.append(advice.shortened(solved.mixture.window))
    start = solved.scan.offset + solved.scanner.lead_in
    if not 0 <= start <= USUAL_LATEST_START and read.dictionary.primer.name in probes:
        fitting = solved.scanner.primer(probes)
        if fitting and fitting != read.dictionary.primer.name:
            notes.append(advice.other_primer(read.dictionary.primer, fitting))
    return notes


def _outcome(reads: list[SolvedRead], first: Read) -> Outcome:
    organisms = join(reads)
    troubles = [read.trouble() for read in reads]
    crowded = all(trouble == "too complex" for trouble in troubles) and not first.known
    notes = [advice.DISAGREE] if _disagree(organisms, reads) else []
    organisms = [o for o in organisms if _is_clear(o, crowded)] or organisms[:1]
    background = min(adequacy.background(read.mixture) for read in reads)
    named = (1 - background) * sum(organism.fraction for organism in organisms)
    share_out(organisms, reads)
    organisms.sort(key=lambda organism: -organism.fraction)
    members = [name_organism(organism, organisms) for organism in organisms]
    if all(troubles) or notes:
        trust = max(adequacy.explained(read.mixture) for read in reads)
        trust = min(trust, CROWDED) if crowded or notes else trust
        members = [_doubted(member, trust, named) for member in members]
    notes += [advice.relative(member) for member in members if RELATIVE in member.flags]

    rows: list[tuple[Member, int | None, float]] = [(m, k, 1) for k, m in enumerate(members)]
    if first.known:
        listed = [_is_listed(organism) for organism in organisms]
        rows, known_notes = known_rows(members, listed, first.known, reads)
        notes += known_notes
    fits = []
    for index, read in enumerate(reads):
        parts = [None if k is None else _part(organisms, k, index, part) for _, k, part in rows]
        fits.append(read.fit(parts))
    call: Call = "mixed" if len(organisms) > 1 or "partial" in troubles else "pure"
    if crowded or all(trouble == "poor signal" for trouble in troubles):
        call = "too complex" if crowded else "poor signal"
    return Outcome(
        call,
        tuple(row[0] for row in rows),
        tuple(fits),
        tuple(notes),
        float(np.mean([fit.explained for fit in fits])),
        max(read.pursuit.gap for read in reads),
    )


def _is_clear(organism: Organism, crowded: bool) -> bool:
    if _is_listed(organism):
        return organism.fraction >= SMALLEST_KNOWN
    worth = sum(strain.worth for strain in organism.seen())
    return organism.fraction >= SMALLEST and (worth >= CLEAR_IN_A_CROWD or not crowded)


def _is_listed(organism: Organism) -> bool:
    strain = organism.seen()[0]
    return strain.dictionary is strain.panel


def _part(organisms: list[Organism], which: int, read: int, part: float) -> tuple | None:
    strain = organisms[which].strains[read]
    if strain is None:
        return None
    whole = sum(other.fraction for other in organisms if other.strains[read] is strain)
    return strain, part * organisms[which].fraction / max(whole, 1e-9)


def _doubted(member: Member, trust: float, named: float) -> Member:
    """What a fit leaves unexplained may have misled it, about names and about fractions."""
    return replace(
        member, confidence=member.confidence * trust, fraction_low=member.fraction_low * named
    )


def _disagree(organisms: list[Organism], reads: list[SolvedRead]) -> bool:
    for index, read in enumerate(reads):
        lacking = [
            organism.seen()[0].fraction
            for organism in organisms
            if organism.strains[index] is None and len(columns_in(organism.seen()[0], read)[1])
        ]
        if sum(lacking) >= DISAGREEMENT:
            return True
    return False
