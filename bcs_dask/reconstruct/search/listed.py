"""The last step with listed members or exact strains: it shares a member's signal among
those that are nearly the same.

With a warp each, two such would fit each other's errors, and come out at half and half whatever is
there. So all get one warp, and only the bases at which they differ can speak for them.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from bcs_dask.alignment import align
from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.reconstruct.fit import refit
from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.fit.template import NOT_ITS_OWN, Origin, Template
from bcs_dask.reconstruct.fit.trials import MEMBER_PRICE
from bcs_dask.reconstruct.search import candidates, members
from bcs_dask.reconstruct.search.evidence import Evidence
from bcs_dask.reconstruct.search.second_peaks import ALIKE
from bcs_dask.reconstruct.search.state import MOST_REVISIONS, Search
from bcs_dask.reconstruct.signal.conditioning import LEAST_BASES
from bcs_dask.reference.letters import to_letters


def claim(search: Search) -> None:
    """Try the nearest known member in the place of each outsider, and of its own faint self."""
    if (panel := search.panel) is None:
        return
    for outsider in [t for t in search.mixture.templates if not t.is_from(panel)]:
        mixture = search.mixture
        member = mixture.templates.index(outsider)
        evidence = Evidence.for_member(mixture, panel, member)
        column = candidates.relatives(evidence, outsider).columns[0]
        itself = [k for k, t in enumerate(mixture.templates) if t.reference == (panel, column)]
        rest = mixture.replacing(itself, [])
        member = rest.templates.index(outsider)
        search.offer("A known member", members.swapped(search, rest, member, edit=True))


def apportion(search: Search) -> None:
    """Fit each member beside its near twins, and beside the alleles that part from it mid-read."""
    mixture, source = search.mixture, search.sources[0]
    ranked = [mixture.templates[member] for member in mixture.largest_first]
    leaders = [template for template in ranked if template.is_from(source)]
    free = {template.origin.column for template in leaders if template.origin}
    by_column: dict[int, Template] = {}
    for leader in leaders:
        assert leader.origin is not None
        if leader.origin.column in by_column:
            continue
        by_column[leader.origin.column] = leader
        for column in _candidates(search, leader):
            tied = None if column in by_column else _tied_to(leader, column, mixture)
            if tied is None or tied.origin is None:
                continue
            # One that runs out of step, and was found by itself, keeps its own warp.
            if tied.positions is leader.positions:
                by_column[leader.origin.column] = _unmixed(by_column[leader.origin.column], tied)
            elif column in free:
                continue
            # One of a large table of strains has to earn its place.
            price = 0 if source is search.panel else MEMBER_PRICE / 2
            by_column[column] = replace(tied, start_price=price)
    if by_column.keys() == free and not any(t.is_tied for t in by_column.values()):
        return
    candidate = mixture.of([*by_column.values(), *(t for t in ranked if t not in leaders)])
    if source is not search.panel:
        candidate = members.pruned(candidate)
    # The noise was measured with the differing bases unfitted, and so hid what they show.
    for _ in range(MOST_REVISIONS):
        sharing = Counter(id(template.positions) for template in candidate.templates)
        alone = [k for k, t in enumerate(candidate.templates) if sharing[id(t.positions)] == 1]
        candidate = refit.adapted(candidate.nudged(alone))
    search.conclude(candidate)


def _candidates(search: Search, leader: Template) -> list[int]:
    if search.panel is not None:
        return list(range(len(search.panel.bases)))
    member = search.mixture.templates.index(leader)
    evidence = Evidence.for_member(search.mixture, search.reference, member)
    return candidates.relatives(evidence, leader).columns[: members.MOST_MEMBERS].tolist()


def _unmixed(leader: Template, twin: Template) -> Template:
    """The leader without the edits by which it had taken on its twin's bases."""
    assert leader.origin is not None and twin.origin is not None
    taken_on = (leader.bases != leader.origin.bases) & (leader.bases == twin.origin.bases)
    return leader.with_bases(np.where(taken_on, leader.origin.bases, leader.bases))


def _tied_to(leader: Template, column: int, mixture: Mixture) -> Template | None:
    """A column with the leader's warp. None unless it is nearly the same, or begins the same.

    Only bases that both sequences have of their own can differ: the others were lent by relatives.
    """
    assert leader.origin is not None
    source, read = leader.origin.dictionary, mixture.read_part(leader)
    spans = (_own_span(source, own) for own in (leader.origin.column, column))
    (first, last), (its_first, its_last) = spans
    own = np.flatnonzero((leader.origin.peaks >= first) & (leader.origin.peaks < last))
    start, stop = (
        max(read.start, own.min(initial=read.stop)),
        min(read.stop, own.max(initial=0) + 1),
    )
    its = np.asarray(source.bases[column])
    found = align(to_letters(leader.origin.bases[start:stop]), to_letters(its), "infix", iupac=True)
    here, there = found.pairs()
    is_own = (there >= its_first) & (there < its_last)
    here, there = start + here[is_own], there[is_own]
    if len(here) < LEAST_BASES:
        return None
    changed = leader.origin.bases[here] != its[there]
    in_step = (there - here) == (there - here)[0]
    if changed[:LEAST_BASES].sum() > 1 + ALIKE * LEAST_BASES and changed.mean() > ALIKE:
        return None
    if not in_step[:LEAST_BASES].all() and changed.mean() > ALIKE:
        return None
    # Where the two sequences agree, the leader's edits are taken for errors that they share.
    paired = np.where(changed, its[there], leader.bases[here])
    if in_step.all():
        peaks, bases = np.full(len(leader.bases), NOT_ITS_OWN), leader.bases.copy()
        peaks[here], bases[here] = there, paired
        twin = replace(leader.with_bases(bases), origin=Origin(source, column, peaks), is_tied=True)
        return twin if changed.any() and changed.mean() <= ALIKE else None
    own_peaks = np.arange(there[0], min(len(its), there[0] + len(leader.bases) - here[0]))
    bases, places = np.append(leader.bases[: here[0]], its[own_peaks]), there - there[0] + here[0]
    is_within = places < len(bases)
    bases[places[is_within]] = paired[is_within]
    allele = leader.with_bases(bases)
    # A peak runs early or late by its sequence, so it takes the shift of the leader's same peak.
    shifts = leader.positions - leader.predicted
    same = np.append(np.arange(here[0]), places), np.append(shifts[: here[0]], shifts[here])
    positions = allele.predicted + np.interp(np.arange(len(bases)), *same)
    origin = Origin(source, column, np.append(np.full(here[0], NOT_ITS_OWN), own_peaks))
    return replace(allele, positions=positions, origin=origin, is_tied=True)


def _own_span(source: Dictionary, column: int) -> np.ndarray:
    """The peaks of a column that are not lent by a relative."""
    return source.own_span[np.argmax(source.column_of_record == column)]
