import os
from pathlib import Path

import pytest

from tests.needs import lacking

# No test may look for cloud credentials on the network.
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
# Dictionaries take a while to build, so the tests share a cache of their own between runs.
os.environ.setdefault("BCS_CACHE", str(Path(__file__).parents[1] / ".pytest_cache" / "bcs"))


@pytest.fixture(scope="session")
def data():
    """The folder of real traces. CI must have it."""
    folder = os.environ.get("BCS_DATA")
    if not folder:
        lacking("real traces: set BCS_DATA to the data folder")
    assert Path(folder).is_dir(), f"BCS_DATA is not a folder: {folder}"
    return Path(folder).resolve()
