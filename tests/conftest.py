import os
from pathlib import Path

import pytest

from tests.needs import lacking

# No test may look for cloud credentials on the network.
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
# Dictionaries take a while to build, so the tests share a cache of their own between runs.
os.environ.setdefault("BCS_CACHE", str(Path(__file__).parents[1] / ".pytest_cache" / "bcs"))

# Fixtures that the tests of several rooms use.
pytest_plugins = ["tests.batch.fixtures", "tests.browser", "tests.reference.fixtures"]

# A test that uses one of these starts processes or a browser, or needs a whole reference.
SLOW_FIXTURES = {"data", "plate", "refseq", "browser", "after_demo", "namespaces"}


def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker("slow")


@pytest.fixture(scope="session")
def data():
    """The folder of real traces. CI must have it."""
    folder = os.environ.get("BCS_DATA")
    if not folder:
        lacking("real traces: set BCS_DATA to the data folder")
    assert Path(folder).is_dir(), f"BCS_DATA is not a folder: {folder}"
    return Path(folder).resolve()
