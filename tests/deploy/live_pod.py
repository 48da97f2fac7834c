"""docs/deploy.md, command by command, on a node: from the image to results that are checked.

The node is emulated (guest.py), so this takes most of an hour.
"""

import json
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

from tests.batch.plate import MIXTURES
from tests.batch.processes import wait_until
from tests.deploy.control_plane import ControlPlane, documented
from tests.deploy.guest import HOST, PATIENCE, join_node, lay_cable
from tests.deploy.manifests import DEPLOY, FORMS

TOLERANCE = 0.03  # of a fraction
EDITS = {
    # The guest has one processor, and the three pods ask for two.
    "cpu: 500m": "cpu: 200m",
    'cpu: "1"': "cpu: 400m",
    # As the page says.
    "maximum: 16": "maximum: 1",
    "# BCS_REFERENCE": "BCS_REFERENCE",
}
SUCCESS = {"plain": "Complete", "operator": "Successful"}
DASHBOARD = "http://127.0.0.1:8787/status"
FETCH = f"from urllib.request import urlopen; print(urlopen({DASHBOARD!r}).read())"


@pytest.fixture(scope="module")
def cluster(buildah, plate, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pod")
    shutil.copytree(plate / "traces", folder / "plate")
    shutil.copy(plate / "reference.fasta", folder)
    copy_manifests(folder / "deploy")
    try:
        with ControlPlane(folder) as cluster:
            lay_cable(cluster)
            cluster.serve(HOST)
            join_node(cluster, buildah, volumes=FORMS)
            yield cluster
    finally:
        shutil.rmtree(folder / "guest", ignore_errors=True)


def copy_manifests(deploy):
    shutil.copytree(DEPLOY, deploy)
    for path in deploy.glob("kubernetes/*/*.yaml"):
        path.write_text(re.sub("|".join(EDITS), lambda found: EDITS[found[0]], path.read_text()))


@pytest.fixture(params=FORMS)
def form(request, cluster):
    """With a namespace and a volume of its own."""
    cluster.enter_restricted_namespace(request.param)
    offer_volume(cluster, request.param)
    yield request.param
    print(cluster.call("kubectl", "get", "pods,events").stdout)
    cluster.kubectl(f"delete namespace {request.param}")
    shutil.rmtree(cluster.folder / "results", ignore_errors=True)


def offer_volume(cluster, name):
    """Like a cloud's disk, and unlike a hostPath, it is root's until fsGroup takes effect."""
    any_node = {"matchExpressions": [{"key": "kubernetes.io/hostname", "operator": "Exists"}]}
    volume = {
        "apiVersion": "v1",
        "kind": "PersistentVolume",
        "metadata": {"name": name},
        "spec": {
            "capacity": {"storage": "10Gi"},
            "accessModes": ["ReadWriteOnce"],
            "local": {"path": f"/volumes/{name}"},
            "nodeAffinity": {"required": {"nodeSelectorTerms": [any_node]}},
        },
    }
    cluster.kubectl("apply -f -", input=json.dumps(volume))


def assert_true_results(folder):
    rows = pd.read_csv(folder / "abundance.tsv", sep="\t")
    found = rows.set_index(["sample", "species"])["fraction"].to_dict()
    truth = {
        (sample, species): fraction
        for sample, mixture in MIXTURES.items()
        for species, fraction in mixture.items()
    }
    assert found == pytest.approx(truth, abs=TOLERANCE)
    assert (folder / "report.html").exists()


def assert_dashboard_answers(cluster, port_forward):
    cluster.kubectl(
        f"wait --for=condition=Available --timeout={PATIENCE}s deployment/bcs-scheduler"
    )
    with subprocess.Popen([*cluster.inside, "kubectl", *port_forward.split()]) as forwarding:
        try:
            page = wait_until(lambda: cluster.call(sys.executable, "-c", FETCH).stdout)
        finally:
            forwarding.terminate()
    assert "Dask Diagnostic UI" in page


@pytest.mark.timeout(4 * PATIENCE)
def test_the_page_leads_to_true_results(cluster, form):
    commands = [words for words in documented(form) if "bcs-bucket" not in words]
    (port_forward,) = (words for words in commands if words.startswith("port-forward"))
    commands.remove(port_forward)  # It belongs in a second terminal.
    for words in commands:
        print(f"$ kubectl {words}")
        if words.startswith("logs"):
            with ThreadPoolExecutor() as first_terminal:
                following = first_terminal.submit(cluster.kubectl, words, timeout=PATIENCE)
                assert_dashboard_answers(cluster, port_forward)
            print(log := following.result())
            assert "6 samples: 2 pure, 4 mixed." in log  # so the first try was enough
        elif words.startswith("get"):
            wait_until(lambda words=words: SUCCESS[form] in cluster.kubectl(words))
        else:
            cluster.kubectl(words)
    assert_true_results(cluster.folder / "results")
