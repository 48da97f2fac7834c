"""The moves that change members' bases against the whole fit.

Who owns a base shows in its peak's height and place, in the peaks after it, and in whose relatives
have it. So a base is changed in one member, or exchanged between two. A whole variable loop is also
tried as each relative has it, where single changes get stuck.
"""

from collections.abc import Sequence
from itertools import combinations, permutations

import numpy as np

from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.search.changes import Changes
from bcs_dask.reconstruct.search.editable import Editable
from bcs_dask.reconstruct.search.state import MOST_REVISIONS, Search


def polish(search: Search) -> None:
    """Try single bases, and exchanges of a base between two members."""
    around = None
    # A round makes only changes that are far apart, so a cluster of them takes several.
    for _ in range(2 * MOST_REVISIONS):
        candidate, around = polished(search.mixture, around)
        if not (len(around) and search.offer("Other bases", candidate)):
            break


def graft(search: Search) -> None:
    """Try the variable loops of each member's relatives."""
    for _ in range(MOST_REVISIONS):
        mixture = search.mixture
        each = [Editable(mixture, k) for k in mixture.members if _may_have_a_loop(mixture, k)]
        pairs = [pair for pair in permutations(each, 2) if Editable.may_be_taken_for(*pair)]
        loops = [own.loops() for own in each]
        loops += [
            one.exchanged_loops(other) for one, other in pairs if len(one.template.edited_peaks) > 1
        ]
        if not loops:
            break
        candidate, made = Changes.joined(loops).best_made(mixture)
        if not (len(made) and search.offer("A relative's loop", candidate)):
            break


def _may_have_a_loop(mixture: Mixture, member: int) -> bool:
    """In the larger part of a signal, another loop would have shown as an edit already."""
    template = mixture.templates[member]
    is_faint = mixture.shares[member] < 1 / 2
    return template.origin is not None and bool(is_faint or len(template.edited_peaks) > 1)


def polished(
    mixture: Mixture, around: np.ndarray | None, members: Sequence[int] | None = None
) -> tuple[Mixture, np.ndarray]:
    """The mixture after one round of ``single_changes``, and the places that have changed."""
    return single_changes(mixture, around, members).best_made(mixture)


def single_changes(
    mixture: Mixture, around: np.ndarray | None = None, members: Sequence[int] | None = None
) -> Changes:
    """The substitutions and exchanges that are not hopeless.

    They lie ``around`` some places or anywhere, in some ``members`` or in any.
    """
    each = [Editable(mixture, member, around) for member in members or mixture.members]
    pairs = (pair for pair in combinations(each, 2) if Editable.may_be_taken_for(*pair))
    exchanges = [one.exchanges(other) for one, other in pairs]
    return Changes.joined([own.substitutions() for own in each] + exchanges)
