"""The moves that add, swap or drop one member."""

from collections.abc import Sequence

from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.fit.template import Template
from bcs_dask.reconstruct.fit.trials import LEAST_SHARE, MEMBER_PRICE, Trials
from bcs_dask.reconstruct.search import candidates, editing
from bcs_dask.reconstruct.search.evidence import Evidence
from bcs_dask.reconstruct.search.state import Search

MOST_MEMBERS = 24  # One read holds too little about each of more.
COMPANY = 0.3  # A candidate joins in the same round if it gains this share of what the best did.
STEADY = 2  # A reference that has held its place so often is compared with its nearest alone.
COMPARED = 8  # The relatives that are aligned with a member peak by peak.


def add(search: Search, *, rough: bool = False) -> bool:
    """Search the dictionaries for members that the fit lacks. Returns whether any has joined."""
    found = (candidates.newcomers(search.mixture, source, rough=rough) for source in search.sources)
    return admit(search, [template for templates in found for template in templates])


def admit(search: Search, offered: Sequence[Template]) -> bool:
    """Try those of these templates that promise to pay, the best first."""
    mixture = search.mixture
    pool, chosen = [*mixture.templates, *offered], list(mixture.members)
    trials, rest = Trials(mixture.frame, pool), list(range(len(chosen), len(pool)))
    # One may fall a little short until the others have made room for it.
    score, needed = mixture.score, -MEMBER_PRICE / 2
    while rest and len(chosen) < MOST_MEMBERS:
        fits = {other: trials.solve([*chosen, other]) for other in rest}
        rest = [k for k in rest if fits[k][1][-1] >= LEAST_SHARE * fits[k][1].sum()]
        best = min(rest, key=lambda other: fits[other][0], default=None)
        if best is None or score - fits[best][0] < needed:
            break
        needed, score = max(needed, COMPANY * (score - fits[best][0])), fits[best][0]
        chosen.append(best)
        rest.remove(best)
    if len(chosen) == len(mixture.templates):
        return False
    candidate = pruned(mixture.of(pool[index] for index in chosen).nudged())
    return search.offer("A new member", candidate) and len(candidate.members) > len(mixture.members)


def swap(search: Search, member: int, *, edit: bool) -> None:
    """Try the best fit to a member's own share of the signal in its place.

    With ``edit``, a template may differ from its reference where the signal clearly says so.
    """
    search.offer("Another reference", swapped(search, search.mixture, member, edit=edit))


def swapped(search: Search, mixture: Mixture, member: int, *, edit: bool) -> Mixture:
    """The mixture with the best template in a member's place, which may be the present one."""
    template, options = mixture.templates[member], []
    if not mixture.fractions[member]:
        return mixture
    is_steady = search.tries[template.reference] >= STEADY
    breadth = candidates.NEAREST if is_steady else (candidates.NARROW, candidates.NARROW)
    search.tries[template.reference] += 1
    for source in search.sources:
        evidence = Evidence.for_member(mixture, source, member)
        hits = candidates.relatives(evidence, template, breadth, rough=not edit)
        if edit:
            options.append(editing.best_aligned(evidence, hits[:COMPARED]))
            if source is search.panel:  # A near twin must have its turn before an outsider wins.
                options += [
                    editing.best_aligned(evidence, hits[k : k + 1])
                    for k in range(min(len(hits.columns), 2))
                ]
        else:
            options += evidence.templates(hits[:1])
    options.insert(0, evidence.nudged(template))
    if edit:
        options += [editing.substituted(evidence, option) for option in options]
    trials = Trials(mixture.frame, [*mixture.templates, *options])
    others, count = [k for k in mixture.members if k != member], len(mixture.members)
    best = min(range(len(options)), key=lambda option: trials.score([*others, count + option]))
    return mixture.replacing([member], [options[best]])


def drop(search: Search) -> None:
    """Try the fit without the members that do not pay."""
    if (candidate := pruned(search.mixture)) is not search.mixture:
        search.offer("One member fewer", candidate)


def pruned(mixture: Mixture) -> Mixture:
    """The mixture less each member that does not pay, the worst first."""
    while len(mixture.members) > 1:
        worths = [mixture.worth([member]) for member in mixture.members]
        worst = min(mixture.members, key=worths.__getitem__)
        if worths[worst] > 0:
            break
        mixture = mixture.replacing([worst], [])
    return mixture


def end_products(search: Search) -> None:
    """Try each member with a product that ends before the others'."""
    for member in search.mixture.members:
        mixture, template = search.mixture, search.mixture.templates[member]
        end = editing.product_end(Evidence.for_member(mixture, search.reference, member), template)
        if end < template.end:
            search.offer("A shorter product", mixture.replacing([member], [template.until(end)]))
