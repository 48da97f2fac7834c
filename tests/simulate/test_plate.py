import shutil

import numpy as np
import pandas as pd
import pytest
from Bio import SeqIO
from click.testing import CliRunner
from distributed import Client

import bcs_dask
from bcs_dask.api.demo import SPECIES
from bcs_dask.cli.main import main
from bcs_dask.simulate.plate import Design

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", autouse=True)
def cluster():
    """One cluster for all the calls."""
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with Client(host="127.0.0.1", **options):
        yield


@pytest.fixture
def names(tmp_path):
    path = tmp_path / "names.txt"
    path.write_text("Escherichia coli\nStreptococcus mutans\n")
    return path


def traces_of(folder):
    return {path.name: path.read_bytes() for path in (folder / "traces").iterdir()}


def test_the_layout_fills_columns_then_plates_and_keeps_the_minor_share():
    wells = Design(98, [1, 3], 0.05).lay_out("abcd", np.random.default_rng(0))
    samples = [wells[number].sample for number in (0, 7, 8, 95, 97)]
    assert samples == ["sim-A01", "sim-H01", "sim-A02", "sim-H12", "sim2-B01"]
    assert [len(set(well.members)) for well in wells] == [1, 3] * 49
    assert [well.fractions.sum() for well in wells] == pytest.approx([1] * 98)
    assert [well.fractions[-1] for well in wells] == pytest.approx([1, 0.05] * 49)


def test_a_plate_is_abif_files_and_a_truth_that_knows_ties(tmp_path, names):
    bcs_dask.simulate_plate(tmp_path / "plate", members=names, wells=2)
    record = SeqIO.read(tmp_path / "plate" / "traces" / "sim-B01.ab1", "abi")
    assert record.annotations["sample_well"] == b"B01"
    assert len(record.annotations["abif_raw"]["DATA9"]) > 8000
    truth = pd.read_csv(tmp_path / "plate" / "truth.tsv", sep="\t")
    assert truth["sample"].tolist() == ["sim-A01", "sim-B01", "sim-B01"]
    accepted = dict(zip(truth["member"], truth["species"].str.split("|"), strict=True))
    assert accepted["Streptococcus mutans"] == ["Streptococcus mutans"]
    assert {"Escherichia coli", "Shigella sonnei"} < set(accepted["Escherichia coli"])


def test_the_seed_decides_and_a_plate_replaces_only_its_own_traces(tmp_path, names):
    def plate(**options):
        bcs_dask.simulate_plate(tmp_path / "plate", members=names, **options)
        return traces_of(tmp_path / "plate")

    other = plate(wells=3, seed=1)
    (tmp_path / "plate" / "traces" / "mine.ab1").write_bytes(b"real")
    first = plate(wells=2)
    assert sorted(first) == ["mine.ab1", "sim-A01.ab1", "sim-B01.ab1"]
    assert first["sim-A01.ab1"] != other["sim-A01.ab1"]
    assert plate(wells=2) == first


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--wells", "0"], "1 or more"),
        (["--minor", "5"], "at most 0.5"),
        (["--seed", "-1"], "0 or more"),
        (["--richness", "3"], "2 to choose from"),
        (["--primer", "1942R"], "1942R"),
    ],
)
def test_a_wrong_call_writes_nothing(tmp_path, names, options, message):
    arguments = ["plate", "--members", str(names), "--out", str(tmp_path / "plate"), *options]
    result = CliRunner().invoke(main, arguments)
    assert (result.exit_code, message in result.output) == (2, True)
    assert not (tmp_path / "plate").exists()


def test_a_folder_of_other_files_is_left_alone(tmp_path):
    (tmp_path / "truth.tsv").write_text("mine")
    with pytest.raises(bcs_dask.UsageError, match="not a simulated plate"):
        bcs_dask.demo(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_plate_from_sequences_is_scored_with_its_members_known(tmp_path, names):
    bcs_dask.simulate_plate(tmp_path / "named", members=names, wells=1)
    fasta = tmp_path / "strains.fasta"
    text = (tmp_path / "named" / "members.fasta").read_text()
    fasta.write_text(
        text.replace("Escherichia coli", "Strain 1").replace("Streptococcus mutans", "Strain 2")
    )
    plate = tmp_path / "plate"
    truth = bcs_dask.simulate_plate(plate, members=fasta, wells=2, richness=2, minor=0.2)
    assert set(truth["member"]) == {"Strain 1", "Strain 2"}
    results = bcs_dask.run(plate / "traces", tmp_path / "out", primer="1492R", members=fasta)
    figures = bcs_dask.score(results, plate / "truth.tsv").loc["all"]
    assert figures.species_recall == 1
    assert 0 < figures.error < 0.05


def test_blends_of_real_isolates_get_the_isolates_names_and_can_be_solved(data, tmp_path):
    labels = pd.read_csv(data / "isolates" / "truth-1492R.tsv", sep="\t", index_col="sample")
    chosen = ["skin-056", "skin-042", "pond0606-16S-H03"]
    (tmp_path / "pure").mkdir()
    for name in chosen:
        shutil.copyfile(
            data / "isolates" / "1492R" / f"{name}.ab1", tmp_path / "pure" / f"{name}.ab1"
        )
    plate = tmp_path / "plate"
    truth = bcs_dask.simulate_plate(plate, members=tmp_path / "pure", wells=2, richness=[2, 3])
    for member in truth.itertuples():
        assert set(member.species.split("|")) & set(labels.species[member.member].split("|"))
    bcs_dask.run(plate / "traces", tmp_path / "out", primer="1492R")
    figures = bcs_dask.score(tmp_path / "out", plate / "truth.tsv").loc["all"]
    assert figures.genus_recall == 1
    assert figures.error < 0.1


def test_a_trace_without_calls_cannot_be_blended(tmp_path, names):
    bcs_dask.simulate_plate(tmp_path / "pure", members=names, wells=1)
    with pytest.raises(bcs_dask.UsageError, match="'sim-A01' cannot be blended"):
        bcs_dask.simulate_plate(tmp_path / "plate", members=tmp_path / "pure" / "traces")


def test_the_demo_finds_its_plate_and_says_that_it_is_simulated(tmp_path):
    result = CliRunner().invoke(main, ["demo", "--out", str(tmp_path)])
    assert result.exit_code == 0, result.output
    assert "simulated" in result.stdout
    lines = result.stdout.splitlines()
    assert any(line.count(name) == 2 for name in SPECIES.read_text().splitlines() for line in lines)
    figures = bcs_dask.score(tmp_path, tmp_path / "truth.tsv").loc["all"]
    assert figures.samples == len(traces_of(tmp_path)) == 8
    assert min(figures.genus_recall, figures.genus_precision) >= 0.9
    assert figures.error < 0.1
