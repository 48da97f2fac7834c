"""Rival readings of a trace, by spacing, stretch, strand and offset, and the fit that chooses."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.reconstruct.branches import branches_of
from bcs_dask.reconstruct.fit import adequacy, refit
from bcs_dask.reconstruct.fit.layout import FIRST_BASE, Layout
from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.readings.called import called_mixture
from bcs_dask.reconstruct.readings.offset import ANY_START, RIVAL, USUAL_STARTS, Scan, Scanner
from bcs_dask.reconstruct.readings.strands import SCOUTS, Strand, scouts_for, strands_of
from bcs_dask.reconstruct.search import schedule
from bcs_dask.reconstruct.search.evidence import REACH
from bcs_dask.reconstruct.search.state import Search
from bcs_dask.reconstruct.search.window import LONG_END
from bcs_dask.reconstruct.signal.conditioning import SHARP_BASES

logger = logging.getLogger(__name__)

MOST_FITS = 6  # Readings of one trace, as each costs as much as the first.
CONTENTION = 0.85  # The share of the best evidence from which a draft may yet overtake it.
PLAIN = 2.0  # times a clear offset's score. Fungal spacers of the wrong length reach 1.7.
SEEDS = 4  # references like plain base calls, with which the fit begins
CLOSE, NEAR = 0.6, 0.85  # shares of their words in a reference that is 94 and 98 % identical
KINDRED = 100  # words. Another gene shares 40 with some reference, and an unknown phylum 200.
HALF, MOSTLY = 0.5, 0.7  # of the usable stretch: for calls to be fitted, and to end the search


@dataclass(frozen=True, eq=False)
class Reading:
    """One guess at how the file lies on the gene, and the fit that follows from it."""

    strand: Strand
    scan: Scan
    offset: float
    search: Search
    is_called: bool = False  # whether the fit began with the base calls, and not a reference

    @property
    def start(self) -> float:
        """Where the usable signal begins, in bases from the primer's 5' end."""
        return self.offset + self.strand.signal.lead_in

    def covers(self, share: float) -> bool:
        """Whether so much of the usable stretch is fitted. Base calls may stand for only a part."""
        room = min(self.strand.signal.bases, SHARP_BASES - max(self.start, FIRST_BASE))
        return not self.is_called or bool(np.ptp(self.search.mixture.window) >= share * room)

    def __str__(self) -> str:
        signal, mixture = self.strand.signal, self.search.mixture
        return (
            f"The {'mirrored ' * signal.mirrored}reading of {signal.bases:.0f} bases from base "
            f"{self.start:.0f} explains {adequacy.explained(mixture):.1%}, with an evidence of "
            f"{self.evidence:.0f}: {mixture}"
        )

    @property
    def evidence(self) -> float:
        return adequacy.evidence(self.search.mixture)


class Readings:
    """Tries readings, the likeliest first, until one leaves nothing for another to explain."""

    def __init__(
        self, channels: np.ndarray, reference: Dictionary, panel: Dictionary | None = None
    ) -> None:
        self._reference, self._panel = reference, panel
        self._strands = strands_of(channels, reference.model)
        self.strands: list[Strand] = []  # those that were looked at
        self._drafts: list[Reading] = []
        self._scanner: Scanner  # of the latest strand

    def best(self) -> list[Reading]:
        """The finished fits that are in contention, best first. None if no reference fits."""
        for reading in self._new_drafts():
            news = [reading] if self._drafts else [reading, *self._from_common_clades(reading)]
            self._drafts += news
            for new in news:
                logger.debug("%s", new)
            if any(r.covers(MOSTLY) and adequacy.is_complete(r.search.mixture) for r in news):
                break
        return finished(self._drafts)

    def _new_drafts(self) -> Iterator[Reading]:
        for number, strands in enumerate(self._strands):
            self.strands += strands
            for strand in strands:
                scanner = self._scanner = Scanner(strand.signal, self._reference)
                yield from self._from_calls(strand, scanner)
                for scan in self._scans(strand, scanner, number == 0 and strand is strands[0]):
                    yield from self._from_scan(strand, scan)

    def _from_common_clades(self, first: Reading) -> Iterator[Reading]:
        """A record that starts in the wrong place may fit one member best, and hide the rest."""
        common = branches_of(self._reference).clades[:SCOUTS]
        scan = self._scanner.scan(self._reference, common, USUAL_STARTS)
        offset = next(iter(scan.rivals), first.offset)
        if abs(offset - first.offset) > REACH and scan.contrast > PLAIN * self._scanner.clear:
            yield draft(first.strand, scan, offset, self._reference, self._panel)

    def _from_calls(self, strand: Strand, scanner: Scanner) -> Iterator[Reading]:
        """Begins with the references that are like the base calls; then with the calls alone."""
        calls, reference = strand.readable, self._reference
        if not len(calls.bases):
            return
        long = len(calls.bases) >= HALF * min(strand.signal.bases, SHARP_BASES)
        bases = np.ascontiguousarray(calls.bases[:SHARP_BASES])
        columns, shares = branches_of(reference).likest(bases, thorough=long)
        if shares.max(initial=0) < min(CLOSE, KINDRED / len(bases)):
            return
        scan = scanner.scan(reference, columns[:SEEDS], ANY_START)
        if shares[0] >= CLOSE:
            yield from self._from_scan(strand, scan, columns[:SEEDS])
        if long and shares[0] < NEAR and self._panel is None:
            mixture = called_mixture(strand.signal, calls, reference, int(columns[0]))
            offset, search = float(mixture.frame.layout.offsets[0]), Search(mixture, reference)
            schedule.grow(search)
            mixture = search.mixture
            # References that have taken the calls' place reach further than those.
            if all(template.origin for template in mixture.templates):
                search.reframe("The window", refit.relaid(mixture, mixture.frame.layout.widened()))
            yield Reading(strand, scan, offset, search, is_called=True)

    def _from_scan(
        self, strand: Strand, scan: Scan, seeds: np.ndarray | None = None
    ) -> Iterator[Reading]:
        for offset in scan.rivals:
            if self._is_worth_a_fit(strand, scan, offset):
                yield draft(strand, scan, offset, self._reference, self._panel, seeds)

    def _is_worth_a_fit(self, strand: Strand, scan: Scan, offset: float) -> bool:
        """The better a draft fits, the nearer a rival's score must come to that draft's."""
        for other in (other for other in self._drafts if not other.is_called):
            fitted = adequacy.explained_within(other.search.mixture)
            needed = np.interp(fitted, (adequacy.BY_CHANCE, adequacy.COMPLETE), (RIVAL, 1))
            if other.strand is strand and abs(other.offset - offset) <= REACH / 2:
                return False
            if other.evidence > 0 and scan.rivals[offset] < needed * other.scan.contrast:
                return False
        return len(self._drafts) < MOST_FITS

    def _scans(self, strand: Strand, scanner: Scanner, likeliest: bool) -> Iterator[Scan]:
        reference, scouts = self._reference, scouts_for(strand, self._reference)
        clades = branches_of(reference).outline
        if likeliest:
            yield scanner.scan(reference, scouts, USUAL_STARTS)
        if self._panel is not None:
            yield scanner.scan(self._panel, branches_of(self._panel).clades, ANY_START)
        wide = scanner.scan(reference, scouts, ANY_START)
        if wide.rivals:
            yield wide
            if any(other.strand is strand for other in self._drafts):
                around = round(next(iter(wide.rivals)) + strand.signal.lead_in)
                yield scanner.scan(reference, clades, _near(around))
        elif likeliest:
            yield scanner.scan(reference, clades, USUAL_STARTS)


def _near(start: int) -> tuple[int, int]:
    latest = max(start + 3 * REACH, USUAL_STARTS[1] - 4 * REACH)
    return latest - 8 * REACH, latest


def draft(
    strand: Strand,
    scan: Scan,
    offset: float,
    reference: Dictionary,
    panel: Dictionary | None = None,
    seeds: np.ndarray | None = None,
) -> Reading:
    layout = Layout.of(strand.signal, offset, min(reference.bases.shape[1], SHARP_BASES))
    search = Search(Mixture.empty(layout, panel), reference)
    schedule.grow(search, seeds if panel is None else None)
    return Reading(strand, scan, offset, search)


def finished(drafts: list[Reading]) -> list[Reading]:
    """Finish the drafts that could still win."""
    best = max((reading.evidence for reading in drafts), default=0)
    distinct: dict[frozenset, Reading] = {}
    for reading in sorted(drafts, key=lambda reading: -reading.evidence):
        columns = frozenset(t.reference for t in reading.search.mixture.templates)
        distinct.setdefault(columns, reading)
    contenders = [r for r in distinct.values() if r.evidence > max(CONTENTION * best, 0)]
    # A draft that stops short may lead only because it leaves out a mixture that begins mid-read.
    longest = max(drafts, key=lambda r: r.search.mixture.window[1], default=None)
    reached = max((r.search.mixture.window[1] for r in contenders), default=np.inf)
    if longest and longest.evidence > 0 and longest.search.mixture.window[1] > reached + LONG_END:
        contenders.append(longest)
    for reading in contenders:
        schedule.finish(reading.search)
        logger.debug("Finished. %s", reading)
    return sorted(contenders, key=lambda reading: -reading.evidence)
