import numpy as np
import pytest

from bcs_dask.short_reads.gene_store import genes_of

SPECIES = (
    "Escherichia fergusonii",
    "Bacillus subtilis",
    "Streptococcus mutans",
    "Pseudomonas aeruginosa",
    "Bacteroides fragilis",
)


def pytest_collection_modifyitems(items):
    """The first of these tests compiles the kernels."""
    for item in items:
        if "records" in item.fixturenames and item.path.parent.name == "short_reads":
            item.add_marker("slow")


@pytest.fixture(scope="session")
def five(embedded):
    def merit(record):
        return not record.sequence.strip("ACGT"), len(record.sequence)

    return [max((r for r in embedded if r.species == name), key=merit) for name in SPECIES]


@pytest.fixture(scope="session")
def records(embedded, five):
    return five + [record for record in embedded[::150] if record.species not in SPECIES]


@pytest.fixture(scope="session")
def genes(records):
    return genes_of(records)


@pytest.fixture(scope="session")
def all_genes(embedded, records):
    return genes_of(embedded)


@pytest.fixture
def rng():
    return np.random.default_rng(0)
