"""Traces that must get no confident name, and primers for which there are no real traces."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import bcs_dask
from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.dictionary.generate import make_dictionary
from bcs_dask.dictionary.probes import primer_probes
from bcs_dask.embedded import EMBEDDED
from bcs_dask.outcome import Outcome
from bcs_dask.reconstruct.reads import Read
from bcs_dask.reconstruct.sample import reconstruct, weigh_primers
from bcs_dask.reference.fasta import read_references
from bcs_dask.reference.fasta_entries import read_entries
from bcs_dask.reference.letters import to_codes
from bcs_dask.reference.primers import COMMON_PRIMERS
from bcs_dask.simulate.traces import simulate_trace
from benchmarks.isolates import embedded_dictionary, genera_in, read_truth, without

CONFIDENT = 0.9
NOT_BACTERIA = Path(__file__).with_name("not_bacteria.fasta")  # GenBank records, read from 1492R
SIXTEEN_S = "rhizobia-genomics"  # the one source of training traces that is 16S
SIMULATED = 30  # samples for each primer
CROWDS = 20


def measure(data: Path, scratch: Path) -> Iterator[dict[str, object]]:
    cases = {
        "Isolates with a confident row, their genus left out": genus_left_out(data),
        "Other genes that are given bacteria": other_genes(data, scratch),
        "Simulated archaea and organelles with a confident row": list(
            map(confident, not_bacteria())
        ),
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


def genus_left_out(data: Path) -> list[bool]:
    failures = []
    for primer in ("1492R", "27F", "1100R"):
        truth, whole = (
            read_truth(data / "isolates" / f"truth-{primer}.tsv"),
            embedded_dictionary(primer),
        )
        for genera, rows in truth.groupby(truth["species"].map(lambda s: frozenset(genera_in(s)))):
            names = zip(whole.records.species, whole.records.genera, strict=True)
            gone = [not genera.isdisjoint((species.split()[0], genus)) for species, genus in names]
            dictionary = without(whole, np.array(gone))
            for name in rows["sample"]:
                trace = bcs_dask.read_trace(data / "isolates" / primer / f"{name}.ab1")
                failures.append(confident(solve(trace["signal"].values, dictionary)))
    return failures


def other_genes(data: Path, scratch: Path) -> list[bool]:
    """Each is run without a primer, and as if read from 1492R."""
    sources = [path for path in (data / "training").iterdir() if path.name != SIXTEEN_S]
    named = [
        bcs_dask.run(sources, scratch / f"other genes {primer}", primer=primer)["status"]
        != "failed"
        for primer in (None, "1492R")
    ]
    return list(np.any(named, axis=0))


def not_bacteria() -> list[Outcome]:
    dictionary, rng = embedded_dictionary("1492R"), np.random.default_rng(0)
    reads = [to_codes(sequence.encode()) for _, sequence in read_entries(NOT_BACTERIA)]
    return [solve(simulate_trace([read], [1], dictionary.model, rng), dictionary) for read in reads]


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
