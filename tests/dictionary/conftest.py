import pytest
from distributed import Client, LocalCluster


@pytest.fixture(scope="module")
def client():
    """A cluster of threads in this process, so that a test's cache is its workers' too."""
    options = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client
