"""One read with its finished fits, and how well they went."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.filters import running_mean
from bcs_dask.outcome import TRACE_BELOW
from bcs_dask.reconstruct.fit import adequacy
from bcs_dask.reconstruct.fit.layout import FIRST_BASE, RAGGED_END
from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.identify.certainty import RIVAL_DOUBT
from bcs_dask.reconstruct.identify.strains import Strain, find_strains
from bcs_dask.reconstruct.kernels.grid import PIECE, STEPS
from bcs_dask.reconstruct.readings.rivals import Reading, Readings
from bcs_dask.reconstruct.reads import Read
from bcs_dask.reconstruct.search.families import CROWD
from bcs_dask.reconstruct.search.state import Search
from bcs_dask.reconstruct.signal.conditioning import SHARP_BASES
from bcs_dask.reconstruct.signal.stretch import independence
from bcs_dask.reference.letters import to_letters
from bcs_dask.variants.trimming import facing_sites

STRONG = 0.5  # Of the level of the fitted signal. The noise after a product seldom reaches it.
NOISY_BELOW = 0.85  # Of the signal explained. A fit that explains less may be missing members.
TOO_MANY = 2 * CROWD  # Strains. With so many, a read holds too little about each.
# The residual's ``independence``, which is 0.6 to 1 after a complete fit.
MOSTLY_SEQUENCE, SOME_SEQUENCE = 0.35, 0.5
UNRELATED = 0.4  # The share of differing bases. Any two sequences can be aligned at little more.

Trouble = Literal["too complex", "partial", "poor signal"]


@dataclass(eq=False)
class SolvedRead:
    """A read with its rival fits, the best first."""

    read: Read
    readings: list[Reading]

    @property
    def reading(self) -> Reading:
        return self.readings[0]

    @property
    def search(self) -> Search:
        return self.reading.search

    @property
    def mixture(self) -> Mixture:
        return self.search.mixture

    @cached_property
    def strains(self) -> list[Strain]:
        """Those of the best fit, largest first."""
        return find_strains(self.search)

    @property
    def is_related(self) -> bool:
        """Whether its main sequence is like some record by more than chance."""
        if not self.strains or not self.strains[0].is_far:
            return bool(self.strains)
        main, lengths = self.strains[0], self.strains[0].dictionary.lengths
        edits = (main.edits_to(column, (0, lengths[column])) for column in main.best_columns())
        return any(own.total < UNRELATED * own.bases for own in edits)

    @cached_property
    def trouble(self) -> Trouble | None:
        """Why the fit is incomplete, if it is."""
        mixture, frame = self.mixture, self.mixture.frame
        least = TRACE_BELOW / 2 * mixture.fractions.sum()
        count = sum(strain.fraction >= least for strain in self.strains)
        residual = frame.instrument.unsharpened(mixture.residual)[:, frame.layout.inside]
        together, apart = independence(residual)
        noisiness = np.median(together) / np.median(apart)
        explained = adequacy.explained(mixture)
        # Among several, a sequence that the fit leaves is likelier to be more members than not.
        several = CROWD if explained >= NOISY_BELOW else CROWD // 2 + 1
        if count >= TOO_MANY or (count >= several and noisiness < SOME_SEQUENCE):
            return "too complex"
        if noisiness < MOSTLY_SEQUENCE and explained < adequacy.COMPLETE:
            return "partial"
        return "poor signal" if explained < NOISY_BELOW else None

    def lost_bases(self) -> float:
        """How much strong signal is left unfitted before the window or after it, in bases.

        What follows the end of the PCR product does not count, however loud it is.
        """
        layout, (first, last) = self.mixture.frame.layout, self.mixture.window
        places = np.arange(FIRST_BASE, SHARP_BASES, 1 / STEPS)
        scans = layout.signal.scan_of(places - np.interp(places, layout.axis, layout.offsets))
        is_weak = running_mean(layout.signal.at(scans).sum(axis=0), PIECE) < STRONG
        before = first - places[is_weak & (places < first)].max(initial=FIRST_BASE)
        after = places[is_weak & (places > last)].min(initial=SHARP_BASES) - last
        return before if after < before or self._reaches_its_end() else after

    def _reaches_its_end(self) -> bool:
        """Whether the window ends where the main sequence does, or at a facing primer's site."""
        strain = self.strains[0]
        first, last = strain.read.stop - RAGGED_END, strain.read.stop + 3 * RAGGED_END
        letters = to_letters(strain.template.bases[max(first, 0) : last]).decode()
        primer = strain.dictionary.primer
        return len(letters) < 3 * RAGGED_END or bool(facing_sites(letters, primer))

    def agreement(self, strain: Strain) -> float:
        """The chance of those rival readings and combinations that show this strain too."""
        evidence = np.array([reading.evidence for reading in self.readings])
        chances = np.exp((evidence - evidence.max()) / RIVAL_DOUBT)
        species = strain.species()
        shown = [True, *(not species.isdisjoint(others) for others in self._rivals_species)]
        return float(chances[shown].sum() / chances.sum()) * strain.certainty.standing

    @cached_property
    def _rivals_species(self) -> list[set[str]]:
        return [
            {name for strain in find_strains(rival.search) for name in strain.species()}
            for rival in self.readings[1:]
        ]


def solve_alone(channels: np.ndarray, reference: Dictionary) -> SolvedRead | None:
    """One trace against a dictionary. None if there is no signal, or if no reference fits it."""
    readings = Readings(channels, reference).best()
    solved = SolvedRead(Read("", channels, reference), readings) if readings else None
    return solved if solved and solved.strains else None
