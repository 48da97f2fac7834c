"""docs/deploy.md, command by command, against a real API server and the Dask operator.

This is the quick check: there is no node, so pods stay Pending. Of a command that needs a running
pod, only the object that it names is looked for. live_pod.py runs those too.
"""

import re

import pytest

from tests.batch.processes import wait_until
from tests.deploy.control_plane import ControlPlane, documented
from tests.deploy.manifests import DEPLOY, FORMS

NEEDS_A_KUBELET = ("wait --for=condition", "wait --for=jsonpath", "cp", "logs", "port-forward")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kubernetes")
    (folder / "bucket.env").write_text("AWS_ACCESS_KEY_ID=made-up\n")
    (folder / "deploy").symlink_to(DEPLOY)
    with ControlPlane(folder) as cluster:
        cluster.serve("127.0.0.1")
        yield cluster


def named_in(words):
    if labelled := re.search(r"pod -l \S+", words):
        return labelled[0]
    named = re.search(r"(\w+/)?bcs-[\w-]+", words)
    return named[0] if named[1] else f"pod/{named[0]}"


def exists(cluster, name):
    return cluster.call("kubectl", "get", "--output=name", *name.split()).stdout


@pytest.mark.parametrize("form", FORMS)
def test_the_page_can_be_followed_under_the_strictest_pod_security(cluster, form):
    cluster.enter_restricted_namespace(form)

    def containers():
        return {pod["spec"]["containers"][0]["name"] for pod in cluster.pods()}

    for words in documented(form):
        if words.startswith(NEEDS_A_KUBELET):
            wait_until(lambda words=words: exists(cluster, named_in(words)))
        else:
            cluster.kubectl(words)
        if words.endswith(f"kubernetes/{form}"):
            wait_until(lambda: containers() == {"scheduler", "worker", "run"})
    assert "bcs-data" in cluster.kubectl("get persistentvolumeclaims -o name")
