"""The Dockerfile's image, built by buildah.

So that no registry is needed, its base is a stand-in: the smallest Debian, with Debian's Python.
"""

import os
import shutil
import subprocess
from pathlib import Path

from tests.deploy.manifests import ROOT, instructions
from tests.needs import program

IMAGE = "bcs-dask"
CERTIFICATES = "/etc/ssl/certs/ca-certificates.crt"
# The kernels are compiled for the processor that guest.py emulates, since compiling them again in
# there is very slow. It is the oldest that NumPy runs on: wider vectors are slower to emulate.
PROCESSOR = "Nehalem"
BASE_ENVIRONMENT = {
    "PATH": "/usr/sbin:/usr/bin",
    "PIP_CERT": CERTIFICATES,
    "NUMBA_CPU_NAME": PROCESSOR.lower(),
    "NUMBA_CPU_FEATURES": "",
}


class Buildah:
    """The command, with a store of its own in ``folder``."""

    def __init__(self, folder):
        self.places = [f"--root={folder}/images", f"--runroot={folder}/run", "--storage-driver=vfs"]

    def __call__(self, *words):
        command = [program("buildah"), *self.places, *map(str, words)]
        environment = os.environ | {"BUILDAH_ISOLATION": "chroot"}
        return subprocess.check_output(command, text=True, cwd=ROOT, env=environment).strip()


def install_debian(root, packages):
    include = f"--include={','.join(packages)}"
    subprocess.check_output(
        [program("debootstrap"), "--variant=minbase", include, "bookworm", root]
    )
    for unwanted in ("var/cache/apt", "var/lib/apt/lists", "usr/share/doc", "usr/share/locale"):
        shutil.rmtree(root / unwanted)


def make_base(buildah, name):
    container = buildah("from", "scratch")
    root = Path(buildah("mount", container))
    install_debian(root, ["python3-venv", "python-is-python3"])
    shutil.copy(CERTIFICATES, root / CERTIFICATES[1:])  # a network may have an authority of its own
    buildah("config", *(f"--env={k}={v}" for k, v in BASE_ENVIRONMENT.items()), container)
    buildah("commit", "--quiet", "--rm", container, f"docker.io/library/{name}")


def build_image(buildah):
    make_base(buildah, instructions("FROM")[-1][0])
    files = ["-f", "deploy/Dockerfile", "--ignorefile", "deploy/Dockerfile.dockerignore"]
    buildah("build", "--pull-never", *files, "-t", IMAGE, ".")
