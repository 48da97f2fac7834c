"""The manifests' own commands and environments, run as local processes to a finished batch.

Only what a container has to itself is replaced: its paths, host names and ports.
"""

import json
import os
import re
import signal
import socket
import subprocess
import time
from contextlib import ExitStack, suppress
from urllib.request import ProxyHandler, build_opener

import pytest

import bcs_dask
from tests.deploy import manifests
from tests.deploy.manifests import NAMESPACE, container, of_kind, pods, resources

pytestmark = pytest.mark.slow

PATIENCE = 300  # seconds


class Host:
    """This machine, standing in for the containers."""

    def __init__(self, folder, plate, scheduler_name):
        self.folder, self.processes = folder, {}
        (folder / "traces").symlink_to(plate / "traces")
        with ExitStack() as stack:
            free = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(3)]
            ports = [str(listener.getsockname()[1]) for listener in free]
        self.swaps = {
            f"//{scheduler_name}.{NAMESPACE}.svc.cluster.local:": "//127.0.0.1:",
            f"//{scheduler_name}:": "//127.0.0.1:",
            "0.0.0.0": "127.0.0.1",
            "/data": str(folder),
            "/etc/bcs": str(manifests.ROOT / "config"),
            **dict(zip(["8786", "8787", "8788"], ports, strict=True)),
        }

    def local(self, text):
        text = re.sub("|".join(map(re.escape, self.swaps)), lambda m: self.swaps[m[0]], text)
        assert set(re.findall(r"://([^:/]+)", text)) <= {"127.0.0.1"}, f"unknown host in {text}"
        return text

    def start(self, name, command, environment):
        environment = {key: self.local(value) for key, value in environment.items()}
        self.processes[name] = subprocess.Popen(
            [self.local(word) for word in command],
            env=image_environment() | environment,
            cwd=self.folder,
            start_new_session=True,
        )

    def get(self, port, path):
        """A page's text, once its server is up."""
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            assert all(process.poll() in (None, 0) for process in self.processes.values())
            url = self.local(f"http://127.0.0.1:{port}{path}")
            with suppress(OSError), build_opener(ProxyHandler({})).open(url, timeout=10) as page:
                return page.read().decode()
            time.sleep(0.2)
        pytest.fail(f"nothing answers at {port}{path}")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes.values():
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def image_environment():
    """The image's variables, with this installation and its caches for the image's."""
    image = manifests.image_environment()
    portable = {key: value for key, value in image.items() if not value.startswith("/")}
    return os.environ | portable | {"PATH": f"{manifests.SCRIPTS}{os.pathsep}{os.environ['PATH']}"}


def start_pod(host, form, name):
    spec = container(pods(form)[name])
    maps = {m["metadata"]["name"]: m["data"] for m in of_kind(resources(form), "ConfigMap")}
    environment = {}
    for source in spec.get("envFrom", []):
        if "configMapRef" in source:
            environment |= maps[source["configMapRef"]["name"]]
    environment |= {entry["name"]: entry["value"] for entry in spec.get("env", [])}
    words = spec["command"] + spec["args"]
    expanded = [re.sub(r"\$\((\w+)\)", lambda m: environment[m[1]], word) for word in words]
    host.start(name, expanded, environment)


def start_form(host, form):
    """Start the pods in the worst order, and wait until they pass their own probes."""
    for name in ("run", "worker", "scheduler"):
        start_pod(host, form, name)
    for spec in map(container, pods(form).values()):
        ports = {port["name"]: port["containerPort"] for port in spec.get("ports", [])}
        for probe in (spec[key]["httpGet"] for key in spec if key.endswith("Probe")):
            assert host.get(ports[probe["port"]], probe["path"]) == "ok"


def service_name(form):
    (service,) = of_kind(resources(form), "Service")
    return service["metadata"]["name"]


def assert_batch_finishes(host, plate):
    assert host.processes["run"].wait(PATIENCE) == 0
    assert (host.folder / "results" / "report.html").exists()
    assert bcs_dask.score(host.folder / "results", plate / "truth.tsv").genus_recall["all"] == 1


@pytest.fixture(scope="module")
def plate(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plate")
    (folder / "names.txt").write_text("Bacillus subtilis\nPseudomonas aeruginosa\n")
    bcs_dask.simulate_plate(folder / "plate", members=folder / "names.txt", wells=4, richness=[2])
    return folder / "plate"


def test_the_images_warm_up_runs(tmp_path):
    warm = ["sh", manifests.DEPLOY / "warm.sh", "1492R"]
    subprocess.run(warm, env=image_environment(), cwd=tmp_path, check=True)


def test_plain_manifests_finish_a_batch(tmp_path, plate):
    with Host(tmp_path, plate, service_name("plain")) as host:
        start_form(host, "plain")
        assert_batch_finishes(host, plate)


def test_the_dask_job_asks_for_more_workers_and_finishes_a_batch(tmp_path, plate):
    with Host(tmp_path, plate, service_name("operator")) as host:
        start_form(host, "operator")
        wanted = []
        while host.processes["run"].poll() is None:
            wanted.append(json.loads(host.get(8787, "/api/v1/adaptive_target"))["workers"])
            time.sleep(0.05)
        assert_batch_finishes(host, plate)
        assert max(wanted) > 1
        (worker,) = json.loads(host.get(8787, "/api/v1/get_workers"))["workers"]
        assert worker["name"] == "bcs-default-worker-0"


def test_compose_services_finish_a_batch(tmp_path, plate):
    services = manifests.compose()["services"]
    (tmp_path / "results").mkdir()  # a mount point is there before the run
    with Host(tmp_path, plate, "scheduler") as host:
        for name, service in services.items():
            environment = {
                key: re.sub(r"\$\{\w+:-(.*?)\}", r"\1", value)
                for key, value in service.get("environment", {}).items()
            }
            host.start(name, service["command"], environment)
            if "healthcheck" in service:
                host.get(8787, "/health")
                _, *check = map(host.local, service["healthcheck"]["test"])
                subprocess.run(check, env=image_environment(), check=True)
        assert_batch_finishes(host, plate)
