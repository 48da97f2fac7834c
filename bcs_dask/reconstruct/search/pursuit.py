"""The moves that add, swap or drop one member of a read."""

from collections import Counter
from dataclasses import replace
from itertools import combinations

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.reconstruct.fit import instrument
from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.fit.template import Template
from bcs_dask.reconstruct.search import editing
from bcs_dask.reconstruct.search.branches import KIN
from bcs_dask.reconstruct.search.evidence import Evidence, Hits

# Nats that a member must gain. The best of a whole dictionary gains about half this from noise.
WORTH = 30.0
# And up to this many more if it is all but another member, whose errors of shape it could fit.
TWIN_WORTH = 250.0
# A template with a smaller share than this is fitting the errors of the larger ones.
LEAST_SHARE = 0.005
OUTSIDER_PRICE = 40.0  # for a reference, where the user has listed the members: seven differences
MOST_MEMBERS = 20
SETTLING = 0.5  # of its worth, what a candidate must show before the others have made room
COMPANY = 0.3  # a candidate joins in the same round if it gains this share of what the best did

# How wide each level of the tree is kept, when looking for a newcomer and for a member's relatives.
NEW, NARROW, QUICK, THOROUGH = (24, 24), (2, 4), (8, 8), (32, 32)
SHORTLIST = 10
CROWD = 7  # members, among whom a wrong one does not stand out
STEADY = 2  # a reference that has held its place so often is compared with its nearest alone
ASTRAY = 3  # edits, from which a member's own sequence may lead to a nearer reference
RIVALS = 16  # relatives that are compared with a member peak by peak
SCREEN = 1e-3  # GPSR's tau, as a share of the value at which it would choose nothing


class Pursuit:
    """Improves a mixture in place. ``panel`` holds the known members, if there are any."""

    def __init__(
        self, mixture: Mixture, reference: Dictionary, panel: Dictionary | None = None
    ) -> None:
        self.mixture, self.panel = mixture, panel
        self.sources = [reference] if panel is None else [panel, reference]
        self.gap = float("nan")
        self.careful = False  # whether templates may differ from references, and a search is full
        self.twin_worth = 0.0
        self.tried_families: set[frozenset[int]] = set()  # of columns
        self._kept: Counter[tuple[Dictionary, int]] = Counter()

    def settle(self) -> None:
        instrument.adapt(self.mixture)
        self.mixture.nudge_all()
        for member in np.argsort(-self.mixture.fractions).tolist():
            before = self.mixture.templates[member]
            if self.twin_worth or not self._is_steady(member):
                self.swap(member)
                after = self.mixture.templates[member]
                self._kept[after.dictionary, after.column] += after.column == before.column
        self.prune()

    def _is_steady(self, member: int) -> bool:
        template, few = self.mixture.templates[member], len(self.mixture.templates) < CROWD
        return (
            few
            and self.panel is None
            and self._kept[template.dictionary, template.column] >= STEADY
        )

    def find_ends(self) -> None:
        """Let each template stop where its member's product does."""
        mixture, templates = self.mixture, []
        for member, template in enumerate(mixture.templates):
            evidence = Evidence.for_member(mixture, template.dictionary, member)
            templates.append(template.until(editing.product_end(evidence, template)))
        if templates != mixture.templates:
            mixture.adopt(templates)

    def priced(self, templates: list[Template]) -> list[Template]:
        if self.panel is None:
            return templates
        return [
            t
            if t.dictionary is self.panel
            else replace(t, choice_price=t.choice_price + OUTSIDER_PRICE)
            for t in templates
        ]

    def newcomers(self) -> list[Template]:
        """The best fits to the residual, no two from one clade."""
        found = []
        for source in self.sources:
            evidence = Evidence.for_newcomer(self.mixture, source)
            hits = evidence.descend(evidence.clades(not self.careful), NEW, not self.careful)
            found += evidence.templates(hits.best_of_each(source.clade)[:SHORTLIST])
        return self.priced(found)

    def offered(self, source: Dictionary, columns: np.ndarray) -> list[Template]:
        """The best fit to the residual among these columns."""
        evidence = Evidence.for_newcomer(self.mixture, source)
        return self.priced(evidence.templates(evidence.anywhere(columns.astype(np.int64))[:1]))

    def relatives(self, evidence: Evidence, member: int, breadth: tuple[int, int] = QUICK) -> Hits:
        """The best fits to the evidence among a member's kin."""
        template, source = self.mixture.templates[member], evidence.dictionary
        if len(evidence.branches.clades) <= KIN:
            kin = evidence.branches.clades
        elif source is template.dictionary:
            kin = evidence.branches.kin(template.column)
        else:
            kin = evidence.branches.like(template.bases, KIN)
        hits = evidence.descend(evidence.anywhere(kin[: 8 * breadth[0]]), breadth, not self.careful)
        if source is template.dictionary and template.column not in hits.columns:
            most = None if self.careful else evidence.branches.sampled
            cluster = evidence.branches.columns.of(source.cluster[[template.column]], most)[0]
            hits += evidence.anywhere(np.setdiff1d([*cluster, template.column], hits.columns))
        if len(template.edits) >= ASTRAY:
            likest = evidence.branches.likest(
                template.bases[editing.was_read(self.mixture, template)]
            )
            hits += evidence.anywhere(np.setdiff1d(likest[0], hits.columns))
        return hits

    def admit(self, candidates: list[Template]) -> int:
        """Take in the candidates that GPSR weights and that pay their way. Returns how many."""
        mixture = self.mixture
        pool, count = mixture.templates + candidates, len(mixture.templates)
        trials = mixture.trials(pool)
        solution = trials.sparse(SCREEN * max(trials.overlap.max(), 0))
        self.gap = solution.gap
        chosen = list(range(count))
        rest = [index for index in range(count, len(pool)) if solution.weights[index] > 0]
        if self.twin_worth:
            twinship = self.twinship(pool, mixture.fractions)[count:, :count].max(axis=1)
            trials.prices[count:] += SETTLING * twinship
        cost, needed = mixture.cost, SETTLING * WORTH
        while rest and len(chosen) < MOST_MEMBERS:
            fits = {other: trials.solve([*chosen, other]) for other in rest}
            rest = [k for k in rest if fits[k][1][-1] >= LEAST_SHARE * fits[k][1].sum()]
            best = min(rest, key=lambda other: fits[other][0], default=None)
            if best is None or cost - fits[best][0] < needed:
                break
            needed, cost = max(needed, COMPANY * (cost - fits[best][0])), fits[best][0]
            chosen.append(best)
            rest.remove(best)
        mixture.adopt([pool[index] for index in chosen])
        return len(chosen) - count

    def swap(self, member: int) -> None:
        """Put the best fit to a member's own signal in its place; if careful, with edits."""
        mixture = self.mixture
        if not mixture.fractions[member]:
            return
        options = []
        for source in self.sources:
            evidence = Evidence.for_member(mixture, source, member)
            hits = self.relatives(evidence, member, NARROW if self._is_steady(member) else QUICK)
            if self.careful:
                options.append(editing.edited(evidence, editing.rescore(evidence, hits[:RIVALS])))
            else:
                options += evidence.templates(hits[:1])
        same = mixture.nudged(mixture.templates[member], evidence.fraction, evidence.target)
        kept = [same, editing.substituted(evidence, same)] if self.careful else [same]
        pool, count = [*mixture.templates, *kept, *self.priced(options)], len(mixture.templates)
        teams = [[*range(member), k, *range(member + 1, count)] for k in range(count, len(pool))]
        mixture.adopt([pool[k] for k in min(teams, key=mixture.trials(pool).cost)])

    def twinship(self, templates: list[Template], fractions: np.ndarray) -> np.ndarray:
        """(template, template): what it costs that the two are alike. Small ones hide less."""
        likeness = self.mixture.trials(templates).likeness()
        for one, other in combinations(range(len(templates)), 2):
            if templates[one].is_twin(templates[other]):
                likeness[one, other] = likeness[other, one] = 1
        shares = np.zeros(len(templates))
        shares[: len(fractions)] = fractions / (fractions.sum() + 1e-9)
        return self.twin_worth * likeness * (shares + shares[:, None])

    def standing(self, templates: list[Template]) -> float:
        """The cost of a fit with these members, and what each must be worth."""
        cost, fractions = self.mixture.trials(templates).solve(range(len(templates)))
        twinship = np.tril(self.twinship(templates, fractions)).max(axis=1)
        return cost + float((WORTH + twinship).sum())

    def worths(self) -> np.ndarray:
        """How many nats the fit would lose without each member."""
        trials = self.mixture.trials(self.mixture.templates)
        everyone = range(len(self.mixture.templates))
        costs = [trials.cost([k for k in everyone if k != member]) for member in everyone]
        return np.array(costs) - self.mixture.cost

    def prune(self) -> None:
        mixture = self.mixture
        while len(mixture.templates) > 1:
            slight = mixture.fractions < LEAST_SHARE * mixture.fractions.sum()
            twinship = self.twinship(mixture.templates, mixture.fractions).max(axis=1)
            worths = np.where(slight, -np.inf, self.worths() - twinship)
            if worths.min() >= WORTH:
                break
            mixture.adopt([t for k, t in enumerate(mixture.templates) if k != np.argmin(worths)])
