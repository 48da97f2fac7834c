"""Groups the templates of one read into strains, and weighs the references for each."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bcs_dask.alignment import align
from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.filters import running_mean
from bcs_dask.outcome import TRACE_BELOW, Peaks
from bcs_dask.reconstruct.branches import SHORT
from bcs_dask.reconstruct.fit.template import NOT_ITS_OWN, Template
from bcs_dask.reconstruct.fit.trials import MEMBER_PRICE
from bcs_dask.reconstruct.identify.certainty import Certainty, certainties
from bcs_dask.reconstruct.identify.sequences import spelt
from bcs_dask.reconstruct.kernels import matching
from bcs_dask.reconstruct.kernels.edits import EDIT_PRICE, INDEL_PRICE
from bcs_dask.reconstruct.search import candidates, second_peaks
from bcs_dask.reconstruct.search.evidence import Evidence
from bcs_dask.reconstruct.search.state import Search
from bcs_dask.reference.genes import gene_of
from bcs_dask.reference.letters import UNKNOWN, to_letters
from bcs_dask.variants.overlap import Edits, edits_in_overlap

RIVALS = 96  # references that are compared with a strain base by base
OTHER_COPY = 1.0  # nats against a record that has the base of a second peak
FAR = 0.04  # of its bases edited. Such a strain is compared with references letter by letter.
# The copies of one strain's gene, like the strains of one species, differ at up to nine bases of a
# read. A second template that beats the first one's reference by that much is another organism.
ONE_STRAIN = 9 * EDIT_PRICE
# So is a closer one, if each fits a species of its own by this much and the fit clearly needs both,
OWN_SPECIES = 2.5 * EDIT_PRICE
# or if it has more than two of the usual seven copies' share, and is worth so many nats.
EQUAL, CERTAIN = 2 / 7, 2000.0
NEEDED = 200.0  # Nats that a fit must lose without a close relative, for it to be clearly needed.
SHADOW = 0.25  # below this share of a larger member, a template may be its shadow


@dataclass(eq=False)
class Strain:
    """One organism as one read shows it."""

    members: list[int]  # its templates in the mixture, largest first
    template: Template
    certainty: Certainty
    fraction: float
    worth: float
    evidence: Evidence
    panel: Dictionary | None
    scores: dict[int, float] = field(default_factory=dict)  # nats, by column

    @property
    def dictionary(self) -> Dictionary:
        return self.evidence.dictionary

    @property
    def column(self) -> int | None:
        """The reference that its template began as."""
        return self.template.origin.column if self.template.origin else None

    @cached_property
    def read(self) -> slice:
        return self.evidence.mixture.read_part(self.template)

    @property
    def bases(self) -> np.ndarray:
        return self.template.bases[self.read]

    @cached_property
    def edited(self) -> np.ndarray:
        """The peaks that were read at which it departs from its reference, once for each edit."""
        peaks = self.template.edited_peaks
        return peaks[(self.read.start <= peaks) & (peaks < self.read.stop)]

    @property
    def is_far(self) -> bool:
        return self.template.origin is None or len(self.edited) > FAR * len(self.bases)

    def consider(self, columns: np.ndarray) -> None:
        if self.is_far:
            whole = [self.edits_to(c, (0, self.dictionary.lengths[c])) for c in columns.tolist()]
            scores = [-EDIT_PRICE * len(self.bases) * e.total / max(e.bases, 1) for e in whole]
        else:
            bases = np.asarray(self.dictionary.bases)
            scores = matching.match_columns(self._table, bases, columns.astype(np.int64)).tolist()
        self.scores |= zip(columns.tolist(), scores, strict=True)

    @cached_property
    def chances(self) -> np.ndarray:
        """(base, peak): the likelihood of each at the peaks that were read, against the best."""
        losses = self.certainty.losses.copy()
        for peak, base in self.second_peaks.items():
            if base < UNKNOWN:
                losses[base, peak] = min(losses[base, peak], OTHER_COPY)
        return np.exp(losses.min(axis=0) - losses)[:, self.read]

    @cached_property
    def _table(self) -> np.ndarray:
        """For ``match_columns``. A clear difference costs the chance of a mutation."""
        nats = np.log(self.chances + np.exp(-EDIT_PRICE) * (1 - self.chances))
        wrong = nats.sum(axis=0) / 3
        indel = running_mean(wrong, 5) * INDEL_PRICE / EDIT_PRICE
        assert self.template.origin is not None
        peaks = self.template.origin.peaks[self.read]
        first = int(np.median((peaks - np.arange(len(peaks)))[peaks >= 0])) + matching.BAND // 2
        table = np.zeros((6, self.dictionary.bases.shape[1] + matching.BAND), np.int16)
        places = first + np.arange(len(peaks))
        within = (places >= 0) & (places < table.shape[1])
        points = np.rint(matching.POINTS * np.vstack([nats, wrong / 2, indel]))
        table[:, places[within]] = points[:, within]
        return table

    def edits_to(self, column: int, span: Sequence, graded: bool = False) -> Edits:
        """Between what was read and a column's peaks in a span. All are sure, unless ``graded``."""
        its = to_letters(self.dictionary.bases[column, span[0] : span[1]])
        return edits_in_overlap((self.letters if graded else self.letters.upper()).encode(), its)

    def losses(self, columns: np.ndarray) -> np.ndarray:
        """How many nats worse than the best reference each of these columns fits."""
        new = sorted(set(columns.tolist()) - self.scores.keys())
        if new:
            self.consider(np.array(new))
        return max(self.scores.values()) - np.array([self.scores[c] for c in columns.tolist()])

    def best_columns(self, within: float = 0) -> list[int]:
        least = max(self.scores.values()) - within
        near = [column for column, score in self.scores.items() if score >= least]
        return sorted(near, key=self.scores.__getitem__, reverse=True)

    def records(self, within: float = 0) -> np.ndarray:
        """The records that fit within so many nats of the best."""
        return np.sort(self.evidence.branches.records.of(np.array(self.best_columns(within)))[0])

    def species(self) -> set[str]:
        """Those that fit within one difference of the best."""
        return {self.dictionary.records.species[record] for record in self.records(EDIT_PRICE)}

    @cached_property
    def second_peaks(self) -> dict[int, int]:
        """The other base, at the peaks where a part of it has one. Unknown stands for an indel."""
        mixture = self.evidence.mixture
        sites = second_peaks.second_peaks(mixture, self.members[0])
        found = dict(zip(sites.peaks.tolist(), sites.bases.tolist(), strict=True))
        for member in self.members[1:]:
            if mixture.fractions[member] >= second_peaks.LEAST * self.fraction:
                its = mixture.templates[member].bases
                aligned = align(to_letters(self.bases), to_letters(its), "infix", iupac=True)
                found |= dict.fromkeys(
                    (self.read.start + aligned.pairs(b"ID")[0]).tolist(), UNKNOWN
                )
                here, there = aligned.pairs(b"X")
                found |= zip((self.read.start + here).tolist(), its[there].tolist(), strict=True)
        return found

    @cached_property
    def letters(self) -> str:
        sure = self.certainty.sure
        sure = sure & ~np.isin(np.arange(len(sure)), list(self.second_peaks))
        return spelt(self.bases, sure[self.read])

    def take_in(self, other: "Strain") -> None:
        """Count it as another copy of this strain's gene, or its shadow."""
        mixture = self.evidence.mixture
        self.members, self.fraction = self.members + other.members, self.fraction + other.fraction
        # Each copy stands in for the other, so neither alone shows what the strain is worth.
        self.worth = mixture.worth(self.members)
        for name in ("second_peaks", "letters", "chances", "_table"):
            vars(self).pop(name, None)
        if not self.dictionary.records.are_strains:
            self.consider(np.array(list(self.scores)))

    @cached_property
    def peaks(self) -> Peaks:
        peaks = np.arange(len(self.template.bases))[self.read][self.bases < UNKNOWN]
        letters = self.letters.replace("n", "")
        return Peaks(self.template.positions[peaks], letters, np.isin(peaks, self.edited))


def find_strains(search: Search) -> list[Strain]:
    """The strains of a finished fit, largest first."""
    mixture = search.mixture
    settled = certainties(search)
    strains: list[Strain] = []
    for member in np.argsort(-mixture.fractions).tolist():
        template, fraction = mixture.templates[member], float(mixture.fractions[member])
        if not fraction:
            continue
        source = template.origin.dictionary if template.origin else search.reference
        evidence = Evidence.for_member(mixture, source, member)
        facts = template, settled[member], fraction, mixture.worth([member])
        strain = Strain([member], *facts, evidence, search.panel)
        if not len(strain.bases):
            continue
        if source.records.are_strains and strain.column is not None and not strain.is_far:
            strain.scores = dict.fromkeys(_same_as_read(strain), 0)
        else:
            strain.consider(_rivals(strain))
        apart = {
            larger: second_peaks.differences(mixture, member, larger.members[0])
            for larger in strains
        }
        hosts = (s for s in sorted(strains, key=apart.__getitem__) if _belongs(strain, s, apart[s]))
        if (host := next(hosts, None)) is None:
            strains.append(strain)
        else:
            host.take_in(strain)
    return sorted(strains, key=lambda strain: -strain.fraction)


def _same_as_read(strain: Strain) -> list[int]:
    """Its column and those that differ only outside the read. The search has weighed near twins."""
    assert strain.template.origin is not None
    origin, bases = strain.template.origin, np.asarray(strain.dictionary.bases)
    peaks = origin.peaks[strain.read]
    read = bases[:, peaks[peaks != NOT_ITS_OWN]]
    return np.flatnonzero((read == read[origin.column]).all(axis=1)).tolist()


def _rivals(strain: Strain) -> np.ndarray:
    """The columns that it may be of. A short stretch can be the same in distant clades."""
    wanted = RIVALS // 4 if strain.is_far else RIVALS
    columns = strain.evidence.branches.likest(strain.bases, wanted, strain.column)[0].tolist()
    if len(strain.bases) < SHORT and not strain.is_far:
        fitting = candidates.relatives(strain.evidence, strain.template, (32, 32))
        columns += fitting.columns[: 2 * RIVALS].tolist()
    return np.unique(columns if strain.column is None else [*columns, strain.column])


def _belongs(strain: Strain, larger: Strain, differences: int) -> bool:
    """Whether a template is only another copy, or a shadow, of a larger strain."""
    if strain.dictionary is not larger.dictionary:
        return False
    names = strain.dictionary.records
    own_column, its_column = (np.array(one.best_columns()[:1]) for one in (strain, larger))
    if names.are_strains:
        return bool(own_column == its_column)
    if gene_of(strain.dictionary.primer) is None:  # Only ribosomal genes come in differing copies.
        return not differences or strain.worth < MEMBER_PRICE
    own, others = strain.records(), larger.records()
    alike = differences <= second_peaks.ALIKE * len(strain.bases)
    shadow = strain.fraction < SHADOW * larger.fraction
    # A faint one that is hardly nearer to its reference than to the larger has fitted echoes.
    if strain.fraction < TRACE_BELOW * larger.fraction and differences < 2 * len(strain.edited):
        return True
    if {names.species[r] for r in own} & {names.species[r] for r in others}:
        # Two unknown organisms may have one nearest species.
        return differences <= FAR * len(strain.bases) or shadow or strain.worth < CERTAIN
    is_minority = strain.fraction < EQUAL * (strain.fraction + larger.fraction)
    if differences < second_peaks.APART or (alike and is_minority and strain.worth < CERTAIN):
        return True
    loss = strain.losses(its_column)[0]
    if loss >= ONE_STRAIN and (strain.worth >= NEEDED or not alike):
        return False
    if strain.worth >= CERTAIN and not is_minority:
        return False
    congeners = {names.genera[r] for r in own} & {names.genera[r] for r in others}
    if not (alike or congeners or shadow):
        return bool(loss < OWN_SPECIES)
    return strain.worth < NEEDED or min(loss, larger.losses(own_column)[0]) < OWN_SPECIES
