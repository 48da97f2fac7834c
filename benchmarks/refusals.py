"""Traces that must get no confident name, and primers for which there are no real traces."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import bcs_dask
from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.dictionary.generate import make_dictionary
from bcs_dask.dictionary.probes import primer_probes
from bcs_dask.embedded import EMBEDDED
from bcs_dask.outcome import Outcome
from bcs_dask.reconstruct.reads import Read
from bcs_dask.reconstruct.sample import reconstruct, weigh_primers
from bcs_dask.reference.fasta import read_references
from bcs_dask.reference.primers import COMMON_PRIMERS
from bcs_dask.results.reading import abundance_table
from bcs_dask.simulate.traces import simulate_trace
from bcs_dask.taxonomy.lineage import split_lineage
from benchmarks.bench import CONFIDENT
from benchmarks.isolates import embedded_dictionary, genera_in, read_truth, without

OTHER_LIFE = 100
SIXTEEN_S = "rhizobia-genomics"  # the one source of training traces that is 16S
SIMULATED = 30  # samples for each primer
CROWDS = 20


def measure(data: Path, scratch: Path) -> Iterator[dict[str, object]]:
    left_out = list(genus_left_out(data))
    cases = {
        "Isolates with a wrong name, their genus left out": [wrong for wrong, _ in left_out],
        "Those with a confident row": [confident(outcome) for _, outcome in left_out],
        "Other genes that are given bacteria": other_genes(data, scratch),
        "Simulated archaea and organelles not named": other_life(OTHER_LIFE),
        "Simulated communities of 50 to 200 without a warning": [
            not o.notes for o in crowds(CROWDS)
        ],
        "Simulated samples given a wrong primer, of all nine": wrong_primers(SIMULATED),
    }
    for case, failures in cases.items():
        yield {"case": case, "count": int(np.sum(failures)), "of": len(failures)}


def solve(channels: np.ndarray, dictionary: Dictionary) -> Outcome:
    return reconstruct([Read("", channels, dictionary)], method="refined", probes={})


def confident(outcome: Outcome) -> bool:
    return any(member.confidence >= CONFIDENT for member in outcome.members)


def genus_left_out(data: Path) -> Iterator[tuple[bool, Outcome]]:
    """For each isolate, whether its name is wrong at its own rank."""
    for primer in ("1492R", "27F", "1100R"):
        truth = read_truth(data / "isolates" / f"truth-{primer}.tsv")
        whole = embedded_dictionary(primer)
        names = list(zip(whole.records.species, whole.records.genera, strict=True))
        lineages = dict(zip(whole.records.species, whole.records.lineages, strict=True))
        for genera, rows in truth.groupby(truth["species"].map(lambda s: frozenset(genera_in(s)))):
            gone = [not genera.isdisjoint((species.split()[0], genus)) for species, genus in names]
            dictionary = without(whole, np.array(gone))
            for name, accepted in zip(rows["sample"], rows["species"], strict=True):
                trace = bcs_dask.read_trace(data / "isolates" / primer / f"{name}.ab1")
                outcome = solve(trace["signal"].values, dictionary)
                right = (_holds(outcome, lineages.get(one, "")) for one in accepted.split("|"))
                yield not any(right), outcome


def _holds(outcome: Outcome, lineage: str) -> bool:
    """Whether the largest member's name is in this lineage."""
    return any(m.name.removesuffix(" sp.") in split_lineage(lineage) for m in outcome.members[:1])


def other_genes(data: Path, scratch: Path) -> list[bool]:
    """Each is run without a primer, and as if read from 1492R."""
    sources = [path for path in (data / "training").iterdir() if path.name != SIXTEEN_S]
    runs = [
        bcs_dask.run(sources, scratch / f"other genes {primer}", primer=primer)
        for primer in (None, "1492R")
    ]
    rows = pd.concat(map(abundance_table, runs))
    named = rows.loc[rows["lineage"].str.contains("d__Bacteria|d__Archaea"), "sample"]
    return list(runs[0]["sample"].isin(list(named)).values)


def other_life(count: int) -> list[bool]:
    """Random records that are no bacteria, each with three bases changed. True where it failed."""
    dictionary, rng, failures = embedded_dictionary("1492R"), np.random.default_rng(0), []
    lineages, columns = dictionary.records.lineages, dictionary.column_of_record
    for domain in ("d__Archaea", "d__Eukaryota"):
        own = [k for k, lineage in enumerate(lineages) if domain in lineage and columns[k] >= 0]
        for record in rng.choice(own, count // 2, replace=False):
            read, places = dictionary.bases[columns[record]].copy(), rng.choice(600, 3)
            read[places] = (read[places] + 1) % 4
            outcome = solve(simulate_trace([read], [1], dictionary.model, rng), dictionary)
            deep = any(m.rank in ("family", "genus", "species") for m in outcome.members)
            failures.append(not (deep and _holds(outcome, lineages[record])))
    return failures


def crowds(count: int) -> list[Outcome]:
    """Random references, with log-normal fractions."""
    dictionary, rng, outcomes = embedded_dictionary("1492R"), np.random.default_rng(0), []
    for size in np.geomspace(50, 200, count).astype(int):
        reads = dictionary.bases[rng.choice(len(dictionary.bases), size)]
        shares = rng.lognormal(0, 1, size)
        trace = simulate_trace(reads, shares / shares.sum(), dictionary.model, rng)
        outcomes.append(solve(trace, dictionary))
    return outcomes


def wrong_primers(count: int) -> list[bool]:
    """Mixtures of one to four random references, in files that start at base 25 to 90."""
    model, rng, failures = embedded_dictionary("1492R").model, np.random.default_rng(0), []
    records, probes = read_references([EMBEDDED])[::100], primer_probes(model)
    for primer in COMMON_PRIMERS:
        bases = make_dictionary(records, primer, model).bases
        for _ in range(count):
            reads = bases[rng.choice(len(bases), rng.integers(1, 5))]
            shares, start = rng.dirichlet(np.full(len(reads), 3)), int(rng.integers(25, 90))
            trace = simulate_trace(reads, shares, model, rng, start=start)
            nats = weigh_primers(trace, probes)
            failures.append(max(nats, key=nats.get, default=None) != primer.name)
    return failures
