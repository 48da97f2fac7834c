"""The chance that an organism belongs to each taxon of the reference, or to none of them.

It is of a species that the reference has. Or it is a new species of a genus that the reference has,
or a new genus of one of its families, and so on. Each case has a chance, and within each case so
has every record, of being the organism's nearest kin.
"""

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bcs_dask.naming.evidence import OF_A_RANK, OF_A_RECORD, Evidence
from bcs_dask.taxonomy.lineage import DOMAIN, RANKS, SPECIES

CALIBRATION = Path(__file__).with_name("calibration.json")  # by scripts/calibrate_names.py
_UNNAMED = 0.1  # the weight of "uncultured bacterium", against a record that has a species
# For each doubt about a record's lineage. Leaving taxa out takes them all for true, and cannot
# weigh this.
_MISFILED = 0.02
# However well known a species is, a sequence this far from it is as likely as not of another. At
# the customary limit of 1.3 %, a sixth of its chance goes. The trials have too few such strains.
_WIDEST_SPECIES, _STEEPNESS = 0.017, 6
_NEGLIGIBLE = 1e-3  # a chance that is not worth sharing out among the higher ranks
_EXACT = 6.0  # nats for a difference from an exact strain, which varies in nothing


class Case(NamedTuple):
    """The weights for one rank, as the deepest at which the reference has the organism's taxon."""

    spread: float  # about how far such an organism lies from its nearest record
    of_a_record: np.ndarray
    of_a_rank: np.ndarray  # for the log odds of this case, against all shallower ones


@cache
def calibration() -> dict[int, Case]:
    stored = json.loads(CALIBRATION.read_bytes())
    return {
        RANKS.index(rank): Case(
            case["spread"],
            np.array([case["of a record"][name] for name in OF_A_RECORD]),
            np.array([case["of a rank"][name] for name in OF_A_RANK]),
        )
        for rank, case in stored.items()
    }


def shares_of(evidence: Evidence, rank: int, case: Case) -> np.ndarray:
    """Each record's chance of being the nearest kin, in this case."""
    comparison = evidence.comparison
    if rank == SPECIES and comparison.reference.records.are_strains:
        nats = -_EXACT * comparison.kinds.sum(axis=1).astype(float)
    else:
        nats = evidence.of_records(case.spread) @ case.of_a_record
    shares = np.exp(nats - nats.max()) * np.where(evidence.is_named, 1, _UNNAMED)
    shares *= _MISFILED**evidence.doubts
    return shares / shares.sum()


def posterior(evidence: Evidence, cases: Mapping[int, Case]) -> np.ndarray:
    """(rank, row): the chance of the taxon that the row is the first to have. Others have 0."""
    taxa = evidence.comparison.taxa
    chances, kin, rest = np.zeros(taxa.shape), np.zeros(taxa.shape[1]), 1.0
    for rank in range(SPECIES, DOMAIN - 1, -1):
        if rank in cases and rest > _NEGLIGIBLE:
            shares = shares_of(evidence, rank, cases[rank])
            log_odds = evidence.of_rank(rank, shares) @ cases[rank].of_a_rank
            share = (1 + np.tanh(log_odds / 2)) / 2
            if rank == SPECIES:
                share /= 1 + (evidence.plain_distance / _WIDEST_SPECIES) ** _STEEPNESS
        else:
            share = float(rank == DOMAIN)  # What is related to a record is of its domain.
        kin, rest = kin + rest * share * shares, rest * (1 - share)
        named = evidence.is_named if rank == SPECIES else taxa[rank] >= 0
        # A record that lacks a name here speaks neither for nor against the others' names.
        spoken = max(kin[named].sum(), kin.sum() / 2, 1e-300)
        chances[rank] = np.bincount(taxa[rank, named], kin[named], len(kin)) * kin.sum() / spoken
    return chances
