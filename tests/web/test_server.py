"""What the server refuses, and where it keeps what it takes."""

import json
from urllib.parse import quote

import psutil
import pytest

from bcs_dask.errors import BcsError, UsageError
from bcs_dask.web.server import serving
from bcs_dask.web.uploads import MAX_UPLOAD_BYTES
from tests.needs import not_wine
from tests.report.outcomes import small_batch
from tests.results.stores import write_results


@pytest.fixture
def drop(caller):
    """The address that takes the files of a new run."""
    run = f"/runs/{quote(caller.call('POST', '/runs', {'title': '../plate'})['name'])}"
    return f"{run}/drops/{caller.call('POST', f'{run}/drops')['drop']}"


@not_wine("a list of a process's sockets")
def test_it_listens_on_loopback_only(caller):
    links = psutil.Process().net_connections()
    assert {link.laddr.ip for link in links if link.laddr.port == caller.port} == {"127.0.0.1"}


@pytest.mark.parametrize(
    "headers",
    [
        {"Cookie": ""},
        {"Host": "example.test"},
        {"Host": "localhost.example.test"},
        {"Origin": "http://example.test"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
    ],
    ids=str,
)
def test_a_request_from_elsewhere_is_refused_and_changes_nothing(headers, caller):
    for method, path in (("GET", "/"), ("GET", "/page.js"), ("GET", "/runs"), ("POST", "/example")):
        assert caller.ask(method, path, headers=headers)[0] == 403
    assert caller.call("GET", "/runs")["runs"] == []


def test_the_printed_token_lets_in_and_no_other(caller):
    for token, status in (
        (caller.token, 200),
        (caller.token[:-1], 403),
        ("", 403),
        ("%C3%A9", 403),
    ):
        assert caller.ask("GET", f"/?token={token}", headers={"Cookie": ""})[0] == status


def test_uploads_stay_in_their_folder_and_replace_nothing(caller, drop, tmp_path):
    names = [
        "a.ab1",
        "a.ab1",
        "a.ab1/b",
        "../../../a",
        "..\\..\\a",
        str(tmp_path / "a"),
        "C:a",
        "..",
    ]
    names += ["", "nul.ab1", "a\0b", "é" * 300, "d/" * 300 + "a", "../serve.json"]
    for number, name in enumerate(names):
        caller.call("PUT", f"{drop}?name={quote(name)}", f"file {number}")
    (folder,) = tmp_path.glob("runs/*/traces/1")
    kept = [path.read_text() for path in folder.rglob("*") if path.is_file()]
    assert sorted(kept) == sorted(f"file {number}" for number in range(len(names)))
    others = [p.name for p in tmp_path.rglob("*") if p.is_file() and folder not in p.parents]
    assert sorted(others) == [".bcs-serve.lock", "serve.json"]


def test_an_oversized_upload_is_refused_before_any_of_it_is_sent(caller, drop, tmp_path):
    promise = {"Content-Length": str(MAX_UPLOAD_BYTES + 1)}
    status, words = caller.ask("PUT", f"{drop}?name=big.zip", headers=promise)
    assert (status, words.partition(":")[0]) == (413, "big.zip was not taken")
    assert not list(tmp_path.glob("runs/*/.upload-*"))


@pytest.mark.parametrize("path", ["/runs/..", "/runs/..%2F/files/view", "/runs/old/files/..%2Fx"])
def test_only_listed_runs_and_files_are_served(path, caller, tmp_path):
    write_results(tmp_path / "runs" / "old", small_batch())
    (tmp_path / "runs" / "x").write_text("not of a run")
    assert caller.ask("GET", path)[0] == 404


def test_a_run_from_a_terminal_is_listed_and_shown_but_never_erased(caller, tmp_path):
    write_results(tmp_path / "runs" / "old", small_batch())
    (run,) = caller.call("GET", "/runs")["runs"]
    assert (run["name"], run["status"]) == ("old", "finished")
    assert "Of 4 samples" in caller.ask("GET", "/runs/old/files/view")[1]
    assert caller.ask("DELETE", "/runs/old")[0] == 409
    status, words = caller.ask("GET", "/runs/old/files/newick")
    assert (status, "no sequences" in words) == (400, True)


@pytest.mark.parametrize("state", ["{", json.dumps({"format_version": 99})])
def test_a_damaged_or_later_state_is_named(state, caller, tmp_path):
    (tmp_path / "runs" / "bad").mkdir()
    (tmp_path / "runs" / "bad" / "serve.json").write_text(state)
    assert caller.call("GET", "/runs")["runs"][0]["status"] == "damaged"
    assert "serve.json is damaged, or a later release" in caller.ask("GET", "/runs/bad")[1]


def test_a_folder_or_a_port_that_is_in_use_is_explained(caller, tmp_path):
    with pytest.raises(BcsError, match="Another bcs serve"), serving(tmp_path / "runs", 0, {}):
        pass
    with pytest.raises(UsageError, match="Cannot listen"), serving(tmp_path, caller.port, {}):
        pass
