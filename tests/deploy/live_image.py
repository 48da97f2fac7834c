"""The Dockerfile, built by buildah and then run.

So that no registry is needed, its base is a stand-in: the smallest Debian, with Debian's Python.
"""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.deploy.manifests import ROOT, instructions
from tests.needs import lacking, program

LARGEST = 10**9  # bytes
CERTIFICATES = "/etc/ssl/certs/ca-certificates.crt"
IN_THE_IMAGE = """
    cd /tmp
    bcs demo
    bcs export bcs-demo --format biom --out table.biom
    bcs inspect bcs-demo/traces/sim-A01.ab1 --plot trace.png
    BCS_DASHBOARD=:0 bcs run bcs-demo/traces --out detected --strict
    python -c 'import s3fs'
    tar --version
"""


@pytest.fixture
def buildah(tmp_path):
    if os.getuid():
        lacking("root, for debootstrap")
    places = [f"--root={tmp_path}/images", f"--runroot={tmp_path}/run", "--storage-driver=vfs"]

    def buildah(*words):
        command = [program("buildah"), *places, *map(str, words)]
        environment = os.environ | {"BUILDAH_ISOLATION": "chroot"}
        return subprocess.check_output(command, text=True, cwd=ROOT, env=environment).strip()

    yield buildah
    shutil.rmtree(tmp_path / "images")


def make_base(buildah, name):
    container = buildah("from", "scratch")
    root = Path(buildah("mount", container))
    packages = "--include=python3-venv,python-is-python3"
    subprocess.check_output(
        [program("debootstrap"), "--variant=minbase", packages, "bookworm", root]
    )
    for unwanted in ("var/cache/apt", "var/lib/apt/lists", "usr/share/doc", "usr/share/locale"):
        shutil.rmtree(root / unwanted)
    shutil.copy(CERTIFICATES, root / CERTIFICATES[1:])  # a network may have an authority of its own
    buildah("config", f"--env=PIP_CERT={CERTIFICATES}", "--env=PATH=/usr/sbin:/usr/bin", container)
    buildah("commit", "--quiet", "--rm", container, f"docker.io/library/{name}")


@pytest.mark.timeout(3600)
def test_the_image_is_under_a_gigabyte_and_works_for_any_user(buildah):
    make_base(buildah, instructions("FROM")[-1][0])
    files = ["-f", "deploy/Dockerfile", "--ignorefile", "deploy/Dockerfile.dockerignore"]
    buildah("build", "--pull-never", *files, "-t", "bcs-dask", ".")
    container = buildah("from", "--pull-never", "bcs-dask")
    layers = buildah("inspect", "--type=image", "--format={{.Manifest}}", "bcs-dask")
    size = sum(layer["size"] for layer in json.loads(layers)["layers"])
    print(f"The image has {size / 1e6:.0f} MB.")
    output = buildah("run", "--user=4321:0", container, "sh", "-ec", f"exec 2>&1\n{IN_THE_IMAGE}")
    assert "Dashboard:" in output and "Building the dictionary" not in output
    assert size < LARGEST
