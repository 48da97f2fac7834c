"""Sets how much of a read is fitted: as far as the fit holds, and no further."""

import numpy as np

from bcs_dask.reconstruct.fit import adequacy, refit
from bcs_dask.reconstruct.search.evidence import REACH, Evidence
from bcs_dask.reconstruct.search.state import MOST_REVISIONS, Search

# How well an end of the read must fit, as a share of its best part: before members may differ from
# their references, and after. At first only a long end goes, as a short one may be a variable loop.
ROUGHLY, WELL = 0.45, 0.65
TAIL = 0.8  # And past the sharp part of the read, where noise and blur must not pass for edits.
LONG_END = 72  # Bases: more than a variable loop has.


def lengthen(search: Search) -> bool:
    """Follow each member past the sharp part of the read. Returns whether there is more."""
    short, layout = search.mixture, search.mixture.frame.layout
    longer = layout.lengthened(search.reference.bases.shape[1])
    if short.window[1] < layout.last_base or longer.window[1] < short.window[1] + REACH:
        return False
    mixture = refit.relaid(short, longer)
    for member in mixture.largest_first:
        template = mixture.templates[member]
        if template.origin:
            evidence = Evidence.for_member(mixture, template.origin.dictionary, member)
            mixture = mixture.replacing([member], [evidence.continued(template, short.window[1])])
    search.reframe("The whole read", refit.adapted(refit.recentred(mixture)))
    return True


def readable_end(search: Search) -> float:
    """Where a read that was lengthened stops fitting well."""
    return adequacy.well_fitted(search.mixture, TAIL)[1]


def trim(search: Search, *, edited: bool) -> None:
    """Leave out the ends that fit poorly. Until members are ``edited``, only long and bad ones."""
    below, least = (WELL, 0) if edited else (ROUGHLY, LONG_END)
    (first, last), (start, end) = search.mixture.window, adequacy.well_fitted(search.mixture, below)
    start, end = start if start - first >= least else first, end if last - end >= least else last
    narrow(search, start, end)
    if (last - first) - (end - start) > LONG_END:  # What has gone had a say in the instrument.
        for _ in range(MOST_REVISIONS):
            search.reframe("The instrument", refit.adapted(search.mixture))


def narrow(search: Search, start: float, end: float) -> None:
    """Fit no more than lies between these places."""
    mixture, (first, last) = search.mixture, search.mixture.window
    if start > first or end < last:
        limits = start if start > first else -np.inf, end if end < last else np.inf
        search.reframe("The window", refit.relaid(mixture, mixture.frame.layout.narrowed(*limits)))
