"""A Kubernetes API server with its controllers and the Dask operator, and the page's commands."""

import json
import re
import shlex
import sys

from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from tests.batch.processes import wait_until
from tests.deploy.manifests import CRDS, ROOT
from tests.needs import program
from tests.network import Network

API_SERVER = """--endpoint-reconciler-type=none --etcd-servers=http://127.0.0.1:2379
    --cert-dir=certificates --token-auth-file=tokens.csv --service-cluster-ip-range=10.96.0.0/16
    --service-account-key-file=key.pem --service-account-signing-key-file=key.pem
    --service-account-issuer=https://127.0.0.1 --kubelet-preferred-address-types=InternalIP"""
# An emulated node on a busy machine may be silent for minutes, and is not lost.
CONTROLLERS = "--secure-port=0 --leader-elect=false --node-monitor-grace-period=10m"
OPERATOR = "kopf run -m dask_kubernetes.operator.controller -A --standalone"


class ControlPlane(Network):
    """In a network namespace of its own. kubectl works in ``folder``."""

    def __init__(self, folder):
        self.kubeconfig = folder / "config"
        super().__init__(folder, KUBECONFIG=self.kubeconfig, HOME=folder)

    def serve(self, address):
        key = rsa.generate_private_key(65537, 2048).private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.TraditionalOpenSSL,
            serialization.NoEncryption(),
        )
        (self.folder / "key.pem").write_bytes(key)
        (self.folder / "tokens.csv").write_text("made-up,admin,1,system:masters\n")
        for words in (
            f"set-cluster lab --server=https://{address}:6443 --insecure-skip-tls-verify",
            "set-credentials admin --token=made-up",
            "set-context lab --cluster=lab --user=admin",
            "use-context lab",
        ):
            self.kubectl(f"config {words}")
        self.start(program("etcd"), "--data-dir=etcd")
        addresses = [f"--bind-address={address}", f"--advertise-address={address}"]
        self.start(program("kube-apiserver"), *addresses, *API_SERVER.split())
        wait_until(lambda: self.call("kubectl", "get", "--raw=/readyz").stdout == "ok")
        self.start(program("kube-controller-manager"), "--kubeconfig=config", *CONTROLLERS.split())
        self.call("kubectl", "apply", "--server-side", "-f", CRDS, check=True)
        self.start(sys.executable, "-m", *OPERATOR.split())

    def kubectl(self, words, **options):
        """Its output. A warning counts as a failure."""
        done = self.call(program("kubectl"), *shlex.split(words), cwd=self.folder, **options)
        assert done.returncode == 0 and not done.stderr, f"kubectl {words}: {done.stderr}"
        return done.stdout

    def pods(self):
        return json.loads(self.kubectl("get pods -o json"))["items"]

    def enter_restricted_namespace(self, name):
        """Make one that has the strictest level of Pod Security, and work in it."""
        self.kubectl(f"create namespace {name}")
        for mode in ("enforce", "warn"):
            self.kubectl(f"label namespace {name} pod-security.kubernetes.io/{mode}=restricted")
        self.kubectl(f"config set-context lab --namespace={name}")
        wait_until(lambda: "default" in self.kubectl("get serviceaccounts -o name"))


def documented(form):
    """In the page's order. A line that ends in the other form's name is for that one."""
    page = (ROOT / "docs" / "deploy.md").read_text(encoding="utf-8")
    lines = re.findall(r"(?m)^ *\$ kubectl (.*?)(?: +# (\w+))?$", page)
    return [words for words, only in lines if only in ("", form)]
