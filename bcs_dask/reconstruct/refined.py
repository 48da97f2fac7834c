"""The refined method for one sample: solve each read, join them, name what they show."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.naming.advice import notes_on_relatives
from bcs_dask.outcome import TRACE, TRACE_BELOW, Call, Member, Outcome
from bcs_dask.reconstruct.fit import adequacy
from bcs_dask.reconstruct.grading.rows import row_of
from bcs_dask.reconstruct.identify import advice, traces
from bcs_dask.reconstruct.identify.joint import Organism, columns_in, join, share_out
from bcs_dask.reconstruct.identify.known import SMALLEST_KNOWN, known_rows, panel_of
from bcs_dask.reconstruct.identify.presence import presences, trust_in
from bcs_dask.reconstruct.identify.solved import SolvedRead, Unsolved, solve_read
from bcs_dask.reconstruct.identify.unfitted import unfitted, with_sequence
from bcs_dask.reconstruct.readings.offset import USUAL_STARTS
from bcs_dask.reconstruct.readings.primers import weigh_primers
from bcs_dask.reconstruct.reads import Read

SMALLEST = 0.005  # a member of 1 % may be measured as this
CLEAR_IN_A_CROWD = 1000.0  # nats; in too complex a community, weaker templates are blends of many
BACKGROUND = 0.2  # of the signal's area; the noise of a good read makes less
LOST_BASES = 160  # more than dye blobs and a ragged start take from a good read
DISAGREEMENT = 0.2  # of a read's signal, from organisms that another read should show and lacks
CLEARLY_BETTER = 3.0  # nats, for another primer than the stated one


def reconstruct_refined(reads: Sequence[Read], probes: Mapping[str, Dictionary]) -> Outcome:
    solved, failed, notes = [], [], []
    for read in reads:
        try:
            solved.append(solve_read(read.name, read.channels, read.dictionary, panel_of(read)))
        except Unsolved as failure:
            primer = read.dictionary.primer
            why = with_sequence(failure.strands) and _other_primer(read, probes)
            why = why or advice.no_reference(primer)
            failed.append(unfitted(read.name, primer.name, failure.strands, why))
            own = list(failed[-1].notes)
        else:
            own = _read_notes(solved[-1], read, probes)
        notes += [f"{read.name}: {note}" if len(reads) > 1 else note for note in own]
    if not solved:
        best = max(failed, key=lambda outcome: (outcome.call == "no fit", len(outcome.sequence)))
        return replace(best, notes=tuple(notes), reads=tuple(r for o in failed for r in o.reads))
    if failed:
        notes.append(advice.OTHER_READS)
    outcome = _outcome(solved, reads[0])
    return replace(outcome, notes=(*notes, *outcome.notes))


def _other_primer(read: Read, probes: Mapping[str, Dictionary]) -> str | None:
    """Advice, if the trace fits another primer and not its own."""
    nats, stated = weigh_primers(read.channels, probes), read.dictionary.primer
    best = max(nats, key=nats.__getitem__, default=None)
    if best is None or nats.get(stated.name, -np.inf) > nats[best] - CLEARLY_BETTER:
        return None
    return advice.other_primer(stated, best)


def _read_notes(solved: SolvedRead, read: Read, probes: Mapping[str, Dictionary]) -> list[str]:
    trouble, notes = solved.trouble(), []
    if trouble:
        notes.append(advice.incomplete(trouble, adequacy.explained(solved.mixture)))
    elif adequacy.background(solved.mixture) > BACKGROUND:
        notes.append(advice.background(adequacy.background(solved.mixture)))
    if solved.lost_bases() > LOST_BASES:
        notes.append(advice.shortened(solved.mixture.window))
    odd = (
        solved.reading.strand.nats or not USUAL_STARTS[0] <= solved.reading.start <= USUAL_STARTS[1]
    )
    if odd and read.dictionary.primer.name in probes and (note := _other_primer(read, probes)):
        notes.append(note)
    return notes


def _outcome(reads: list[SolvedRead], first: Read) -> Outcome:
    organisms = join(reads)
    troubles = [read.trouble() for read in reads]
    crowded = all(trouble == "too complex" for trouble in troubles) and not first.known
    notes = [advice.DISAGREE] if _disagree(organisms, reads) else []
    limit = min(adequacy.detection_limit(read.mixture) for read in reads)
    limit = max(limit, TRACE_BELOW) if crowded else limit
    organisms = [o for o in organisms if _is_clear(o, crowded, first)] or organisms[:1]
    background = min(adequacy.background(read.mixture) for read in reads)
    named = (1 - background) * sum(organism.fraction for organism in organisms)
    share_out(organisms, reads)
    organisms.sort(key=lambda organism: -organism.fraction)
    trusts = [trust_in(read, bool(first.known)) for read in reads]
    chances = presences(organisms, reads, trusts)
    members = [row_of(*pair, reads) for pair in zip(organisms, chances, strict=True)]
    if all(troubles) or notes:  # What a fit leaves unexplained may have misled it about fractions.
        members = [replace(member, fraction_low=member.fraction_low * named) for member in members]
    major = [member for member in members if TRACE not in member.flags]
    notes += notes_on_relatives(members)

    rows: list[tuple[Member, int | None, float]] = [(m, k, 1) for k, m in enumerate(members)]
    if first.known:
        listed = [_is_listed(organism) for organism in organisms]
        rows, known_notes = known_rows(members, listed, first.known, reads)
        notes += known_notes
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
        tuple(notes),
        float(np.mean([fit.explained for fit in fits])),
        max(read.mixture.trials.gap(read.mixture.fractions) for read in reads),
        detection_limit=limit,
    )


def _is_clear(organism: Organism, crowded: bool, first: Read) -> bool:
    if _is_listed(organism):
        return organism.fraction >= SMALLEST_KNOWN
    if crowded:
        worth = sum(strain.worth for strain in organism.seen())
        return worth >= CLEAR_IN_A_CROWD
    return organism.fraction >= (TRACE_BELOW if first.known else SMALLEST)


def _is_listed(organism: Organism) -> bool:
    strain = organism.seen()[0]
    return strain.dictionary is strain.panel


def _part(organisms: list[Organism], which: int, read: int, part: float) -> tuple | None:
    strain = organisms[which].strains[read]
    if strain is None:
        return None
    whole = sum(other.fraction for other in organisms if other.strains[read] is strain)
    return strain, part * organisms[which].fraction / max(whole, 1e-9)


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
