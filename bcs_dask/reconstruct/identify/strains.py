"""Groups the templates of one read into strains, and weighs the references for each."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bcs_dask.alignment import align
from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.outcome import Peaks
from bcs_dask.reconstruct.fit.template import Template
from bcs_dask.reconstruct.identify.sequences import spelt
from bcs_dask.reconstruct.kernels.edits import EDIT_PRICE
from bcs_dask.reconstruct.search import editing, twins
from bcs_dask.reconstruct.search.evidence import Evidence, Hits
from bcs_dask.reconstruct.search.polishing import polish
from bcs_dask.reconstruct.search.pursuit import THOROUGH, TWIN_WORTH, Pursuit
from bcs_dask.reference.letters import UNKNOWN, to_letters
from bcs_dask.variants.overlap import edits_in_overlap

RIVALS = 48  # references that are compared with a strain peak by peak
FAR = 0.04  # of its bases edited. Such a strain is compared with references letter by letter.
# The copies of one strain's gene, like the strains of one species, differ at up to nine bases of a
# read. A second template that beats the first one's reference by that much is another organism.
ONE_STRAIN = 9 * EDIT_PRICE
# So is a closer one, if each fits a species of its own by this much and the fit clearly needs both,
OWN_SPECIES = 2.5 * EDIT_PRICE
# or if it has this share of the two and is worth so many nats.
EQUAL, CERTAIN = 0.25, 6 * TWIN_WORTH
SHADOW = 0.25  # below this share of a larger member, a template may be its shadow


@dataclass(eq=False)
class Strain:
    """One organism as one read shows it."""

    members: list[int]  # its templates in the mixture, largest first
    template: Template
    sure: np.ndarray  # of the template's bases
    fraction: float
    worth: float
    evidence: Evidence
    panel: Dictionary | None
    scores: dict[int, float] = field(default_factory=dict)  # nats, by column

    @property
    def dictionary(self) -> Dictionary:
        return self.evidence.dictionary

    @cached_property
    def read(self) -> slice:
        return editing.was_read(self.evidence.mixture, self.template)

    @property
    def bases(self) -> np.ndarray:
        return self.template.bases[self.read]

    @cached_property
    def edited(self) -> np.ndarray:
        """The peaks that were read at which it departs from its reference, once for each edit."""
        positions = self.template.positions
        peaks = np.abs(positions[:, None] - self.template.edits).argmin(axis=0)
        return peaks[(self.read.start <= peaks) & (peaks < self.read.stop)]

    @property
    def is_far(self) -> bool:
        return len(self.edited) > FAR * len(self.bases)

    def consider(self, hits: Hits) -> None:
        if self.is_far:
            lengths = self.dictionary.lengths
            for column in hits.columns.tolist():
                edits, bases = self.edits_to(column, (0, lengths[column]))
                self.scores[column] = -EDIT_PRICE * len(self.bases) * edits / max(bases, 1)
        else:
            hits = editing.rescore(self.evidence, hits)
            self.scores |= zip(hits.columns.tolist(), hits.scores.tolist(), strict=True)

    def edits_to(self, column: int, span: Sequence) -> tuple[int, int]:
        """Between what was read and a column's peaks in a span, and over how many bases."""
        its = to_letters(self.dictionary.bases[column, span[0] : span[1]])
        return edits_in_overlap(to_letters(self.bases), its)

    def losses(self, columns: np.ndarray) -> np.ndarray:
        """How many nats worse than the best reference each of these columns fits."""
        new = sorted(set(columns.tolist()) - self.scores.keys())
        if new:
            self.consider(self.evidence.anywhere(np.array(new)))
        return max(self.scores.values()) - np.array([self.scores[c] for c in columns.tolist()])

    def best_columns(self, within: float = 0) -> list[int]:
        ranked = sorted(self.scores, key=lambda column: -self.scores[column])
        return [c for c in ranked if self.scores[c] >= self.scores[ranked[0]] - within]

    def records(self, within: float = 0) -> np.ndarray:
        """The records that fit within so many nats of the best."""
        return np.sort(self.evidence.branches.records.of(np.array(self.best_columns(within)))[0])

    def species(self) -> set[str]:
        """Those that fit within one difference of the best."""
        return {self.dictionary.records.species[record] for record in self.records(EDIT_PRICE)}

    @cached_property
    def second_peaks(self) -> np.ndarray:
        """The peaks that were read at which a part of it has another base."""
        mixture, found = self.evidence.mixture, []
        for member in self.members[1:]:
            if mixture.fractions[member] >= twins.LEAST * self.fraction:
                its = to_letters(mixture.templates[member].bases)
                places = align(to_letters(self.bases), its, "infix", iupac=True).pairs(b"XID")[0]
                found += (self.read.start + places).tolist()
        return np.union1d(twins.second_peaks(mixture, self.members[0]).peaks, np.array(found, int))

    @cached_property
    def letters(self) -> str:
        sure = self.sure & ~np.isin(np.arange(len(self.sure)), self.second_peaks)
        return spelt(self.bases, sure[self.read])

    @cached_property
    def peaks(self) -> Peaks:
        peaks = np.arange(len(self.sure))[self.read][self.bases < UNKNOWN]
        letters = self.letters.replace("n", "")
        return Peaks(self.template.positions[peaks], letters, np.isin(peaks, self.edited))


def find_strains(pursuit: Pursuit) -> list[Strain]:
    """The strains of a finished fit, largest first."""
    mixture = pursuit.mixture
    sure = polish(mixture, change=not pursuit.sources[0].records.are_strains)
    worths = pursuit.worths()
    strains: list[Strain] = []
    for member in np.argsort(-mixture.fractions).tolist():
        template, fraction = mixture.templates[member], float(mixture.fractions[member])
        if not fraction:
            continue
        evidence = Evidence.for_member(mixture, template.dictionary, member)
        strain = Strain(
            [member], template, sure[member], fraction, worths[member], evidence, pursuit.panel
        )
        strain.consider(pursuit.relatives(evidence, member, THOROUGH)[:RIVALS])
        if len(strain.edited) >= twins.APART:  # The search by signal may have missed a nearer one.
            strain.losses(evidence.branches.likest(strain.bases)[0])
        apart = {
            larger: twins.differences(mixture, member, larger.members[0]) for larger in strains
        }
        hosts = (s for s in sorted(strains, key=apart.__getitem__) if _belongs(strain, s, apart[s]))
        if (host := next(hosts, None)) is None:
            strains.append(strain)
        else:
            host.members.append(member)
            host.fraction += fraction
            # Each copy stands in for the other, so neither alone shows what the strain is worth.
            rest = [k for k in range(len(worths)) if k not in host.members]
            host.worth = mixture.trials(mixture.templates).cost(rest) - mixture.cost
    return sorted(strains, key=lambda strain: -strain.fraction)


def _belongs(strain: Strain, larger: Strain, differences: int) -> bool:
    """Whether a template is only another copy, or a shadow, of a larger strain."""
    if strain.dictionary is not larger.dictionary:
        return False
    names = strain.dictionary.records
    own_column, its_column = (np.array(one.best_columns()[:1]) for one in (strain, larger))
    if names.are_strains:
        return bool(own_column == its_column)
    own, others = strain.records(), larger.records()
    alike = differences <= twins.ALIKE * len(strain.bases)
    shadow = strain.fraction < SHADOW * larger.fraction
    if {names.species[r] for r in own} & {names.species[r] for r in others}:
        # Two unknown organisms may have one nearest species.
        return differences <= FAR * len(strain.bases) or shadow or strain.worth < CERTAIN
    if differences < twins.APART:
        return True
    loss = strain.losses(its_column)[0]
    if loss >= ONE_STRAIN and (strain.worth >= TWIN_WORTH or not alike):
        return False
    if strain.worth >= CERTAIN and strain.fraction >= EQUAL * (strain.fraction + larger.fraction):
        return False
    congeners = {names.genera[r] for r in own} & {names.genera[r] for r in others}
    if not (alike or congeners or shadow):
        return bool(loss < OWN_SPECIES)
    return strain.worth < TWIN_WORTH or min(loss, larger.losses(own_column)[0]) < OWN_SPECIES
