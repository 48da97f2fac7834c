"""The Dockerfile, built by buildah and then run."""

import json

import pytest

from tests.deploy.image import IMAGE

LARGEST = 1.15e9  # bytes
IN_THE_IMAGE = """
    cd /tmp
    bcs demo
    bcs export bcs-demo --format biom --out table.biom
    bcs inspect bcs-demo/traces/sim-A01.ab1 --plot trace.png
    BCS_DASHBOARD=:0 bcs run bcs-demo/traces --out detected --strict
    python -c 'import s3fs'
    tar --version
"""


@pytest.mark.timeout(3600)
def test_the_image_is_within_its_size_and_works_for_any_user(buildah):
    container = buildah("from", "--pull-never", IMAGE)
    layers = buildah("inspect", "--type=image", "--format={{.Manifest}}", IMAGE)
    size = sum(layer["size"] for layer in json.loads(layers)["layers"])
    print(f"The image has {size / 1e6:.0f} MB.")
    output = buildah("run", "--user=4321:0", container, "sh", "-ec", f"exec 2>&1\n{IN_THE_IMAGE}")
    assert "Dashboard:" in output and "Building the dictionary" not in output
    assert size < LARGEST
