import pytest

from bcs_dask.embedded import EMBEDDED
from bcs_dask.peaks.model import load_model
from bcs_dask.reference.fasta import read_references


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
