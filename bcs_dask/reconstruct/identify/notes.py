"""What one solved read has to tell the user: what is wrong with it, and what to do next."""

from collections.abc import Mapping

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.reconstruct.fit import adequacy
from bcs_dask.reconstruct.identify import advice
from bcs_dask.reconstruct.identify.solved import SolvedRead
from bcs_dask.reconstruct.readings.offset import USUAL_STARTS
from bcs_dask.reconstruct.readings.primers import weigh_primers
from bcs_dask.reconstruct.readings.rivals import Readings
from bcs_dask.reconstruct.reads import Read
from bcs_dask.reconstruct.signal.conditioning import LEAST_BASES, SHARP_BASES

BACKGROUND = 0.2  # Of the signal's area. The noise of a good read makes less.
LOST_BASES = 120  # More than dye blobs and a ragged start take from a good read.
CLEARLY_BETTER = 3.0  # Nats, for another primer than the one that was tried.
OUT_OF_STEP = 0.2  # A sequence with an indel and this share is more than one gene copy in five.


def notes_on(solved: SolvedRead) -> list[str]:
    """On a fit that is incomplete, short, or of a signal that may hide members."""
    trouble, mixture, notes = solved.trouble, solved.mixture, []
    if trouble:
        notes.append(advice.incomplete(trouble, adequacy.explained(mixture)))
    elif adequacy.background(mixture) > BACKGROUND:
        notes.append(advice.background(adequacy.background(mixture)))
    if solved.lost_bases() > LOST_BASES:
        notes.append(advice.shortened(mixture.window))
    if solved.read.is_cleaned:
        notes.append(advice.CLEANED)
    for strain in solved.strains:
        for member in strain.members[1:]:
            share = float(mixture.shares[member])
            if share >= OUT_OF_STEP and (place := _parting(solved, strain.members[0], member)):
                notes.append(advice.out_of_step(place, share))
                return notes
    return notes


def _parting(solved: SolvedRead, one: int, other: int) -> float | None:
    """Where two templates of one strain part for good, if that is within the read."""
    mixture = solved.mixture
    ours, theirs = mixture.templates[one], mixture.templates[other]
    read = mixture.read_part(ours)
    places = ours.positions[read]
    beside = np.rint(np.interp(places, theirs.positions, np.arange(len(theirs.bases)))).astype(int)
    # In step, nearly all bases agree. Out of step, about one in three does.
    place = float(places[np.cumsum((ours.bases[read] == theirs.bases[beside]) - 2 / 3).argmax()])
    return (
        place
        if mixture.window[0] < place < min(mixture.window[1], SHARP_BASES) - LEAST_BASES
        else None
    )


def starts_oddly(solved: SolvedRead) -> bool:
    """Whether it is mirrored or starts far from its primer, as a read from another primer would."""
    reading = solved.reading
    return bool(reading.strand.nats) or not USUAL_STARTS[0] <= reading.start <= USUAL_STARTS[1]


def better_primer(read: Read, probes: Mapping[str, Dictionary]) -> str | None:
    """Another primer that the trace speaks for, and from which it really can be fitted."""
    if not read.dictionary.primer.sequence:
        return None
    nats = weigh_primers(read.channels, probes)
    best = max(nats, key=nats.__getitem__, default=None)
    if best is None or nats.get(read.dictionary.primer.name, -np.inf) > nats[best] - CLEARLY_BETTER:
        return None
    return best if Readings(read.channels, probes[best]).best() else None
