"""Every flag, call, argument and column of a release is still there, and means the same."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import bcs_dask
from bcs_dask.results.reading import abundance_table, samples_table, variants_table
from tests.released.record import interface

HERE = Path(__file__).parent
RELEASED = {path.stem: json.loads(path.read_text()) for path in sorted(HERE.glob("*.json"))}
NOW = interface()


def each(kind):
    return [(release, name) for release, had in RELEASED.items() for name in had.get(kind, ())]


@pytest.mark.parametrize("release", RELEASED)
def test_public_names(release):
    assert set(RELEASED[release]["names"]) <= set(NOW["names"])


@pytest.mark.parametrize(("release", "route"), each("routes"))
def test_routes(release, route):
    assert set(RELEASED[release]["routes"][route]) <= set(NOW["routes"][route])


@pytest.mark.parametrize(("release", "command"), each("commands"))
def test_flags(release, command):
    then, now = RELEASED[release]["commands"][command], NOW["commands"][command]
    for flag, was in then.items():
        assert now[flag]["takes_value"] == was["takes_value"], flag
        assert now[flag]["repeats"] >= was["repeats"], flag
        assert now[flag]["required"] <= was["required"], flag
        assert set(was["choices"]) <= set(now[flag]["choices"]), flag
    assert not [flag for flag in now if flag not in then and now[flag]["required"]]


@pytest.mark.parametrize(("release", "call"), each("calls"))
def test_arguments(release, call):
    then, now = RELEASED[release]["calls"][call], NOW["calls"][call]
    by_place = [argument for argument in then if argument[1] != "KEYWORD_ONLY"]
    assert now[: len(by_place)] == by_place
    assert all(argument in now for argument in then)
    assert all(default is not None for name, _, default in now if [name, _, default] not in then)


@pytest.mark.parametrize("release", RELEASED)
def test_columns_keep_their_names_and_places(release, tmp_path):
    shutil.unpack_archive(HERE / f"{release}.zip", tmp_path)
    results = bcs_dask.open_results(tmp_path / "finished")
    tables: dict[str, pd.DataFrame] = {
        "abundance.tsv": abundance_table(results),
        "samples.tsv": samples_table(results),
        "variants.tsv": variants_table(results).drop(columns="sequence"),
        "inspect_trace": bcs_dask.inspect_trace(tmp_path / "plate/traces/sim-A01.ab1"),
        "score": bcs_dask.score(results, tmp_path / "truth.tsv"),
    }
    for name, table in tables.items():
        columns = RELEASED[release]["columns"].get(name, [])
        assert list(table.columns[: len(columns)]) == columns, name
