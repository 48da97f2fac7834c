"""The files of deploy/, as Kubernetes, the Dask operator, Compose and Docker would read them."""

import re
import shlex
import subprocess
import sysconfig
from functools import cache
from importlib.resources import files
from pathlib import Path

import yaml
from dask_kubernetes.operator.controller import controller

from tests.needs import program

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
SCRIPTS = Path(sysconfig.get_path("scripts"))
CRDS = files("dask_kubernetes") / "operator/deployment/helm/dask-kubernetes-operator/crds"
FORMS = ["plain", "operator"]
NAMESPACE = "survey"


@cache
def rendered(form):
    """What ``kubectl apply -k`` would send."""
    command = [program("kubectl"), "kustomize", DEPLOY / "kubernetes" / form]
    return list(yaml.safe_load_all(subprocess.check_output(command)))


def resources(form):
    """The same, and what the operator's own code makes of a DaskJob."""
    found = list(rendered(form))
    for job in of_kind(found, "DaskJob"):
        name, labels = job["metadata"]["name"], job["metadata"]["labels"]
        cluster = job["spec"]["cluster"]["spec"]
        scheduler, worker = cluster["scheduler"], cluster["worker"]
        runner = job["spec"]["job"]["spec"]
        found += [
            controller.build_scheduler_deployment_spec(name, scheduler["spec"], {}, labels),
            controller.build_scheduler_service_spec(name, scheduler["service"], {}, labels),
            controller.build_worker_deployment_spec(
                f"{name}-default", NAMESPACE, name, "0", worker["spec"], {}, labels
            ),
            controller.build_job_pod_spec(name, name, NAMESPACE, runner, {}, labels),
        ]
    return found


def of_kind(found, *kinds):
    return [resource for resource in found if resource["kind"] in kinds]


def pods(form):
    """The pods of scheduler, worker and run, by the name of their one container."""
    found = resources(form)
    templates = [owner["spec"]["template"] for owner in of_kind(found, "Deployment", "Job")]
    return {container(pod)["name"]: pod for pod in templates + of_kind(found, "Pod")}


def container(pod):
    (only,) = pod["spec"]["containers"]
    return only


def compose():
    return yaml.safe_load((DEPLOY / "compose.yaml").read_text())


def instructions(keyword):
    """The words after each use of one keyword in the Dockerfile."""
    lines = (DEPLOY / "Dockerfile").read_text().replace("\\\n", " ")
    return [shlex.split(rest) for rest in re.findall(rf"(?m)^{keyword} (.*)$", lines)]


def image_environment():
    return dict(pair.split("=", 1) for pairs in instructions("ENV") for pair in pairs)
