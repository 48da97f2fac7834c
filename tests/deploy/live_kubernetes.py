"""docs/deploy.md, command by command, against a real API server and the Dask operator.

There is no kubelet, so pods stay Pending. Of a command that needs a running pod, only the object
that it names is looked for.
"""

import json
import re
import shlex
import sys
from importlib.resources import files

import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from tests.batch.processes import wait_until
from tests.deploy.manifests import DEPLOY, FORMS, ROOT
from tests.needs import program
from tests.network import Network

CRDS = files("dask_kubernetes") / "operator/deployment/helm/dask-kubernetes-operator/crds"
API_SERVER = """--bind-address=127.0.0.1 --advertise-address=127.0.0.1
    --endpoint-reconciler-type=none --etcd-servers=http://127.0.0.1:2379 --cert-dir=certificates
    --token-auth-file=tokens.csv --service-cluster-ip-range=10.96.0.0/16
    --service-account-key-file=key.pem --service-account-signing-key-file=key.pem
    --service-account-issuer=https://127.0.0.1"""
NEEDS_A_KUBELET = ("wait --for=condition", "cp", "logs", "port-forward")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kubernetes")
    key = rsa.generate_private_key(65537, 2048).private_bytes(
        serialization.Encoding.PEM,
        serialization.PrivateFormat.TraditionalOpenSSL,
        serialization.NoEncryption(),
    )
    (folder / "key.pem").write_bytes(key)
    (folder / "tokens.csv").write_text("made-up,admin,1,system:masters\n")
    (folder / "bucket.env").write_text("AWS_ACCESS_KEY_ID=made-up\n")
    (folder / "deploy").symlink_to(DEPLOY)
    with Network(folder, KUBECONFIG=folder / "config", HOME=folder) as network:
        for words in (
            "set-cluster lab --server=https://127.0.0.1:6443 --insecure-skip-tls-verify",
            "set-credentials admin --token=made-up",
            "set-context lab --cluster=lab --user=admin",
            "use-context lab",
        ):
            kubectl(network, f"config {words}")
        network.start(program("etcd"), "--data-dir=etcd")
        network.start(program("kube-apiserver"), *API_SERVER.split())
        wait_until(lambda: network.call("kubectl", "get", "--raw=/readyz").stdout == "ok")
        network.start(program("kube-controller-manager"), "--kubeconfig=config", "--secure-port=0")
        network.call("kubectl", "apply", "--server-side", "-f", CRDS, check=True)
        operator = "kopf run -m dask_kubernetes.operator.controller -A --standalone"
        network.start(sys.executable, "-m", *operator.split())
        yield network


def kubectl(network, words):
    done = network.call(program("kubectl"), *shlex.split(words), cwd=network.folder)
    assert done.returncode == 0 and not done.stderr, f"kubectl {words}: {done.stderr}"
    return done.stdout


def documented(form):
    """In the page's order. A line that ends in the other form's name is for that one."""
    page = (ROOT / "docs" / "deploy.md").read_text(encoding="utf-8")
    lines = re.findall(r"(?m)^ *\$ kubectl (.*?)(?: +# (\w+))?$", page)
    return [words for words, only in lines if only in ("", form)]


@pytest.mark.parametrize("form", FORMS)
def test_the_page_can_be_followed_under_the_strictest_pod_security(cluster, form):
    kubectl(cluster, f"create namespace {form}")
    for mode in ("enforce", "warn"):
        kubectl(cluster, f"label namespace {form} pod-security.kubernetes.io/{mode}=restricted")
    kubectl(cluster, f"config set-context lab --namespace={form}")
    wait_until(lambda: "default" in kubectl(cluster, "get serviceaccounts -o name"))

    def containers():
        pods = json.loads(kubectl(cluster, "get pods -o json"))["items"]
        return {pod["spec"]["containers"][0]["name"] for pod in pods}

    for words in documented(form):
        if words.startswith(NEEDS_A_KUBELET):
            named = re.search(r"(\w+/)?bcs-[\w-]+", words)
            name = named[0] if named[1] else f"pod/{named[0]}"
            wait_until(lambda name=name: not cluster.call("kubectl", "get", name).returncode)
        else:
            kubectl(cluster, words)
        if words.endswith(f"kubernetes/{form}"):
            wait_until(lambda: containers() == {"scheduler", "worker", "run"})
    assert "bcs-data" in kubectl(cluster, "get persistentvolumeclaims -o name")
