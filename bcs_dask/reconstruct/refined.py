"""The refined method for one sample: solve each read, join them, name what they show."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.naming.advice import notes_on_relatives
from bcs_dask.outcome import TRACE, TRACE_BELOW, Call, Member, Outcome
from bcs_dask.reconstruct.fit import adequacy
from bcs_dask.reconstruct.grading.rows import row_of
from bcs_dask.reconstruct.identify import advice, notes, traces
from bcs_dask.reconstruct.identify.joint import Organism, columns_in, join, share_out
from bcs_dask.reconstruct.identify.known import SMALLEST_KNOWN, known_rows
from bcs_dask.reconstruct.identify.panel import panel_of
from bcs_dask.reconstruct.identify.presence import presences, trust_in
from bcs_dask.reconstruct.identify.solved import SolvedRead
from bcs_dask.reconstruct.identify.unfitted import unfitted, with_sequence
from bcs_dask.reconstruct.readings.rivals import Readings
from bcs_dask.reconstruct.reads import Read
from bcs_dask.reconstruct.search import schedule

logger = logging.getLogger(__name__)

CLEAR_IN_A_CROWD = 700.0  # Nats. In too complex a community, weaker templates are blends of many.
DISAGREEMENT = 0.2  # Of a read's signal, from organisms that another read should show and lacks.
ERASED = 0.3  # Cleaning has been seen to leave 3 % of a member of 27 %.


def reconstruct_refined(reads: Sequence[Read], probes: Mapping[str, Dictionary]) -> Outcome:
    """The members of the sample that these reads come from.

    Parameters
    ----------
    reads
        One or more traces of one sample, each with its dictionary.
    probes
        Small dictionaries of the common primers, for advice on a trace that fits another.
    """
    tried = [Readings(read.channels, read.dictionary, panel_of(read)) for read in reads]
    fits = [readings.best() for readings in tried]
    schedule.compare_notes([readings[0].search for readings in fits if readings])
    solved, failed, said, better = [], [], [], {}
    for read, readings, best in zip(reads, tried, fits, strict=True):
        own = SolvedRead(read, best) if best else None
        primer = read.dictionary.primer
        if own and own.is_related:
            solved.append(own)
            remarks = notes.notes_on(own)
            if notes.starts_oddly(own) and primer.name in probes:
                better[read.name] = notes.better_primer(read, probes)
                remarks += [advice.other_primer(primer, p) for p in [better[read.name]] if p]
        else:
            other = notes.better_primer(read, probes) if with_sequence(readings.strands) else None
            why = advice.other_primer(primer, other) if other else advice.no_reference(primer)
            failed.append(unfitted(read.name, primer.name, readings.strands, why, read.kind))
            better[read.name], remarks = other, list(failed[-1].notes)
        said += [f"{read.name}: {note}" if len(reads) > 1 else note for note in remarks]
    if solved:
        outcome = _outcome(solved, reads[0])
        said += [advice.OTHER_READS] * bool(failed) + list(outcome.notes)
    else:
        outcome = max(failed, key=lambda outcome: (outcome.call == "no fit", len(outcome.sequence)))
        outcome = replace(outcome, reads=tuple(fit for own in failed for fit in own.reads))
    logger.debug("The call is %s, with %d members.", outcome.call, len(outcome.members))
    better_primers = {name: primer for name, primer in better.items() if primer}
    return replace(outcome, notes=tuple(said), better_primers=better_primers)


def _outcome(reads: list[SolvedRead], first: Read) -> Outcome:
    organisms = join(reads)
    troubles = [read.trouble for read in reads]
    crowded = all(trouble == "too complex" for trouble in troubles) and not first.known
    said = [advice.DISAGREE] if _disagree(organisms, reads) else []
    limit = min(map(_detection_limit, reads))
    limit = max(limit, TRACE_BELOW) if crowded else limit
    organisms = [o for o in organisms if _is_clear(o, crowded, first)] or organisms[:1]
    background = min(adequacy.background(read.mixture) for read in reads)
    named = (1 - background) * sum(organism.fraction for organism in organisms)
    share_out(organisms, reads)
    organisms.sort(key=lambda organism: -organism.fraction)
    trusts = [trust_in(read, bool(first.known)) for read in reads]
    chances = presences(organisms, reads, trusts)
    members = [row_of(*pair, reads) for pair in zip(organisms, chances, strict=True)]
    if all(troubles) or said:  # What a fit leaves unexplained may have misled it about fractions.
        members = [replace(member, fraction_low=member.fraction_low * named) for member in members]
    major = [member for member in members if TRACE not in member.flags]

    rows: list[tuple[Member, int | None, float]] = [(m, k, 1) for k, m in enumerate(members)]
    if first.known:
        listed = [organism.listed_as for organism in organisms]
        rows, known_notes = known_rows(members, listed, first.known, reads)
        strangers = [member for member, name in zip(members, listed, strict=True) if name is None]
        said += notes_on_relatives(strangers) + known_notes
    else:
        said += notes_on_relatives(members)
    fits = []
    for index, read in enumerate(reads):
        parts = [None if k is None else _part(organisms, k, index, part) for _, k, part in rows]
        fits.append(traces.fitted(read, parts))
    count = len(members if first.known else major)
    call: Call = "mixed" if count > 1 or "partial" in troubles else "pure"
    if crowded or all(trouble == "poor signal" for trouble in troubles):
        call = "too complex" if crowded else "poor signal"
    return Outcome(
        call,
        tuple(row[0] for row in rows),
        tuple(fits),
        tuple(said),
        float(np.mean([fit.explained for fit in fits])),
        max(read.mixture.trials.gap(read.mixture.fractions) for read in reads),
        detection_limit=limit,
    )


def _detection_limit(solved: SolvedRead) -> float:
    return max(adequacy.detection_limit(solved.mixture), ERASED * solved.read.is_cleaned)


def _is_clear(organism: Organism, crowded: bool, first: Read) -> bool:
    if organism.listed_as is not None:
        return organism.fraction >= SMALLEST_KNOWN
    if crowded:
        return sum(strain.worth for strain in organism.seen()) >= CLEAR_IN_A_CROWD
    # A member at the detection limit may be measured as half of it.
    return organism.fraction >= (TRACE_BELOW if first.known else adequacy.FAINTEST / 2)


def _part(organisms: list[Organism], which: int, read: int, part: float) -> tuple | None:
    strain = organisms[which].strains[read]
    if strain is None:
        return None
    whole = sum(other.fraction for other in organisms if other.strains[read] is strain)
    return strain, part * organisms[which].fraction / whole if whole else 0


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
