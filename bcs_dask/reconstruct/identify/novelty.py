"""The chance that an organism belongs to the species of its nearest reference."""

import numpy as np

from bcs_dask.reconstruct.identify.strains import Strain
from bcs_dask.reconstruct.kernels.edits import EDIT_PRICE
from bcs_dask.reference.letters import UNKNOWN

NOVEL = 0.012  # share of differing bases from which strains are held to be different species
BLUR = 0.2  # of that share: some species lie closer to each other, and some span more
USUAL = 0.003  # the mean share within a species
UNKNOWN_SPECIES = 0.2  # of the organisms that labs meet, before their read is seen

_RATES = np.geomspace(3e-4, 0.15, 64)
_KNOWN = _RATES < NOVEL
_within = np.where(_KNOWN, _RATES * np.exp(-_RATES / USUAL), 0)
_PRIOR = (1 - UNKNOWN_SPECIES) * _within / _within.sum() + UNKNOWN_SPECIES * ~_KNOWN / sum(~_KNOWN)
_SAME_SPECIES = 1 / (1 + (_RATES / NOVEL) ** (1 / BLUR))


def chance_of_species(strains: list[Strain], differences: int) -> float:
    """Weighs every rate of mutation against the clear differences and the hints of others.

    A short read or a faint member rules out few differences, and so stays near the prior.
    """
    odds = np.concatenate([_odds_of_other_base(strain) for strain in strains])
    odds, counts = np.unique(odds, return_counts=True)  # Most bases are as sure as any can be.
    likelihood = np.log1p(_RATES[:, None] * (odds - 1)) @ counts + differences * np.log(_RATES)
    return float(np.average(_SAME_SPECIES, weights=_PRIOR * np.exp(likelihood - likelihood.max())))


def _odds_of_other_base(strain: Strain) -> np.ndarray:
    known = strain.bases < UNKNOWN
    chances = strain.chances[:, known]
    own = chances[strain.bases[known], np.arange(known.sum())]
    return np.minimum((chances.sum(axis=0) - own) / (3 * own + 1e-12), np.exp(EDIT_PRICE / 2))
