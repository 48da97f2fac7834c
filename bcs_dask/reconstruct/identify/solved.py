"""Solves one read by the refined method, and judges how well that went."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.outcome import TRACE_BELOW
from bcs_dask.reconstruct.fit import adequacy
from bcs_dask.reconstruct.fit.layout import SHARP_BASES
from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.identify.strains import Strain, find_strains
from bcs_dask.reconstruct.readings.rivals import Reading, Readings
from bcs_dask.reconstruct.readings.strands import Strand
from bcs_dask.reconstruct.search.state import Search
from bcs_dask.reconstruct.signal.stretch import independence

NOISY_BELOW = 0.8  # of the signal explained
# Strains. Past the first number a read holds too little about each; from the second, a sequence
# that the fit leaves is likelier to be further members than anything else.
CROWD, SEVERAL = 14, 7
# The residual's ``independence``, which is 0.6 to 1 after a complete fit.
MOSTLY_SEQUENCE, SOME_SEQUENCE = 0.35, 0.5
# Evidence is divided by this when readings are weighed: two equally good fits differ by as much.
READING_DOUBT = 20.0

Trouble = Literal["too complex", "partial", "poor signal"]


class Unsolved(Exception):
    """A read that gives no members, with the ways in which it was read."""

    def __init__(self, strands: list[Strand]) -> None:
        self.strands = strands


@dataclass
class SolvedRead:
    """One read with its rival fits, the best first, and the strains in that one."""

    name: str
    readings: list[Reading]
    strains: list[Strain]

    @property
    def reading(self) -> Reading:
        return self.readings[0]

    @property
    def search(self) -> Search:
        return self.reading.search

    @property
    def mixture(self) -> Mixture:
        return self.search.mixture

    def trouble(self) -> Trouble | None:
        """Why the fit is incomplete, if it is."""
        mixture = self.mixture
        least = TRACE_BELOW / 2 * mixture.fractions.sum()
        count = sum(strain.fraction >= least for strain in self.strains)
        together, apart = independence(
            mixture.frame.instrument.unsharpened(mixture.residual)[:, mixture.frame.layout.inside]
        )
        noisiness = np.median(together) / np.median(apart)
        explained = adequacy.explained(mixture)
        if count >= CROWD or (count >= SEVERAL and noisiness < SOME_SEQUENCE):
            return "too complex"
        if noisiness < MOSTLY_SEQUENCE and explained < adequacy.COMPLETE:
            return "partial"
        return "poor signal" if explained < NOISY_BELOW else None

    def lost_bases(self) -> float:
        """How much of what looked like a sequence was left out, as nothing fitted it."""
        first, last = self.mixture.window
        end = min(self.reading.start + self.reading.strand.signal.bases, SHARP_BASES)
        return max(first - self.reading.start, end - last)

    def agreement(self, strain: Strain) -> float:
        """The chance of those readings that show this strain too."""
        evidence = np.array([reading.evidence for reading in self.readings])
        chances = np.exp((evidence - evidence.max()) / READING_DOUBT)
        species = strain.species()
        shown = [True, *(not species.isdisjoint(others) for others in self._rivals_species)]
        return float(chances[shown].sum() / chances.sum())

    @cached_property
    def _rivals_species(self) -> list[set[str]]:
        return [
            {name for strain in find_strains(rival.search) for name in strain.species()}
            for rival in self.readings[1:]
        ]


def solve_read(
    name: str, channels: np.ndarray, reference: Dictionary, panel: Dictionary | None = None
) -> SolvedRead:
    """Raises ``Unsolved`` if there is no signal, or if no reference fits it."""
    tried = Readings(channels, reference, panel)
    readings = tried.best()
    if not readings:
        raise Unsolved(tried.strands)
    return SolvedRead(name, readings, find_strains(readings[0].search))
