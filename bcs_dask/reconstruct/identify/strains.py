"""Groups the templates of one read into strains, and weighs the references for each."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.outcome import Peaks
from bcs_dask.reconstruct.fit.mixture import Template
from bcs_dask.reconstruct.identify.sequences import spelt
from bcs_dask.reconstruct.kernels.edits import EDIT_PRICE
from bcs_dask.reconstruct.search import editing
from bcs_dask.reconstruct.search.evidence import Evidence, Hits
from bcs_dask.reconstruct.search.pursuit import THOROUGH, Pursuit

RIVALS = 48  # references that are compared with a strain peak by peak
# The copies of one strain's gene, like the strains of one species, differ at up to 1.3 % of their
# bases: nine in a read. A second template must beat the first one's reference by that much.
ONE_STRAIN = 9 * EDIT_PRICE
UNSUPPORTED = 2.5 * EDIT_PRICE  # enough for an equal of another genus, which is no second copy
SHADOW = 0.25  # below this share of a larger member, a template may be its shadow


@dataclass(eq=False)
class Strain:
    """One organism as one read shows it."""

    members: list[int]  # its templates in the mixture, largest first
    template: Template
    fraction: float
    worth: float
    evidence: Evidence
    panel: Dictionary | None
    scores: dict[int, float] = field(default_factory=dict)  # nats, by column

    @property
    def dictionary(self) -> Dictionary:
        return self.evidence.dictionary

    def consider(self, hits: Hits) -> None:
        hits = editing.rescore(self.evidence, hits)
        self.scores |= zip(hits.columns.tolist(), hits.scores.tolist(), strict=True)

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
    def peaks(self) -> Peaks:
        template = self.template
        read = editing.was_read(self.evidence.mixture, template)
        letters = spelt(template.bases[read], editing.is_sure(self.evidence, template)[read])
        positions = template.positions[read]
        differs = np.zeros(len(positions), bool)
        differs[np.abs(positions[:, None] - template.edits).argmin(axis=0)] = True
        return Peaks(positions, letters, differs)


def find_strains(pursuit: Pursuit) -> list[Strain]:
    """The strains of a finished fit, largest first."""
    mixture, worths = pursuit.mixture, pursuit.worths()
    strains: list[Strain] = []
    for member in np.argsort(-mixture.fractions).tolist():
        template, fraction = mixture.templates[member], float(mixture.fractions[member])
        if not fraction:
            continue
        evidence = Evidence.for_member(mixture, template.dictionary, member)
        hits = pursuit.relatives(evidence, member, THOROUGH)
        strain = Strain(
            [member], template, fraction, float(worths[member]), evidence, pursuit.panel
        )
        strain.consider(hits[:RIVALS])
        host = next((larger for larger in strains if _belongs(strain, larger)), None)
        if host is None:
            strains.append(strain)
        else:
            host.members.append(member)
            host.fraction += fraction
            # Each copy stands in for the other, so neither alone shows what the strain is worth.
            rest = [k for k in range(len(worths)) if k not in host.members]
            host.worth = mixture.trials(mixture.templates).cost(rest) - mixture.cost
    return sorted(strains, key=lambda strain: -strain.fraction)


def _belongs(strain: Strain, larger: Strain) -> bool:
    """Whether a template is only another copy, or a shadow, of a larger strain."""
    if strain.dictionary is not larger.dictionary:
        return False
    names = strain.dictionary.records
    column = larger.best_columns()[0]
    if names.are_strains:
        return strain.best_columns()[0] == column
    own, others = strain.records(), larger.records()
    if {names.species[r] for r in own} & {names.species[r] for r in others}:
        return True
    congeners = {names.genera[r] for r in own} & {names.genera[r] for r in others}
    shadow = strain.fraction < SHADOW * larger.fraction
    return strain.losses(np.array([column]))[0] < (
        ONE_STRAIN if congeners or shadow else UNSUPPORTED
    )
