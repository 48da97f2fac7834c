"""The move that shares a member's signal among listed sequences that are nearly the same.

With a warp each, two such would fit each other's errors, and come out at half and half whatever is
there. So all get one warp, and only the bases at which they differ can speak for them.
"""

from dataclasses import replace

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.peaks.predict import predict_peaks
from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.fit.template import Origin, Template
from bcs_dask.reconstruct.fit.trials import MEMBER_PRICE
from bcs_dask.reconstruct.search import candidates, members
from bcs_dask.reconstruct.search.evidence import Evidence
from bcs_dask.reconstruct.search.second_peaks import ALIKE
from bcs_dask.reconstruct.search.state import Search
from bcs_dask.reconstruct.signal.conditioning import LEAST_BASES
from bcs_dask.reference.letters import UNKNOWN


def apportion(search: Search) -> None:
    """Try every near twin of each member beside it, and every allele that parts from it mid-read."""
    mixture, source = search.mixture, search.sources[0]
    ranked = [mixture.templates[member] for member in mixture.largest_first]
    templates = [template for template in ranked if not template.is_from(source)]
    taken: set[int] = set()
    leaders = [template for template in ranked if template.is_from(source)]
    for leader in leaders:
        assert leader.origin is not None
        if leader.origin.column not in taken:
            twins = _twins(search, leader, taken)
            taken |= {leader.origin.column, *twins}
            templates += [leader, *twins.values()]
    for leader in leaders if source is search.panel else ():
        alleles = _alleles(mixture, leader, source, taken)
        taken |= alleles.keys()
        templates += alleles.values()
    candidate = mixture.of(templates)
    if any(template.is_tied for template in templates):
        search.offer(
            "Its near twins", candidate if source is search.panel else members.pruned(candidate)
        )
        search.reweigh()


def _twins(search: Search, leader: Template, taken: set[int]) -> dict[int, Template]:
    """By column: those that differ from the leader's at a few bases, and keep in step with it."""
    assert leader.origin is not None
    mixture, source, own = search.mixture, leader.origin.dictionary, leader.origin.bases
    if source is search.panel:
        columns, price = np.arange(len(source.bases)), 0.0
    else:  # One of a large table of strains has to earn its place.
        evidence = Evidence.for_member(mixture, source, mixture.templates.index(leader))
        columns = candidates.relatives(evidence, leader).columns[: members.MOST_MEMBERS]
        price = MEMBER_PRICE / 2
    read, twins = mixture.read_part(leader), {}
    for column in set(columns.tolist()) - taken - {leader.origin.column}:
        origin = Origin(source, column, leader.origin.peaks)
        differs = (origin.bases != own) & (np.maximum(origin.bases, own) < UNKNOWN)
        if 0 < np.count_nonzero(differs[read]) <= ALIKE * (read.stop - read.start):
            # Its leader's edits are taken for errors that both sequences share.
            twin = leader.with_bases(np.where(differs, origin.bases, leader.bases))
            twins[column] = replace(twin, origin=origin, start_price=price, is_tied=True)
    return twins


def _alleles(
    mixture: Mixture, leader: Template, source: Dictionary, taken: set[int]
) -> dict[int, Template]:
    """By column: those that begin as the leader does, and then gain or lose bases."""
    assert leader.origin is not None
    first, length = mixture.read_part(leader).start, min(len(leader.bases), source.bases.shape[1])
    head = slice(first, first + LEAST_BASES)
    is_same = (source.bases[:, head] == source.bases[leader.origin.column, head]).all(axis=1)
    whole = predict_peaks(leader.model, source.bases[leader.origin.column])[0]
    # The warp by place and not by peak, and with the leader's own edits taken out of it.
    shifts = leader.positions - leader.predicted
    shifts -= np.cumsum(np.rint(np.diff(shifts, prepend=shifts[0])))
    alleles = {}
    for column in set(np.flatnonzero(is_same).tolist()) - taken:
        bases, heights, predicted = (
            np.asarray(values[column])[:length]
            for values in (source.bases, source.heights, source.positions)
        )
        predicted = predicted + (leader.predicted[first] - whole[first])
        positions = predicted + np.interp(predicted, leader.predicted, shifts)
        origin = Origin(source, column, np.arange(length))
        peaks = bases, heights, predicted, positions
        alleles[column] = Template(leader.model, *peaks, origin, is_tied=True)
    return alleles
