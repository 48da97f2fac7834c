"""Windows as it is delivered, with long paths turned off. Wine has no such limit to try."""

import sys

import pytest

# Python's audit hook refuses what Windows would, with the error that Python then gives.
LIMITED_BCS = """
import os, sys

def refuse(event, arguments):
    limit = {"open": 259, "os.rename": 259, "os.mkdir": 247}.get(event)
    for path in arguments[: 2 if event == "os.rename" else 1] if limit else ():
        if isinstance(path, str | os.PathLike) and len(os.path.abspath(path)) > limit:
            raise FileNotFoundError(2, "No such file or directory", os.fspath(path))

sys.addaudithook(refuse)
from bcs_dask.__main__ import program
from bcs_dask.textfiles import long_paths

long_paths.paths_are_limited = lambda: True
program()
"""


def folder_of_length(length, above):
    return above / ("x" * (length - len(str(above)) - 1))


@pytest.fixture
def run(lab):
    def run(status, **places):
        arguments = lab.command(**places)[3:]
        return lab.finish(lab.spawn([sys.executable, "-c", LIMITED_BCS, *arguments]), status)

    return run


def test_a_trace_beyond_the_limit_is_not_called_missing(run, lab, tmp_path):
    trace = folder_of_length(255, tmp_path) / "s1.ab1"
    trace.parent.mkdir()
    trace.write_bytes((lab.plate / "traces" / "s1.ab1").read_bytes())
    said = " ".join(run(1, traces=trace).split())
    assert "262 characters is too long for Windows" in said and "no such file" not in said


def test_a_folder_for_results_needs_room_for_what_lies_in_it(run, tmp_path):
    said = run(1, traces="traces/s1.ab1", out=folder_of_length(240, tmp_path))
    assert "too long for Windows" in said
    run(0, traces="traces/s1.ab1", out=folder_of_length(140, tmp_path))
