import http.client
import json
from urllib.parse import urlsplit

import pytest

from bcs_dask.web.server import serving
from tests.batch.processes import Lab
from tests.web.pages import start_server


class Caller:
    """Asks as the page would."""

    def __init__(self, address):
        parts = urlsplit(address)
        self.port, self.token = parts.port, parts.query.removeprefix("token=")

    def ask(self, method, path, body=None, headers=None):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        cookie = {"Cookie": f"bcs-token-{self.port}={self.token}"}
        content = json.dumps(body) if isinstance(body, dict) else body
        try:
            connection.request(method, path, content, cookie | (headers or {}))
            answer = connection.getresponse()
            return answer.status, answer.read().decode()
        finally:
            connection.close()

    def call(self, method, path, body=None):
        status, text = self.ask(method, path, body)
        assert status == 200, text
        return json.loads(text or "null")


@pytest.fixture
def caller(tmp_path):
    """Of a server in this process, for tests that solve nothing. Its folder is ``runs``."""
    with serving(tmp_path / "runs", 0, {}) as address:
        yield Caller(address)


@pytest.fixture(scope="module")
def served(plate, tmp_path_factory):
    lab = Lab(plate, tmp_path_factory.mktemp("served"))
    try:
        yield lab, *start_server(lab)
    finally:
        lab.close()


@pytest.fixture
def home(page, served):
    """The first view. No request may go anywhere but to the server."""
    address, elsewhere = served[2], []
    own = (address.partition("?")[0], "blob:")
    page.on("request", lambda request: request.url.startswith(own) or elsewhere.append(request.url))
    page.goto(address)
    yield page
    assert not elsewhere
