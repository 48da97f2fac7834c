"""Rival readings of a trace, by spacing, stretch, strand and offset, and the fit that chooses."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from bcs_dask.dictionary.arrays import READ_LENGTH, Dictionary
from bcs_dask.peaks.model import PeakModel
from bcs_dask.reconstruct.fit import adequacy
from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.search import schedule
from bcs_dask.reconstruct.search.branches import SCANNED, branches_of
from bcs_dask.reconstruct.search.evidence import REACH
from bcs_dask.reconstruct.search.offset import ANY_START, RIVAL, USUAL_STARTS, Scan, Scanner
from bcs_dask.reconstruct.search.pursuit import Pursuit
from bcs_dask.reconstruct.signal.calls import Calls, evened, mirror_evidence
from bcs_dask.reconstruct.signal.conditioning import Signal, rival_signals

MOST_SIGNALS = 6
MOST_FITS = 6
SCOUTS = 32  # diverse references that are tried at every offset, and as many like the base calls
SEEDS = 4  # references like plain base calls, with which the fit begins
CALLED = 0.5  # the share of their words that such a reference has: it is then 92 % identical
USUALLY_FORWARD = 2.0  # nats against a mirrored file, before it is seen


@dataclass(frozen=True, eq=False)
class Strand:
    """A signal in one direction, with its base calls and the nats that speak for that direction."""

    signal: Signal
    calls: Calls
    nats: float
    context: float  # how far the heights and spacings of its peaks follow its bases, in nats

    @cached_property
    def readable(self) -> Calls:
        return self.calls.readable()


def strands_of(channels: np.ndarray, model: PeakModel) -> Iterator[tuple[Strand, Strand]]:
    """Each rival signal in both directions, the likelier first."""
    for signal, calls in map(evened, islice(rival_signals(channels), MOST_SIGNALS)):
        mirrored = mirror_evidence(calls, model)
        nats = mirrored - USUALLY_FORWARD
        forward = Strand(signal, calls, min(-nats, 0), -mirrored)
        backward = Strand(signal.mirror(), calls.mirror(signal.bases), min(nats, 0), mirrored)
        yield (backward, forward) if nats > 0 else (forward, backward)


@dataclass(frozen=True, eq=False)
class Reading:
    """One guess at how the file lies on the gene, and the fit that follows from it."""

    strand: Strand
    scan: Scan
    offset: float
    pursuit: Pursuit

    @property
    def evidence(self) -> float:
        return adequacy.evidence(self.pursuit.mixture)


class Readings:
    """Tries readings, the likeliest first, until one leaves nothing for another to explain."""

    def __init__(
        self, channels: np.ndarray, reference: Dictionary, panel: Dictionary | None = None
    ) -> None:
        self._reference, self._panel = reference, panel
        self._strands = strands_of(channels, reference.model)
        self.strands: list[Strand] = []  # those that were looked at
        self._drafts: list[Reading] = []

    def best(self) -> list[Reading]:
        """The finished fits that are in contention, best first. None if no reference fits."""
        for strand, scan, seeds in self._scans():
            for offset in scan.rivals:
                if self._is_worth_a_fit(strand, scan, offset):
                    sources = self._reference, self._panel
                    self._drafts.append(draft(strand, scan, offset, *sources, seeds))
                    if adequacy.is_complete(self._drafts[-1].pursuit.mixture):
                        return finished(self._drafts)
        return finished(self._drafts)

    def _is_worth_a_fit(self, strand: Strand, scan: Scan, offset: float) -> bool:
        """The better a draft fits, the nearer a rival's score must come to that draft's."""
        for other in self._drafts:
            fitted = adequacy.explained_within(other.pursuit.mixture)
            needed = np.interp(fitted, (adequacy.BY_CHANCE, adequacy.COMPLETE), (RIVAL, 1))
            if other.strand is strand and abs(other.offset - offset) <= REACH / 2:
                return False
            if other.evidence > 0 and scan.rivals[offset] < needed * other.scan.contrast:
                return False
        return len(self._drafts) < MOST_FITS

    def _scans(self) -> Iterator[tuple[Strand, Scan, np.ndarray | None]]:
        """Each with the references that a fit may begin with, if the base calls give any."""
        reference = self._reference
        clades = branches_of(reference).clades[:SCANNED]
        for number, strands in enumerate(self._strands):
            self.strands += strands
            for strand in strands:
                scanner = Scanner(strand.signal, reference)
                if len(seeds := _seeds_for(strand, reference)):
                    yield strand, scanner.scan(reference, seeds, ANY_START), seeds
                scouts = scouts_for(strand, reference)
                likeliest = number == 0 and strand is strands[0]
                if likeliest:
                    yield strand, scanner.scan(reference, scouts, USUAL_STARTS), None
                if self._panel is not None:
                    members = branches_of(self._panel).clades
                    yield strand, scanner.scan(self._panel, members, ANY_START), None
                wide = scanner.scan(reference, scouts, ANY_START)
                if wide.rivals:
                    around = round(next(iter(wide.rivals)) + strand.signal.lead_in)
                    yield strand, wide, None
                    if any(other.strand is strand for other in self._drafts):
                        yield strand, scanner.scan(reference, clades, _near(around)), None
                elif likeliest:
                    yield strand, scanner.scan(reference, clades, USUAL_STARTS), None


def _near(start: int) -> tuple[int, int]:
    latest = max(start + 3 * REACH, USUAL_STARTS[1] - 4 * REACH)
    return latest - 8 * REACH, latest


def scouts_for(strand: Strand, dictionary: Dictionary) -> np.ndarray:
    branches, calls = branches_of(dictionary), strand.calls.bases[:READ_LENGTH]
    return np.union1d(branches.clades[:SCOUTS], branches.like(np.ascontiguousarray(calls), SCOUTS))


def _seeds_for(strand: Strand, dictionary: Dictionary) -> np.ndarray:
    calls = np.ascontiguousarray(strand.readable.bases[:READ_LENGTH])
    if not len(calls):
        return np.zeros(0, np.int64)
    columns, shared = branches_of(dictionary).likest(calls)
    return columns[shared >= CALLED][:SEEDS]


def draft(
    strand: Strand,
    scan: Scan,
    offset: float,
    reference: Dictionary,
    panel: Dictionary | None = None,
    seeds: np.ndarray | None = None,
) -> Reading:
    pursuit = Pursuit(Mixture(strand.signal, offset), reference, panel)
    schedule.grow(pursuit, seeds if panel is None else None)
    return Reading(strand, scan, offset, pursuit)


def finished(drafts: list[Reading]) -> list[Reading]:
    """Finish the drafts that could still win."""
    best = max((reading.evidence for reading in drafts), default=0)
    contenders = [r for r in drafts if r.evidence > max(adequacy.CONTENTION * best, 0)]
    for reading in contenders:
        schedule.finish(reading.pursuit)
    return sorted(contenders, key=lambda reading: -reading.evidence)
