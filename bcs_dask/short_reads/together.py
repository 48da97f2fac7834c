"""One answer for a sample that has both traces and short reads.

Each kind is evidence on the same fractions, and is weighed by its error. The reads give the rows,
and a trace can settle their ties, as it covers more of the gene.
"""

from dataclasses import replace

import numpy as np

from bcs_dask.alignment import distance
from bcs_dask.naming.member import named, stretches_of
from bcs_dask.naming.without_sequence import HOLDS, labelled
from bcs_dask.outcome import NINETY, Member, Outcome, Peaks, ReadFit, joint_call
from bcs_dask.short_reads.genes import Genes
from bcs_dask.short_reads.sample import call_of
from bcs_dask.variants.assembly import overlapped, with_gaps
from bcs_dask.variants.graded import Graded

BIAS = 0.15  # of f × (1 − f): how far two PCRs of one sample differ, beyond either's own error
CLEAR = 0.1  # a member of this fraction shows in both kinds
APART = 3.0  # standard errors, for two fractions to disagree
PROBE, PROBE_EDITS = 80, 1  # bases of a variant that are looked for in a trace's sequence
CHECK = "Check that both come from the same tube, and that each primer binds all members."


def join_outcomes(traces: Outcome, reads: Outcome, genes: Genes | None) -> Outcome:
    """``genes`` is the reference that the reads were solved with, if they could be read."""
    if not (genes and traces.members and reads.members):
        return _from_one(traces, reads)
    partners = np.array([_partner(member, traces.members) for member in reads.members])
    members, leaders = list(reads.members), []
    faint = sum(
        m.fraction for m, p in zip(members, partners, strict=True) if p < 0 and m.fraction < CLEAR
    )
    odd = [
        f"only the reads show {labelled(m).label} ({m.fraction:.0%})"
        for m, p in zip(members, partners, strict=True)
        if p < 0 and m.fraction >= CLEAR
    ]
    for index, traced in enumerate(traces.members):
        rows = np.flatnonzero(partners == index).tolist()
        if not rows:
            leaders.append(len(members))
            members.append(replace(traced, fraction=traced.fraction / 2, fraction_low=0.0))
            if traced.fraction >= CLEAR:
                odd.append(f"only the traces show {labelled(traced).label} ({traced.fraction:.0%})")
            continue
        leaders.append(rows[0])
        counted = sum(members[row].fraction for row in rows)
        # A trace's fractions are shares of the members that are not too faint for it.
        seen = traced.fraction * (1 - faint)
        errors = np.array([np.hypot.reduce([_error(members[row]) for row in rows]), _error(traced)])
        errors = np.hypot(errors, BIAS * counted * (1 - counted)) + 1e-6
        if abs(seen - counted) > max(APART * np.hypot(*errors), CLEAR):
            label = labelled(members[rows[0]]).label
            odd.append(f"{label} is {seen:.0%} by traces and {counted:.0%} by reads")
        joint = np.average([counted, seen], weights=errors**-2)
        for row in rows:
            member = _named_by_both(_scaled(members[row], joint / counted), traced, genes)
            # The interval reaches towards either kind's own answer.
            ends = [member.fraction * value / joint for value in (counted, seen)]
            low, high = min(member.fraction_low, *ends), max(member.fraction_high, *ends)
            members[row] = replace(member, fraction_low=low, fraction_high=min(high, 1.0))
    total = sum(member.fraction for member in members)
    order = sorted(range(len(members)), key=lambda row: -members[row].fraction)
    joined = tuple(_scaled(members[row], 1 / total) for row in order)
    places = [order.index(row) for row in leaders]
    disagree = [f"The traces and the short reads disagree: {'; '.join(odd)}. {CHECK}"] * bool(odd)
    return replace(
        reads,
        call=call_of(joined),
        members=joined,
        reads=tuple(_for_members(fit, places, len(joined)) for fit in traces.reads),
        notes=(*traces.notes, *reads.notes, *disagree),
    )


def _from_one(traces: Outcome, reads: Outcome) -> Outcome:
    notes = (*traces.notes, *reads.notes)
    if reads.members:
        fits = tuple(_for_members(fit, [], len(reads.members)) for fit in traces.reads)
        return replace(reads, reads=fits, notes=(*notes, "The result rests on the short reads."))
    rests = ("The result rests on the traces.",) * bool(traces.members)
    call = traces.call if traces.members else joint_call([traces.call, reads.call])
    return replace(traces, call=call, notes=(*notes, *rests), short_reads=reads.short_reads)


def _partner(member: Member, traced: tuple[Member, ...]) -> int:
    """The member of the traces that is the same organism, or -1."""

    def likeness(other: Member) -> tuple[bool, ...]:
        ours, theirs = _species(member), _species(other)
        return (
            member.species == other.species,
            not set(ours).isdisjoint(theirs),
            _overlap(member.sequence.upper(), other.sequence.upper()),
            bool(member.genus) and member.genus == other.genus,
        )

    best = max(range(len(traced)), key=lambda index: likeness(traced[index]))
    return best if any(likeness(traced[best])) else -1


def _overlap(ours: str, theirs: str) -> bool:
    """Whether the stretches that the two have in common are alike."""
    probes = [ours[start : start + PROBE] for start in range(0, len(ours) - PROBE + 1, PROBE)]
    edits = [
        distance(p.encode(), theirs.encode(), "infix", limit=PROBE // 4) for p in probes if theirs
    ]
    shared = [count for count in edits if count <= PROBE // 4]
    return len(shared) > 1 and sum(shared) <= PROBE_EDITS * len(shared)


def _species(member: Member) -> list[str]:
    return [member.species, *member.alternatives]


def _named_by_both(member: Member, traced: Member, genes: Genes) -> Member:
    """A trace that is surely of the same organism adds its bases. A known member keeps its name."""
    is_same = traced.presence >= HOLDS and not set(_species(member)).isdisjoint(_species(traced))
    if not (is_same and member.label and traced.label):
        return member
    both = with_gaps(overlapped([Graded.of(member), Graded.of(traced)]))
    return named(both.given_to(member), stretches_of(both.letters, genes.for_naming))


def _error(member: Member) -> float:
    error = (member.fraction_high - member.fraction_low) / (2 * NINETY)
    return CLEAR if np.isnan(error) else error


def _scaled(member: Member, factor: float) -> Member:
    return replace(
        member,
        fraction=min(float(member.fraction * factor), 1.0),
        fraction_low=min(float(member.fraction_low * factor), 1.0),
        fraction_high=min(float(member.fraction_high * factor), 1.0),
    )


def _for_members(fit: ReadFit, places: list[int], count: int) -> ReadFit:
    """The fit with each of its members at its place among all."""
    shares = np.zeros((count, *fit.shares.shape[1:]), np.float32)
    shares[places] = fit.shares
    peaks = [Peaks(np.zeros(0, np.float32), "", np.zeros(0, bool))] * count
    for place, own in zip(places, fit.peaks, strict=False):
        peaks[place] = own
    return replace(fit, shares=shares, peaks=tuple(peaks) if fit.peaks else ())
