import numpy as np
import pytest

from bcs_dask.dictionary.lookup import Lookup
from bcs_dask.dictionary.probes import primer_probes
from bcs_dask.reconstruct.reads import Read
from bcs_dask.reconstruct.sample import reconstruct, weigh_primers
from bcs_dask.simulate.traces import simulate_trace
from benchmarks.isolates import embedded_dictionary


@pytest.fixture(scope="session")
def refseq():
    return embedded_dictionary("1492R")


@pytest.fixture(scope="session")
def probes(refseq):
    return primer_probes(refseq.model)


@pytest.fixture(scope="session")
def solve(probes):
    """Solves channels, or several pairs of channels and primer as one sample."""

    def solve(*reads, known=()):
        reads = [read if isinstance(read, tuple) else (read, "1492R") for read in reads]
        reads = [Read(p, channels, embedded_dictionary(p), known) for channels, p in reads]
        return reconstruct(reads, method="refined", probes=probes)

    return solve


@pytest.fixture(scope="session")
def primer_of(probes):
    def primer_of(channels):
        nats = weigh_primers(channels, probes)
        return max(nats, key=nats.get, default=None)

    return primer_of


@pytest.fixture(scope="session")
def read_of():
    """What a primer reads of a species of the embedded reference."""

    def read_of(species, primer="1492R"):
        dictionary = embedded_dictionary(primer)
        record = Lookup(embedded_dictionary("1492R")).typical_record(species)
        return np.array(dictionary.bases[dictionary.column_of_record[record]])

    return read_of


@pytest.fixture(scope="session")
def simulate(refseq, read_of):
    def simulate(fractions, primer="1492R", seed=0, **options):
        reads, rng = [read_of(name, primer) for name in fractions], np.random.default_rng(seed)
        return simulate_trace(reads, list(fractions.values()), refseq.model, rng, **options)

    return simulate
