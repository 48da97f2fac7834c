"""Settles each member's bases against the whole fit, and says which the signal leaves open.

Who owns a base shows in its peak's height and place, in the peaks after it, and in whose relatives
have it. Editing one member at a time weighs only the first.
"""

from itertools import combinations

import numpy as np

from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.fit.template import Template
from bcs_dask.reconstruct.kernels.substitutions import ROOM, trial_costs
from bcs_dask.reconstruct.search import editing, variation
from bcs_dask.reconstruct.search.evidence import Evidence
from bcs_dask.reference.letters import UNKNOWN

ROUNDS = 6
DOUBT = 1.5  # the signal's nats are divided by this, as the peak model's errors have long tails
HOPELESS = 16.0  # nats that another base loses at its own peak, beyond which it is not tried
DEAREST = 10.0  # nats against an exchange beforehand, beyond which it is not tried
TOGETHER = 0.6  # bases: peaks that are so near may be taken for each other
APART = 6  # bases between the changes of one round, which barely touch each other's peaks
# A base is sure if every other loses by these nats: in the signal alone, and with the prior.
SHOWN, SURE = 2.0, 6.0
_NO_CHANGE = (-1, 0, 0)


def polish(mixture: Mixture, *, change: bool = True) -> list[np.ndarray]:
    """Make every substitution and exchange that pays. Returns which bases of each are sure."""
    sure = [np.zeros(len(template.bases), bool) for template in mixture.templates]
    due = [np.ones_like(own) for own in sure]
    for _ in range(ROUNDS):
        trials, prices = _trials(mixture, due)
        shown = _losses(mixture, trials) / DOUBT
        losses, places = shown + prices, _places(mixture, trials)
        for member, template in enumerate(mixture.templates):
            sure[member][due[member]] = (template.bases < UNKNOWN)[due[member]]
            doubted = trials[(shown < SHOWN) | (losses < SURE)]
            sure[member][doubted[doubted[..., 0] == member][:, 1]] = False
        chosen: list[int] = []
        for trial in np.argsort(losses, kind="stable")[: np.count_nonzero(losses < 0)].tolist():
            if change and np.abs(places[chosen] - places[trial]).min(initial=APART) >= APART:
                chosen.append(trial)
        if not chosen:
            break
        _make(mixture, trials[chosen].reshape(-1, 3))
        due = [
            np.abs(template.positions[:, None] - places[chosen]).min(axis=1) < 2 * APART
            for template in mixture.templates
        ]
    return sure


def _trials(mixture: Mixture, due: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """(trial, change, member and peak and base), and what each costs beforehand."""
    templates, peaks, prices = mixture.templates, [], []
    singles = [np.zeros((0, 3), int)]
    for member, template in enumerate(templates):
        read = editing.was_read(mixture, template)
        own = np.arange(max(read.start, ROOM[0]), min(read.stop, len(template.bases) - ROOM[1]))
        own = own[due[member][own] & (template.bases[own] < UNKNOWN)]
        gains = editing.gains_at(
            Evidence.for_member(mixture, template.dictionary, member), template
        )
        hopeful = gains[:, own] > gains[template.bases[own], own] - HOPELESS
        bases, which = np.nonzero(hopeful & (np.arange(4)[:, None] != template.bases[own]))
        singles.append(np.stack([np.full(len(bases), member), own[which], bases], axis=1))
        peaks.append(own)
        prices.append(_prices(template, read, needed=len(templates) > 1 or len(bases) > 0))
    first = np.concatenate(singles)
    trials = [np.stack([first, np.broadcast_to(_NO_CHANGE, first.shape)], axis=1)]
    costs = [prices[member][own[:, 2], own[:, 1]] for member, own in enumerate(singles[1:])]
    for one, other in combinations(range(len(templates)), 2):
        left, right = _side_by_side(templates[one], templates[other], peaks[one], peaks[other])
        given, taken = templates[one].bases[left], templates[other].bases[right]
        cost = prices[one][taken, left] + prices[other][given, right]
        pairs = np.array([[0 * left + one, left, taken], [0 * left + other, right, given]])
        worthwhile = (given != taken) & (cost < DEAREST)
        trials.append(pairs.transpose(2, 0, 1)[worthwhile])
        costs.append(cost[worthwhile])
    return np.ascontiguousarray(np.concatenate(trials), np.int64), np.concatenate(costs)


def _prices(template: Template, read: slice, needed: bool) -> np.ndarray:
    """(base, peak): over the price of the base that it has."""
    if not needed or read.start >= read.stop:
        return np.zeros((4, len(template.bases)))
    nats = variation.prices(template, read)
    return nats - nats[np.minimum(template.bases, 3), np.arange(len(template.bases))]


def _side_by_side(
    one: Template, other: Template, peaks: np.ndarray, its_peaks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    if not len(its_peaks):
        return its_peaks, its_peaks
    nearest = np.interp(one.positions[peaks], other.positions[its_peaks], np.arange(len(its_peaks)))
    beside = its_peaks[np.rint(nearest).astype(int)]
    close = np.abs(one.positions[peaks] - other.positions[beside]) < TOGETHER
    return peaks[close], beside[close]


def _losses(mixture: Mixture, trials: np.ndarray) -> np.ndarray:
    """Each trial against the same with no base changed, whose peaks may move as freely."""
    templates = mixture.templates
    shape = len(templates), max(len(template.bases) for template in templates)
    bases = np.full(shape, UNKNOWN, np.uint8)
    positions, strains, heights = np.zeros((3, *shape), np.float32)
    for member, template in enumerate(templates):
        own = np.s_[member, : len(template.bases)]
        bases[own], positions[own] = template.bases, template.positions
        strains[own] = np.diff(template.positions - template.predicted, prepend=0)
        heights[own] = mixture.fractions[member] * mixture.heights(template)
    members = bases, positions, strains, heights, mixture.fractions * mixture.relief
    model = templates[0].dictionary.model
    unchanged = trials.copy()
    unchanged[..., 2] = bases[trials[..., 0], trials[..., 1]]
    keys = np.ravel_multi_index(unchanged[..., :2].reshape(-1, 4).T + 1, 2 * [n + 1 for n in shape])
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    fit = mixture.residual, mixture.weights, mixture.widths, members
    both = np.concatenate([trials, unchanged[first]])
    costs = trial_costs(*fit, (model.padded_terms, model.window_ends), both)
    return costs[: len(trials)] - costs[len(trials) :][which]


def _places(mixture: Mixture, trials: np.ndarray) -> np.ndarray:
    starts = np.cumsum([0, *(len(template.bases) for template in mixture.templates)])
    positions = np.concatenate([template.positions for template in mixture.templates])
    return positions[starts[trials[:, 0, 0]] + trials[:, 0, 1]]


def _make(mixture: Mixture, changes: np.ndarray) -> None:
    templates = list(mixture.templates)
    for member in np.unique(changes[changes[:, 0] >= 0, 0]).tolist():
        _, peaks, new = changes[changes[:, 0] == member].T
        bases = templates[member].bases.copy()
        bases[peaks] = new
        templates[member] = editing.rewritten(templates[member], bases)
    mixture.adopt(templates)
    mixture.nudge_all()
    mixture.nudge_all()
