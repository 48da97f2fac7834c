"""What can be known about deploy/ without starting anything."""

import copy
import subprocess

import jsonschema
import kubernetes_validate
import pytest
import yaml

from bcs_dask import __version__
from tests.deploy import manifests
from tests.deploy.manifests import CRDS, FORMS, container, of_kind, pods, rendered, resources

pytestmark = pytest.mark.slow

KUBERNETES_VERSION = "1.31"  # the first in which a Job's podFailurePolicy is stable


def closed(schema):
    """The schema, refusing the unknown fields that an API server would silently drop."""
    if not isinstance(schema, dict):
        return schema
    schema = {key: closed(value) for key, value in schema.items()}
    if schema.get("type") == "object" and "properties" in schema:
        schema.setdefault("additionalProperties", False)
    return schema


def validate(resource):
    if not resource["apiVersion"].startswith("kubernetes.dask.org/"):
        kubernetes_validate.validate(resource, KUBERNETES_VERSION, strict=True)
        return
    crd = yaml.load((CRDS / f"{resource['kind'].lower()}.yaml").read_text(), yaml.CSafeLoader)
    (version,) = crd["spec"]["versions"]
    assert resource["apiVersion"] == f"{crd['spec']['group']}/{version['name']}"
    schema = closed(version["schema"]["openAPIV3Schema"]["properties"]["spec"])
    jsonschema.Draft4Validator(schema).validate(resource["spec"])


def selects(selector, pod):
    return selector.items() <= pod["metadata"]["labels"].items()


@pytest.mark.parametrize("form", [*FORMS, "files"])
def test_every_resource_meets_its_schema(form):
    for resource in resources(form):
        validate(resource)


def test_a_misspelt_field_would_be_noticed():
    job = copy.deepcopy(*of_kind(rendered("plain"), "Job"))
    container(job["spec"]["template"])["arg"] = []
    with pytest.raises(kubernetes_validate.ValidationError):
        validate(job)
    dask_job = copy.deepcopy(*of_kind(rendered("operator"), "DaskJob"))
    container(dask_job["spec"]["job"])["arg"] = []
    with pytest.raises(jsonschema.ValidationError):
        validate(dask_job)


@pytest.mark.parametrize("form", FORMS)
def test_the_service_is_internal_and_leads_to_the_scheduler_alone(form):
    (service,) = (service["spec"] for service in of_kind(resources(form), "Service"))
    chosen = [name for name, pod in pods(form).items() if selects(service["selector"], pod)]
    assert (service["type"], chosen) == ("ClusterIP", ["scheduler"])
    offered = {p["name"]: p["containerPort"] for p in container(pods(form)["scheduler"])["ports"]}
    assert offered == {"tcp-comm": 8786, "http-dashboard": 8787}
    assert {port["name"]: offered[port["targetPort"]] for port in service["ports"]} == offered


@pytest.mark.parametrize("form", FORMS)
def test_the_network_policy_covers_every_pod_and_admits_only_them(form):
    policies = {p["metadata"]["name"]: p["spec"] for p in of_kind(rendered(form), "NetworkPolicy")}
    policy = policies["bcs"]
    assert policy["ingress"] == [{"from": [{"podSelector": policy["podSelector"]}]}]
    assert policy["podSelector"]["matchLabels"]
    assert all(selects(policy["podSelector"]["matchLabels"], pod) for pod in pods(form).values())


@pytest.mark.parametrize("form", FORMS)
def test_pods_are_bounded_unprivileged_and_of_this_release(form):
    assert set(pods(form)) == {"scheduler", "worker", "run"}
    for pod in pods(form).values():
        assert pod["spec"]["securityContext"]["runAsNonRoot"]
        assert container(pod)["image"].endswith(f"/bcs-dask:{__version__}")
        assert {"cpu", "memory"} <= container(pod)["resources"]["requests"].keys()
    worker = container(pods(form)["worker"])
    told_to_dask = worker["args"][worker["args"].index("--memory-limit") + 1]
    assert told_to_dask == worker["resources"]["limits"]["memory"] + "B"
    assert pods(form)["run"]["spec"]["restartPolicy"] == "Never"


def test_the_operator_finds_its_scheduler_and_may_reach_it():
    (service,) = of_kind(resources("operator"), "Service")
    (autoscaler,) = of_kind(rendered("operator"), "DaskAutoscaler")
    selector = {
        "dask.org/cluster-name": autoscaler["spec"]["cluster"],
        "dask.org/component": "scheduler",
    }
    assert service["spec"]["selector"] == selector
    policies = of_kind(rendered("operator"), "NetworkPolicy")
    assert selector in [policy["spec"]["podSelector"]["matchLabels"] for policy in policies]


def test_compose_meets_its_schema_and_publishes_only_the_dashboard_on_loopback():
    check = [manifests.SCRIPTS / "check-jsonschema", "--builtin-schema", "vendor.compose-spec"]
    subprocess.run([*check, manifests.DEPLOY / "compose.yaml"], check=True)
    services = manifests.compose()["services"].values()
    published = [port for service in services for port in service.get("ports", [])]
    assert published == ["127.0.0.1:8787:8787"]


def test_the_image_is_not_run_as_root_and_is_sent_what_it_copies():
    (user,) = manifests.instructions("USER")[-1]
    assert int(user.partition(":")[0]) > 0  # runAsNonRoot needs a number
    sent = (manifests.DEPLOY / "Dockerfile.dockerignore").read_text().splitlines()
    for *sources, _ in manifests.instructions("COPY"):
        if not sources[0].startswith("--from"):
            assert all(f"!{path}" in sent and (manifests.ROOT / path).exists() for path in sources)
