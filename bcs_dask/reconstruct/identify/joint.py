"""Joins the strains that several reads show into one set of organisms and fractions."""

from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from bcs_dask.alignment import distance
from bcs_dask.reconstruct.fit import adequacy
from bcs_dask.reconstruct.identify.solved import SolvedRead
from bcs_dask.reconstruct.identify.strains import Strain
from bcs_dask.reconstruct.kernels.edits import EDIT_PRICE
from bcs_dask.reconstruct.kernels.least_squares import nonnegative
from bcs_dask.reference.letters import to_letters

# Two strains are one organism if a reference that fits one is this close to the other, as a share
# of the read. An unknown strain's nearest reference at one end may be a fair way off at the other.
SAME_ORGANISM = 0.06
SHARED = 0.03  # so close that one strain of a read may be two that another read tells apart
UNEQUAL = 0.02  # added to the distance for a factor of e between the two fractions
TRIED = 8  # references of each strain that are looked up in the other read
APART = 1.0  # The cost of pairing two strains that are not one organism: more than any that are.
# What the statistics of one fit do not show. The error of a fraction f is a further f × (1 − f) ×
IN_PHASE = 0.2  # this, times the share of its trace that other members could make,
UNASSIGNED = 0.7  # this, times the share of the signal that is in no member's peaks,
BRIGHTNESS = 0.03  # and this, as the peak model predicts a sequence's mean height no better.
LEAST_ERROR = 0.001  # besides, from shadows and cross-talk
ABSENT = 0.03  # the error of "not found", which is about the smallest fraction that is sure to show


@dataclass(eq=False)
class Organism:
    """One row of the result: its strain in each read, if it shows there."""

    strains: list[Strain | None]
    fraction: float = 0.0
    error: float = 0.0

    @property
    def listed_as(self) -> str | None:
        """The name of the known member that it is, if it is one."""
        strain = self.seen()[0]
        if strain.panel is None or strain.dictionary is not strain.panel:
            return None
        # One read may show two members as the same, which another tells apart.
        votes = Counter(r for s in self.seen() if s.dictionary is s.panel for r in s.records())
        return strain.panel.records.species[votes.most_common(1)[0][0]]

    def seen(self) -> list[Strain]:
        return [strain for strain in self.strains if strain is not None]


def join(reads: list[SolvedRead]) -> list[Organism]:
    """The organisms of a sample, largest first."""
    organisms = _match(reads)
    organisms += _other_strains(organisms, reads)
    share_out(organisms, reads)
    return sorted((o for o in organisms if o.fraction > 0), key=lambda o: -o.fraction)


def columns_in(strain: Strain, read: SolvedRead) -> tuple[int, np.ndarray]:
    """Which of a read's dictionaries holds a strain's best references, and as which columns."""
    source = int(strain.dictionary is not strain.panel and read.search.panel is not None)
    if (strain.dictionary is strain.panel) and read.search.panel is None:
        return 0, np.zeros(0, int)
    records = strain.records(EDIT_PRICE / 2)
    columns = np.unique(read.search.sources[source].column_of_record[records])
    return source, columns[columns >= 0][:TRIED]


def _distance(strain: Strain, other: Strain, other_read: SolvedRead) -> float:
    """How far ``other`` is from what the references of ``strain`` predict for its read."""
    source, columns = columns_in(strain, other_read)
    if other_read.search.sources[source] is not other.dictionary or not len(columns):
        return APART
    first, last = (int(edge) for edge in other_read.mixture.window)
    own = to_letters(other.dictionary.bases[other.best_columns()[0], first:last])
    return min(
        distance(own, to_letters(other.dictionary.bases[column]), "infix") for column in columns
    ) / max(len(own), 1)


def _match(reads: list[SolvedRead]) -> list[Organism]:
    """Pair each read's strains with the organisms so far, starting from the most detailed read."""
    organisms: list[Organism] = []
    for index in sorted(range(len(reads)), key=lambda index: -len(reads[index].strains)):
        read = reads[index]
        distances = np.array(
            [[_organism_distance(o, s, read, reads) for s in read.strains] for o in organisms]
        ).reshape(len(organisms), len(read.strains))
        sizes = np.array([min(s.fraction for s in o.seen()) for o in organisms])
        unequal = np.abs(np.log(sizes[:, None] / [strain.fraction for strain in read.strains]))
        costs = np.where(distances < SAME_ORGANISM, distances + UNEQUAL * unequal, APART)
        for row, column in _cheapest_pairs(costs):
            if costs[row, column] < APART:
                organisms[row].strains[index] = read.strains[column]
        earlier = list(organisms)
        for column, strain in enumerate(read.strains):
            if all(organism.strains[index] is not strain for organism in earlier):
                near = distances[:, column].min(initial=APART) < SHARED
                strains: list[Strain | None] = [None] * len(reads)
                if near:
                    strains = list(earlier[distances[:, column].argmin()].strains)
                strains[index] = strain
                organisms.append(Organism(strains))
        for organism, own in zip(earlier, distances, strict=True):
            if organism.strains[index] is None and own.min(initial=APART) < SHARED:
                organism.strains[index] = read.strains[int(own.argmin())]
    return organisms


def _cheapest_pairs(costs: np.ndarray) -> list[tuple[int, int]]:
    if not costs.size:
        return []
    from scipy import optimize  # slow to import, and a single read does without

    return list(zip(*optimize.linear_sum_assignment(costs), strict=True))


def _other_strains(organisms: list[Organism], reads: list[SolvedRead]) -> list[Organism]:
    """Exact strains that show in all their reads, but only as alleles that others have too."""
    sources = [read.search.sources[0] for read in reads]
    shown: dict[int, list[Strain | None]] = defaultdict(lambda: [None] * len(reads))
    for index, read in enumerate(reads):
        for strain in reversed(read.strains):
            if strain.dictionary is sources[index] and strain.dictionary.records.are_strains:
                for record in strain.records(EDIT_PRICE / 2).tolist():
                    shown[record][index] = strain
    taken, others = [organism.strains for organism in organisms], []
    for record, strains in shown.items():
        covered = [source.column_of_record[record] >= 0 for source in sources]
        if strains not in taken and covered == [strain is not None for strain in strains]:
            taken.append(strains)
            others.append(Organism(strains))
    return others


def _organism_distance(
    organism: Organism, strain: Strain, read: SolvedRead, reads: list[SolvedRead]
) -> float:
    return min(
        min(_distance(seen, strain, read), _distance(strain, seen, its_read))
        for seen, its_read in zip(organism.strains, reads, strict=True)
        if seen is not None
    )


def share_out(organisms: list[Organism], reads: list[SolvedRead]) -> None:
    """Set the fractions that best agree with every read, and their standard errors."""
    equations: list[list[bool]] = []
    values: list[float] = []
    errors: list[float] = []
    for index, read in enumerate(reads):
        shown = [o.strains[index] for o in organisms]
        strains = [strain for strain in read.strains if strain in shown]
        if strains:
            fractions, spreads = shares_in(read, strains)
            equations += [[own is strain for own in shown] for strain in strains]
            values, errors = [*values, *fractions], [*errors, *spreads]
        for organism, own in zip(organisms, shown, strict=True):
            if own is None and len(columns_in(organism.seen()[0], read)[1]):
                equations.append([other is organism for other in organisms])
                values, errors = [*values, 0], [*errors, ABSENT]
    design = np.array(equations) / np.array(errors)[:, None]
    target = np.array(values) / errors
    gram = design.T @ design + 1e-3 * np.eye(len(organisms))
    solution = nonnegative(gram, design.T @ target, np.arange(len(organisms)))
    misfit = np.linalg.norm(design @ solution - target)
    # Where the reads disagree by more than their errors, the errors were too small.
    excess = max(misfit**2 / max(len(values) - len(organisms), 1), 1)
    variances = excess * np.linalg.inv(design.T @ design + np.eye(len(organisms))).diagonal()
    for organism, fraction, variance in zip(organisms, solution, variances, strict=True):
        organism.fraction = float(fraction / solution.sum())
        organism.error = float(np.sqrt(variance))


def shares_in(read: SolvedRead, strains: list[Strain]) -> tuple[np.ndarray, np.ndarray]:
    """These strains' fractions of their sum in one read, and the standard errors."""
    mixture = read.mixture
    sums = np.array([[k in s.members for k in range(len(mixture.templates))] for s in strains])
    amounts = sums @ mixture.fractions
    fractions = amounts / amounts.sum()
    slopes = (np.eye(len(strains)) - fractions[:, None]) @ sums / amounts.sum()
    covariance = slopes @ adequacy.covariance(mixture) @ slopes.T
    gram = (sums * mixture.fractions) @ mixture.trials.gram
    gram = gram @ (sums * mixture.fractions).T
    in_phase = 1 - 1 / (gram.diagonal() * np.linalg.inv(gram).diagonal())
    unassigned = UNASSIGNED * adequacy.background(mixture)
    unseen = (IN_PHASE * in_phase) ** 2 + unassigned**2 + BRIGHTNESS**2
    variances = covariance.diagonal() + unseen * (fractions * (1 - fractions)) ** 2
    return fractions, np.sqrt(variances + LEAST_ERROR**2 * (len(strains) > 1) + 1e-10)
