"""Every flag, call, argument and column of a release is still there, and means the same."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import bcs_dask
from bcs_dask.results.reading import abundance_table, samples_table
from tests.released.record import interface

HERE = Path(__file__).parent
RELEASED, NOW = json.loads((HERE / "0.1.0.json").read_text()), interface()


def test_public_names():
    assert set(RELEASED["names"]) <= set(NOW["names"])


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_flags(command):
    then, now = RELEASED["commands"][command], NOW["commands"][command]
    for flag, was in then.items():
        assert now[flag]["takes_value"] == was["takes_value"], flag
        assert now[flag]["repeats"] >= was["repeats"], flag
        assert now[flag]["required"] <= was["required"], flag
        assert set(was["choices"]) <= set(now[flag]["choices"]), flag
    assert not [flag for flag in now if flag not in then and now[flag]["required"]]


@pytest.mark.parametrize("call", RELEASED["calls"])
def test_arguments(call):
    then, now = RELEASED["calls"][call], NOW["calls"][call]
    by_place = [argument for argument in then if argument[1] != "KEYWORD_ONLY"]
    assert now[: len(by_place)] == by_place
    assert all(argument in now for argument in then)
    assert all(default is not None for name, _, default in now if [name, _, default] not in then)


def test_columns_keep_their_names_and_places(tmp_path):
    shutil.unpack_archive(HERE / "0.1.0.zip", tmp_path)
    results = bcs_dask.open_results(tmp_path / "finished")
    tables: dict[str, pd.DataFrame] = {
        "abundance.tsv": abundance_table(results),
        "samples.tsv": samples_table(results),
        "inspect_trace": bcs_dask.inspect_trace(tmp_path / "plate/traces/sim-A01.ab1"),
        "score": bcs_dask.score(results, tmp_path / "truth.tsv"),
    }
    for name, table in tables.items():
        columns = RELEASED["columns"][name]
        assert list(table.columns[: len(columns)]) == columns, name
