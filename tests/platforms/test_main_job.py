"""A plate from traces to exports, by the command and by the server, with no browser or shell."""

import shutil
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import quote

import pytest

from bcs_dask.web.downloads import EXPORTS
from tests.batch.plate import MIXTURES
from tests.batch.processes import BCS, wait_until
from tests.web.conftest import Caller
from tests.web.pages import rows, start_server

# Over 260 characters, with spaces and with letters that Windows' code page lacks.
DEEP = "/".join(["Größe der Proben, 細菌 [2] " + "x" * 30] * 5)


def test_the_plate_is_solved_as_it_was_mixed(plate):
    found = {sample: {} for sample in MIXTURES}
    for row in rows(plate / "expected" / "abundance.tsv"):
        found[row["sample"]][row["species"]] = float(row["fraction"])
    assert found == {name: pytest.approx(true, abs=0.03) for name, true in MIXTURES.items()}


def test_traces_and_results_may_lie_at_long_paths(lab, tmp_path):
    traces, out = tmp_path / DEEP / "traces", tmp_path / DEEP / "out"
    shutil.copytree(lab.plate / "traces", traces)
    lab.run(traces=traces / "s1.ab1", out=out)
    lab.run("--workers", 1, traces=traces, out=out)
    found, expected = (rows(each / "abundance.tsv") for each in (out, lab.plate / "expected"))
    assert found == expected
    lab.run(traces=traces / "s2.ab1", out=out)
    assert len(list(out.glob("earlier/*/report.html"))) >= 1
    lab.finish(lab.spawn([*BCS, "export", out, "--format", "biom", "--out", out / "table.biom"]))
    assert (out / "table.biom").stat().st_size


def test_the_server_solves_uploads_and_gives_every_download(lab):
    caller = Caller(start_server(lab)[1])
    name = caller.call("POST", "/runs", {"title": "Größe: 細菌?"})["name"]
    run = f"/runs/{quote(name)}"

    def done(action):
        caller.call("POST", f"{run}/{action}")
        wait_until(lambda: not caller.call("GET", run)["task"])
        return caller.call("GET", run)

    drop = caller.call("POST", f"{run}/drops")["drop"]
    for trace in (lab.plate / "traces").iterdir():
        caller.call("PUT", f"{run}/drops/{drop}?name={trace.name}", trace.read_bytes())
    assert len(done("scan")["rows"]) == len(MIXTURES)
    state = done("start")
    assert state["solved"], state["message"]
    found, expected = (
        [(row["sample"], row["species"], row["fraction"]) for row in rows(each / "abundance.tsv")]
        for each in (lab.out / name, lab.plate / "expected")
    )
    assert found == expected
    for what in ("view", "everything", *state["files"], *EXPORTS):
        with closing(HTTPConnection("127.0.0.1", caller.port)) as connection:
            cookie = {"Cookie": f"bcs-token-{caller.port}={caller.token}"}
            connection.request("GET", f"{run}/files/{what}", headers=cookie)
            answer = connection.getresponse()
            content = answer.read()
        assert answer.status == 200 and content, (what, content)
    caller.call("DELETE", f"{run}?results=too")
    assert not (lab.out / name).exists()
