import os
import shutil
import subprocess

import numpy as np
import pytest
from distributed import Client, LocalCluster
from filelock import FileLock

from bcs_dask.dictionary.generate import make_dictionary
from bcs_dask.embedded import EMBEDDED
from bcs_dask.peaks.model import load_model
from bcs_dask.reference.fasta import read_references
from bcs_dask.reference.primers import resolve_primer
from bcs_dask.settings import PARSERS
from bcs_dask.simulate.traces import simulate_trace
from bcs_dask.traces.abif import encode_abif
from tests.batch.plate import MIXTURES, SPECIES
from tests.batch.processes import Lab
from tests.needs import lacking


@pytest.fixture(autouse=True)
def no_settings_from_outside(monkeypatch):
    for key in (*PARSERS, "config"):
        monkeypatch.delenv(f"BCS_{key.upper()}", raising=False)


@pytest.fixture(scope="session")
def plate(tmp_path_factory):
    """A folder with reference.fasta, traces/, forward/s1.ab1, and expected/: an undisturbed run."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "batch-plate"
    with FileLock(f"{folder}.lock"):
        if not (folder / "expected" / "samples.tsv").exists():
            _write_plate(folder)
            lab = Lab(folder, tmp_path_factory.mktemp("undisturbed"))
            try:
                lab.run("--workers", 1, out=folder / "expected")
            finally:
                lab.close()
    return folder


def _write_plate(folder):
    everything = read_references([EMBEDDED])
    records = [
        max((r for r in everything if r.species == species), key=lambda r: len(r.sequence))
        for species in SPECIES
    ]
    folder.mkdir(exist_ok=True)
    fasta = "".join(f">{r.id} {r.species}\n{r.sequence}\n" for r in records)
    (folder / "reference.fasta").write_text(fasta)
    model, rng = load_model(None), np.random.default_rng(0)
    for place, primer, samples in [("traces", "1492R", MIXTURES), ("forward", "27F", ["s1"])]:
        dictionary = make_dictionary(records, resolve_primer(primer), model)
        read_of = dict(zip(SPECIES, dictionary.bases[dictionary.column_of_record], strict=True))
        (folder / place).mkdir(exist_ok=True)
        for sample in samples:
            mixture = MIXTURES[sample]
            reads = [read_of[species] for species in mixture]
            channels = simulate_trace(reads, list(mixture.values()), model, rng)
            content = encode_abif(channels, well=f"A0{sample[1]}")
            (folder / place / f"{sample}.ab1").write_bytes(content)


@pytest.fixture
def lab(plate, tmp_path):
    """Works in a copy of the plate, which a test may change."""
    lab = Lab(shutil.copytree(plate, tmp_path / "plate"), tmp_path)
    yield lab
    lab.close()


@pytest.fixture
def client():
    """The caller's own client, with a worker in this process."""
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **local) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.fixture(scope="session")
def namespaces():
    """The start of a command that gets namespaces of its own. CI must be able to make them."""
    command = ["unshare", "--map-root-user"]
    trial = "mount -t tmpfs none /tmp && ip link add name near type veth peer name far"
    if shutil.which("unshare"):
        tried = subprocess.run([*command, "--mount", "--net", "sh", "-c", trial], check=False)
        if tried.returncode == 0:
            return command
    return lacking("Linux user namespaces, with unshare and ip")
