"""The chance that an organism is really in the sample, whatever it is called."""

from statistics import NormalDist

import numpy as np

from bcs_dask.outcome import STRAY_UP_TO, TRACE_BELOW
from bcs_dask.reconstruct.fit import adequacy
from bcs_dask.reconstruct.identify.joint import Organism, shares_in
from bcs_dask.reconstruct.identify.solved import SolvedRead
from bcs_dask.reconstruct.signal.stretch import TINY

EVEN_WORTH = 150.0  # nats at which a member is as likely real as not
CROWDED = 0.8  # the most trust in a fit that has more members than a read can resolve
STRAY_CHANCE = 0.25  # that a trace of an organism came from a neighbouring well


def trust_in(read: SolvedRead, has_known_members: bool) -> float:
    """The chance that the fit as a whole has not been misled."""
    trouble = read.trouble
    trust = adequacy.explained(read.mixture) if trouble else 1.0
    return min(trust, CROWDED) if trouble == "too complex" and not has_known_members else trust


def presences(
    organisms: list[Organism], reads: list[SolvedRead], trusts: list[float]
) -> list[float]:
    """Each organism has the chance that its best read gives it, or more if several show it.

    A read that lacks it takes nothing away, as its primer may not bind that organism.
    """
    chances = np.zeros(len(organisms))
    for index, (read, trust) in enumerate(zip(reads, trusts, strict=True)):
        shown = [organism.strains[index] for organism in organisms]
        strains = [strain for strain in read.strains if strain in shown]
        if not strains:
            continue
        fractions, errors = shares_in(read, strains)
        has_one_main = np.count_nonzero(fractions >= STRAY_UP_TO) == 1
        for row, (organism, strain) in enumerate(zip(organisms, shown, strict=True)):
            if strain is not None:
                fraction, error = fractions[strains.index(strain)], errors[strains.index(strain)]
                odds = (max(sum(each.worth for each in organism.seen()), 1) / EVEN_WORTH) ** 3
                if strain.panel is not None and strain.dictionary is strain.panel:
                    odds = 1 / TINY  # A listed member need not beat a whole dictionary.
                chance = trust * read.agreement(strain) * odds / (1 + odds)
                chance *= NormalDist(0, error).cdf(fraction) * _no_stray(fraction, has_one_main)
                chances[row] = max(chances[row], chance)
    return chances.tolist()


def _no_stray(fraction: float, has_one_main: bool) -> float:
    fractions = TRACE_BELOW, STRAY_UP_TO if has_one_main else TRACE_BELOW + 1e-6
    return float(np.interp(fraction, fractions, (1 - STRAY_CHANCE, 1)))
