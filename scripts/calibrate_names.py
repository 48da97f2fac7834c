"""Fit the weights of bcs_dask/naming/calibration.json, by leaving taxa out of a reference.

    pip install scikit-learn
    python -m scripts.calibrate_names REFERENCE.fasta STRAINS.fasta

The strains are of species that are known from elsewhere, and are not in the reference. Each header
is an id, a kind and the species. Raise ALGORITHM_VERSION afterwards.
"""

import json
import sys
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import optimize
from sklearn.linear_model import LogisticRegression

from bcs_dask.naming.comparison import Stretch, compare
from bcs_dask.naming.evidence import OF_A_RANK, OF_A_RECORD, Evidence
from bcs_dask.naming.posterior import CALIBRATION, Case, shares_of
from bcs_dask.reference.fasta import read_references
from bcs_dask.reference.fasta_entries import read_entries
from bcs_dask.taxonomy.lineage import DOMAIN, FAMILY, GENUS, PHYLUM, RANKS, SPECIES
from benchmarks.leaving_out import Taxonomy, regions_of

# Of the organisms that labs meet, the share whose deepest taxon in the reference is of each rank.
MET = (0.002, 0.003, 0.005, 0.015, 0.055, 0.22, 0.70)
# Short reads come from communities, in which new species are commoner than among isolates.
SHORT, COMMONER = 400, 1.4
RECORDS_LEFT_OUT = (100, 100, 200, 400, 1000, 1600, 500)  # for each of those cases
# What each kind of trial weighs within a case. Records stand for the rare species, which the
# strains lack, and thinned references for a lab's own.
SOURCES = {"strain": 0.7, "strain left out": 0.25, "record": 0.65, "twin": 0.2, "thinned": 0.1}
THINNED_TO = (0.0003, 0.003, 0.03, 0.2)  # of the species
SHORTENED = 0.5  # of the sequences are also tried as a trace that is legible for only a short way
FEW_TRIALS = 300  # a kind with fewer in a case weighs that much less
STRAINS_COUNTED = 6  # of one species
SPREADS = {SPECIES: 0.0035, GENUS: 0.04}  # as a first fit gave them, and beyond those:
WIDEST_SPREAD = 0.07
MISLABELLED = 1e-4  # keeps a strain with a wrong species from pulling at the weights


class Trial(NamedTuple):
    source: str
    lineage: tuple[str, ...]
    deepest: int  # the deepest rank at which what is left of the reference has its taxon
    evidence: Evidence


def trials(taxonomy: Taxonomy, strains: str) -> Iterator[Trial]:
    rng = np.random.default_rng(0)

    def tried(source: str, record: int, sequence: str, kept: np.ndarray, count: int) -> Iterator:
        regions = list(regions_of(sequence).values())
        if rng.random() < SHORTENED:
            start, length = rng.integers(len(regions[0]) // 2), rng.integers(60, SHORT)
            regions.append(regions[0][start : start + length])
        reference, deepest = taxonomy.only(kept), taxonomy.deepest(record, kept)
        for region in rng.permutation(len(regions))[:count]:
            comparison = compare([Stretch(regions[region], reference)])
            if comparison and deepest >= DOMAIN:
                yield Trial(source, taxonomy.lineages[record], deepest, Evidence(comparison))

    species = taxonomy.taxa[SPECIES]
    record_of = {lineage[SPECIES]: record for record, lineage in enumerate(taxonomy.lineages)}
    for title, sequence in read_entries(strains):
        if (record := record_of.get(title.split(maxsplit=2)[2])) is None:
            continue
        own = species == species[record]
        some = (rng.random(species.max() + 1) < rng.choice(THINNED_TO))[species]
        yield from tried("strain", record, sequence, np.ones_like(own), 5)
        yield from tried("strain left out", record, sequence, ~own, 1)
        yield from tried("thinned", record, sequence, np.where(own, rng.random() < 0.5, some), 2)
    for deepest, count in enumerate(RECORDS_LEFT_OUT):
        for record, kept in taxonomy.left_out(deepest, count, rng):
            source = "twin" if deepest == SPECIES else "record"
            yield from tried(source, record, taxonomy.records[record].sequence, kept, 2)


def weights_of(found: list[Trial]) -> np.ndarray:
    kinds = Counter((trial.source, trial.deepest) for trial in found)
    strains = Counter(t.lineage for t in found if t.source == "strain left out")
    weights = np.array(
        [
            SOURCES[trial.source]
            / max(kinds[trial.source, trial.deepest], FEW_TRIALS)
            / max(strains[trial.lineage] / STRAINS_COUNTED, 1)
            for trial in found
        ]
    )
    cases = np.array([trial.deepest for trial in found])
    is_short = np.array([trial.evidence.comparison.weight < SHORT for trial in found])
    weights *= (MET / np.bincount(cases, weights))[cases]
    return np.where(is_short & (cases < SPECIES), COMMONER * weights, weights)


def fit_records(found: list[Trial], weights: np.ndarray, spread: float) -> np.ndarray:
    """The weights under which the records of the right taxon have most of the chance."""
    figures = [trial.evidence.of_records(spread) for trial in found]
    right = np.concatenate(
        [
            [its[t.deepest] == t.lineage[t.deepest] for its in t.evidence.comparison.lineages]
            for t in found
        ]
    )
    owners = np.arange(len(found)).repeat([len(own) for own in figures])
    table, weights = np.vstack(figures), weights / weights.sum()

    def loss(coefficients: np.ndarray) -> float:
        odds = np.exp(table @ coefficients)
        chances = np.bincount(owners, odds * right) / np.bincount(owners, odds)
        return -weights @ np.log(chances + MISLABELLED)

    start = np.r_[-5.0, np.zeros(len(OF_A_RECORD) - 1)]
    return optimize.minimize(loss, start, method="L-BFGS-B").x


def fit_case(found: list[Trial], weights: np.ndarray, rank: int) -> Case:
    cases = np.array([trial.deepest for trial in found])
    # Above the genus the trials are few, and say the same about which record is kin.
    alike = cases == rank if rank >= GENUS else (cases >= PHYLUM) & (cases <= FAMILY)
    spread = SPREADS.get(rank, WIDEST_SPREAD)
    own = [trial for trial, taken in zip(found, alike, strict=True) if taken]
    case = Case(spread, fit_records(own, weights[alike], spread), np.zeros(0))
    rows = np.flatnonzero(cases <= rank)
    evidence = (found[row].evidence for row in rows)
    figures = [each.of_rank(rank, shares_of(each, rank, case)) for each in evidence]
    model = LogisticRegression(fit_intercept=False, solver="newton-cholesky")
    model.fit(figures, cases[rows] == rank, weights[rows] / weights[rows].mean())
    return case._replace(of_a_rank=model.coef_[0])


def main(reference: str, strains: str) -> None:
    found = list(trials(Taxonomy(read_references([reference])), strains))
    weights, stored = weights_of(found), {}
    for rank in range(SPECIES, DOMAIN, -1):
        case = fit_case(found, weights, rank)
        stored[RANKS[rank]] = {
            "spread": case.spread,
            "of a record": dict(zip(OF_A_RECORD, case.of_a_record.round(3).tolist(), strict=True)),
            "of a rank": dict(zip(OF_A_RANK, case.of_a_rank.round(3).tolist(), strict=True)),
        }
    CALIBRATION.write_text(json.dumps(stored, indent=1) + "\n")
    print(f"Wrote {CALIBRATION.name} from {len(found):,} trials.")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        raise SystemExit(__doc__)
    main(*sys.argv[1:])
