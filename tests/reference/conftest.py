import pytest
from distributed import Client, LocalCluster

from bcs_dask.peaks.model import load_model
from bcs_dask.reference.fasta import EMBEDDED, read_references


@pytest.fixture(scope="session")
def embedded():
    return read_references([EMBEDDED])


@pytest.fixture(scope="session")
def model():
    return load_model()


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("BCS_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture(scope="module")
def client():
    """A cluster of threads in this process, so that a test's cache is its workers' too."""
    options = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client
