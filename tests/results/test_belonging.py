"""A folder's files belong to one batch, wherever a run is stopped, and a Dataset to its own."""

import errno
import json
import os
import pickle
import re
import shutil
from itertools import count
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from bcs_dask import BcsError
from bcs_dask.results import disk
from bcs_dask.results.reading import open_results, read_outcome
from tests.results.stores import (
    assert_belongs_together,
    member,
    outcome,
    write_plate,
    write_results,
)


def litter(out):
    return [p for p in out.rglob("*") if p.name == ".work" or p.suffix == ".draft"]


def plates_in(out):
    return [assert_belongs_together(place) for place in (*sorted(out.glob("earlier/*")), out)]


@pytest.mark.slow
def test_a_kill_at_any_moment_leaves_whole_plates_and_no_litter(tmp_path, monkeypatch):
    """A kill leaves the folder as it stands, so a copy is taken before each change to it."""
    out, copies, calls = tmp_path / "out", [], count()
    write_plate(out, "first")
    real = {name: getattr(os, name) for name in ("replace", "unlink")}

    def watched(name):
        def change(*paths, **options):
            # The arrays of the tables are many, and all alike.
            path = Path(paths[-1]).as_posix()
            is_array = re.search(r"/c/|\.zarr/\w+/zarr.json", path)
            if ".work" not in path and not options and (not is_array or next(calls) % 100 == 0):
                copies.append(shutil.copytree(out, tmp_path / str(len(copies))))
            return real[name](*paths, **options)

        return change

    with monkeypatch.context() as patch:
        for name in real:
            patch.setattr(os, name, watched(name))
        write_plate(out, "second")
    seen = set()
    for copy in copies:
        seen.add(assert_belongs_together(copy, may_be_unfinished=True))
        write_plate(copy, "third")
        assert plates_in(copy) in (["first", "second", "third"], ["first", "third"])
        assert not litter(copy)
    assert seen == {"first", None, "second"}


@pytest.mark.parametrize("name", ["earlier/1/results.zarr/journal", "fraction/c", "report", "plan"])
def test_a_full_disk_changes_nothing(tmp_path, monkeypatch, name):
    write_plate(tmp_path, "first")
    write = disk.write

    def until_full(files):
        is_the_last_plan = b"report.html" in b"".join(files.values())
        if any(name in path for path in files) and (name != "plan" or is_the_last_plan):
            raise OSError(errno.ENOSPC, "No space left on device")
        write(files)

    monkeypatch.setattr(disk, "write", until_full)
    with pytest.raises(BcsError, match="the disk is full"):
        write_plate(tmp_path, "second")
    assert (plates_in(tmp_path), litter(tmp_path)) == (["first"], [])
    assert json.loads((tmp_path / "run.json").read_text())["status"] == "failed"


def test_a_file_is_flushed_before_it_gets_its_name(tmp_path, monkeypatch):
    flushed, unflushed, fsync, replace = set(), [], os.fsync, os.replace

    def noting(handle):
        flushed.add(os.fstat(handle).st_ino)
        fsync(handle)

    def checking(source, target):
        unflushed.extend([target] * (os.stat(source).st_ino not in flushed))
        replace(source, target)

    monkeypatch.setattr(os, "fsync", noting)
    monkeypatch.setattr(os, "replace", checking)
    write_plate(tmp_path, "first")
    assert flushed and not unflushed


def test_a_dataset_keeps_its_values_or_says_that_they_have_gone(tmp_path):
    first = {"a": outcome(member("x")), "b": outcome(member("y"), steps=70)}
    expected = write_results(tmp_path, first).load()
    lazy = [open_results(tmp_path) for _ in range(3)]
    write_results(tmp_path, first | {"c": outcome(member("z"))})
    xr.testing.assert_identical(pickle.loads(pickle.dumps(lazy[0])).load(), expected)

    write_results(tmp_path, {"d": outcome(member("u"), steps=60), "b": first["b"]})
    write_results(tmp_path, {"e": outcome(member("v"), steps=80), "b": first["b"]})
    assert lazy[1]["species"].values.tolist() == ["x", "y"]
    with pytest.raises(BcsError, match="has changed since these results were opened"):
        read_outcome(lazy[1], "a")
    shutil.rmtree(tmp_path)
    np.testing.assert_array_equal(lazy[2]["fraction"], expected["fraction"])
    with pytest.raises(BcsError, match="has changed since"):
        lazy[2].load()
