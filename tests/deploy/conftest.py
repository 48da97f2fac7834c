import os
import shutil

import pytest

from tests.deploy.image import Buildah, build_image
from tests.needs import lacking


@pytest.fixture(scope="session")
def buildah(tmp_path_factory):
    """With the image in its store, which is built once for all live tests."""
    if os.getuid():
        lacking("root, for debootstrap")
    folder = tmp_path_factory.mktemp("buildah")
    try:
        buildah = Buildah(folder)
        build_image(buildah)
        yield buildah
    finally:
        shutil.rmtree(folder)
