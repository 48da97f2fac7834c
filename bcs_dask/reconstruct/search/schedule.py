"""The order in which a search makes its moves."""

import numpy as np

from bcs_dask.reconstruct.branches import branches_of
from bcs_dask.reconstruct.fit import adequacy, refit
from bcs_dask.reconstruct.search import (
    candidates,
    families,
    listed,
    members,
    polishing,
    twins,
    window,
)
from bcs_dask.reconstruct.search.second_peaks import has_twin
from bcs_dask.reconstruct.search.state import MOST_REVISIONS, Search

# A single member that explains this much of the signal is refined before others are sought.
PURE_IF_EXPLAINED = 0.95


def grow(search: Search, seeds: np.ndarray | None = None) -> None:
    """Add references while they pay, beginning with any member there is, or with the best seed."""
    if seeds is not None:
        members.admit(search, candidates.best_among(search.mixture, search.sources[0], seeds))
    count = 0
    for _ in range(members.MOST_MEMBERS):
        if len(search.mixture.members) == count and not members.add(search, rough=True):
            break
        search.reframe("The time axis", refit.recentred(search.mixture))
        settle(search, edit=False)
        if len(search.mixture.members) <= count or _seems_pure(search):
            break
        count = len(search.mixture.members)


def finish(search: Search) -> None:
    """Sort out related members, follow them to the end of the read, and settle their bases."""
    are_listed = search.sources[0].records.are_strains  # Then no other alleles are made up.
    is_alone = not are_listed and _seems_pure(search) and not _gains_company(search)
    if not are_listed:
        twins.shift(search)
    window.trim(search, edited=False)
    for _ in range(MOST_REVISIONS):
        families.uncross(search)
        if not families.recast(search) | families.split(search):
            break
        members.add(search, rough=True)
        settle(search, edit=False)
    is_alone &= len(search.mixture.members) == 1
    if not are_listed:
        _lengthen(search, with_indels=True)
    if len(search.mixture.members) > 1:
        members.end_products(search)
    settle(search, edit=True)
    families.merge(search)
    window.trim(search, edited=True)
    for round_ in range(members.MOST_MEMBERS):  # Faint members show only now, one after another.
        if round_ < MOST_REVISIONS:
            _edit(search)
        if is_alone or not members.add(search):
            break
        settle(search, edit=True)
    if are_listed:
        listed.claim(search)
        # Only now: a listed sequence is often a raw read, whose poor end would lose to a record.
        _lengthen(search, with_indels=False)
        listed.apportion(search)
        return
    twins.part(search)
    if any(has_twin(search.mixture, member) for member in search.mixture.members):
        # The noise was measured with their differing bases unfitted, and hid the smaller's share.
        search.reframe("The instrument", refit.adapted(search.mixture))
        polishing.polish(search)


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


def _gains_company(search: Search) -> bool:
    """Seek a faint second member now, in the sharp part of the read.

    Later its blurred end would count against it, or a copy of the first would have taken its place.
    """
    settle(search, edit=True)
    has_joined = members.add(search)
    if has_joined:
        settle(search, edit=False)
    return has_joined


def _lengthen(search: Search, *, with_indels: bool) -> None:
    """Go on past the sharp part of the read, for as long as the members fit."""
    sharp_end = search.mixture.window[1]
    if window.lengthen(search):
        if with_indels and window.readable_end(search) < search.mixture.window[1]:
            twins.shift(search)
        window.narrow(search, -np.inf, max(window.readable_end(search), sharp_end))


def _edit(search: Search) -> None:
    """Exact strains and known members keep the bases that the user gave, but for clear errors."""
    if search.sources[0].records.are_strains:
        return
    # A lone member's instrument is well known by now, and its bases show one by one.
    if not _seems_pure(search):
        search.reframe("The instrument", refit.adapted(search.mixture))
        polishing.graft(search)
    polishing.polish(search)


def _seems_pure(search: Search) -> bool:
    mixture = search.mixture
    return len(mixture.members) == 1 and adequacy.explained_within(mixture) >= PURE_IF_EXPLAINED
