"""The order in which a search makes its moves."""

import numpy as np

from bcs_dask.reconstruct.branches import branches_of
from bcs_dask.reconstruct.fit import adequacy, refit
from bcs_dask.reconstruct.search import candidates, families, listed, members, polishing, twins
from bcs_dask.reconstruct.search.evidence import REACH, Evidence
from bcs_dask.reconstruct.search.state import MOST_REVISIONS, Search

MOST_ROUNDS = 16  # Of adding members, several of which join in a round.
# How well an end of the read must fit, as a share of its best part: before members may differ from
# their references, and after. At first only a long end goes, as a short one may be a variable loop.
ROUGHLY, WELL = 0.45, 0.65
LONG_END = 72  # bases
PURE_IF_EXPLAINED = (
    0.95  # A single member that explains this much is refined before others are sought.
)


def grow(search: Search, seeds: np.ndarray | None = None) -> None:
    """Add references while they pay, beginning with any member there is, or with the best seed."""
    if seeds is not None:
        members.admit(search, candidates.best_among(search.mixture, search.sources[0], seeds))
    count = 0
    for _ in range(MOST_ROUNDS):
        if len(search.mixture.members) == count and not members.add(search, rough=True):
            break
        search.reframe("The time axis", refit.recentred(search.mixture))
        settle(search, edit=False)
        if len(search.mixture.members) <= count or _seems_pure(search):
            break
        count = len(search.mixture.members)


def finish(search: Search) -> None:
    """Sort out related members, then let each differ from its reference."""
    if not search.sources[0].records.are_strains:
        twins.shift(search)
    _trim(search, ROUGHLY, LONG_END)
    for _ in range(MOST_REVISIONS):
        if not families.recast(search) | families.split(search):
            break
        members.add(search, rough=True)
        settle(search, edit=False)
    _lengthen(search)
    if len(search.mixture.members) > 1:
        members.end_products(search)
    settle(search, edit=True)
    families.merge(search)
    _trim(search, WELL)
    for _ in range(MOST_REVISIONS):
        _edit(search)
        if not members.add(search):
            break
        settle(search, edit=True)
    if search.sources[0].records.are_strains:
        listed.apportion(search)
    else:
        twins.part(search)


def compare_notes(searches: list[Search]) -> None:
    """Offer each read of one sample the references that the others have found and it has not."""
    found = [(other, t.origin) for other in searches for t in other.mixture.templates if t.origin]
    for search in searches:
        if any(template.is_tied for template in search.mixture.templates):
            continue  # Every listed sequence has had its chance, and their warps must stay as one.
        offered = []
        for other, origin in found:
            source = search.panel if origin.dictionary is other.panel else search.reference
            if other is search or source is None:
                continue
            records = branches_of(origin.dictionary).records.of(np.array([origin.column]))[0]
            columns = source.column_of_record[records]
            clusters = {(source, int(source.cluster[column])) for column in columns[columns >= 0]}
            if clusters.isdisjoint(t.origin.cluster for t in search.mixture.templates if t.origin):
                offered += candidates.best_among(search.mixture, source, columns[columns >= 0])
        if offered and members.admit(search, offered):
            settle(search, edit=True)
            _edit(search)


def settle(search: Search, *, edit: bool) -> None:
    """Refit the instrument and the warps, and try each member's relatives in its place."""
    search.reframe("The instrument", refit.adapted(search.mixture))
    for member in search.mixture.largest_first:
        reference = search.mixture.templates[member].reference
        is_crowd = len(search.mixture.members) >= families.CROWD
        if edit or is_crowd or search.tries[reference] < members.STEADY:
            members.swap(search, member, edit=edit)
    members.drop(search)


def _edit(search: Search) -> None:
    """Exact strains and known members keep the bases that the user gave, but for clear errors."""
    if search.sources[0].records.are_strains:
        return
    search.reframe("The instrument", refit.adapted(search.mixture))
    polishing.graft(search)
    polishing.polish(search)


def _lengthen(search: Search) -> None:
    """Follow each member past the sharp part of the read, for as long as the fit holds there."""
    short, layout = search.mixture, search.mixture.frame.layout
    longer = layout.lengthened(search.reference.bases.shape[1])
    if short.window[1] < layout.last_base or longer.window[1] < short.window[1] + REACH:
        return
    mixture = refit.relaid(short, longer)
    for member in mixture.largest_first:
        template = mixture.templates[member]
        if template.origin:
            evidence = Evidence.for_member(mixture, template.origin.dictionary, member)
            mixture = mixture.replacing([member], [evidence.continued(template, short.window[1])])
    search.reframe("The whole read", refit.adapted(refit.recentred(mixture)))
    readable = adequacy.well_fitted(search.mixture, TAIL)[1]
    _narrow(search, -np.inf, max(readable, short.window[1]))


TAIL = 0.8


def _seems_pure(search: Search) -> bool:
    mixture = search.mixture
    return len(mixture.members) == 1 and adequacy.explained_within(mixture) >= PURE_IF_EXPLAINED


def _trim(search: Search, below: float, least: int = 0) -> None:
    """Leave out ends of ``least`` bases or more that fit ``below`` that share of the best part."""
    (first, last), (start, end) = search.mixture.window, adequacy.well_fitted(search.mixture, below)
    start, end = start if start - first >= least else first, end if last - end >= least else last
    _narrow(search, start, end)
    if (last - first) - (end - start) > LONG_END:  # What has gone had a say in the instrument.
        for _ in range(MOST_REVISIONS):
            search.reframe("The instrument", refit.adapted(search.mixture))


def _narrow(search: Search, start: float, end: float) -> None:
    mixture, (first, last) = search.mixture, search.mixture.window
    if start > first or end < last:
        start, end = start if start > first else -np.inf, end if end < last else np.inf
        search.reframe(
            "The window", refit.relaid(mixture, mixture.frame.layout.narrowed(start, end))
        )
