"""The references that are worth a try: as a new member, or in the place of one."""

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.reconstruct.branches import KIN
from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.fit.template import Template
from bcs_dask.reconstruct.search.evidence import Evidence, Hits

# How many clades, and then clusters, a search of the tree keeps. Each halving loses a few members.
BROAD, NARROW = 24, 8
NEAREST = NARROW // 4, NARROW // 2  # For a reference that is known to be about right.
SHORTLIST = 10  # Newcomers that are weighed together: more than ever join in one round.
ASTRAY = 3  # Edits, from which a member's own sequence may lead to a nearer reference.


def newcomers(mixture: Mixture, source: Dictionary, *, rough: bool) -> list[Template]:
    """The columns that best fit the residual, no two from one clade.

    A ``rough`` search of a vast dictionary looks at its larger clades only.
    """
    evidence = Evidence.for_newcomer(mixture, source)
    hits = evidence.descend(evidence.clades(rough), (BROAD, BROAD), rough)
    return evidence.templates(hits.best_of_each(source.clade)[:SHORTLIST])


def best_among(mixture: Mixture, source: Dictionary, columns: np.ndarray) -> list[Template]:
    """The one of these columns that best fits the residual, if there is any."""
    evidence = Evidence.for_newcomer(mixture, source)
    return evidence.templates(evidence.anywhere(columns.astype(np.int64))[:1])


def relatives(
    evidence: Evidence,
    template: Template,
    breadth: tuple[int, int] = (NARROW, NARROW),
    *,
    rough: bool = False,
) -> Hits:
    """The best fits to the evidence among a template's kin.

    ``breadth`` is the number of clades, and then of clusters, that are searched.
    """
    branches, source = evidence.branches, evidence.dictionary
    column = template.origin.column if template.origin and template.is_from(source) else None
    if len(branches.clades) <= KIN:
        kin = branches.clades
    else:
        kin = branches.like(template.bases, KIN) if column is None else branches.kin(column)
    hits = evidence.descend(evidence.anywhere(kin[: NARROW * breadth[0]]), breadth, rough)
    if column is not None and column not in hits.columns:
        cluster = branches.columns.of(source.cluster[[column]], branches.sampled if rough else None)
        hits += evidence.anywhere(np.setdiff1d([*cluster[0], column], hits.columns))
    if template.origin is None or len(template.edited_peaks) >= ASTRAY:
        likest = branches.likest(template.bases[evidence.mixture.read_part(template)], near=column)
        hits += evidence.anywhere(np.setdiff1d(likest[0], hits.columns))
    return hits
