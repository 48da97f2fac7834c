"""Real traces on which one early guess once decided the result."""

import json

import pytest

import bcs_dask
from bcs_dask.outcome import RELATIVE
from bcs_dask.reconstruct.sample import read_alone
from bcs_dask.traces.channels import choose_channels
from bcs_dask.traces.read import decode_trace
from benchmarks.isolates import embedded_dictionary
from benchmarks.refusals import solve as solve_with


def channels_of(data, pattern):
    (path,) = data.glob(pattern)
    return bcs_dask.read_trace(path)["signal"].values


@pytest.mark.parametrize("well", ["E01_hvs_743", "A09_hvs_582", "F11_hvs_663", "G06_hvs_507"])
def test_a_clean_read_is_not_blamed(data, solve, primer_of, well):
    channels = channels_of(data, f"plates/enteric/{well}*")
    outcome = solve((channels, "27F"))
    assert (outcome.call, primer_of(channels)) == ("pure", "27F")
    assert "o__Enterobacterales" in outcome.members[0].lineage


@pytest.mark.parametrize("well", ["C07_hvs_520", "D09_hvs_598", "F05_hvs_890"])
def test_a_smear_is_poor_signal_to_run_and_to_inspect(data, solve, well):
    (path,) = data.glob(f"plates/enteric/{well}*")
    channels = choose_channels(decode_trace(path.read_bytes(), path.name)).signal
    assert solve((channels, "27F")).call == read_alone(channels).call == "poor signal"
    assert not bcs_dask.inspect_trace(list(data.glob(f"plates/enteric/{well}*")))["usable"].any()


def test_a_mixtures_few_words_do_not_mirror_it(data, primer_of):
    assert primer_of(channels_of(data, "hard/27F/close-27F-06.ab1")) == "27F"


def test_the_pleural_fluid_has_parvimonas(data, solve):
    outcome = solve((channels_of(data, "plates/clinical/pleural-27F.ab1"), "27F"))
    assert outcome.explained >= 0.94
    assert outcome.members[0].genus == "Parvimonas" and outcome.members[0].confidence >= 0.5


@pytest.mark.parametrize(
    "name", ["mirrored-no-primer", "short-amplicon", "short-relative", "resampled", "drawn"]
)
def test_cases(data, solve, primer_of, name):
    (case,) = (c for c in json.loads((data / "cases/cases.json").read_text()) if c["name"] == name)
    folder, *options = case["arguments"]
    for sample, (accepted,) in case["expect"]["species"].items():
        channels = channels_of(data, f"cases/{folder}/**/{sample}.ab1")
        outcome = solve((channels, options[-1] if options else primer_of(channels)))
        (member,) = (member for member in outcome.members if member.fraction >= 0.02)
        assert member.species in accepted and RELATIVE not in member.flags
    assert bcs_dask.inspect_trace(data / "cases" / folder)["usable"].all()


@pytest.mark.parametrize(
    ("well", "name", "bases"), [(22, "Pyronemataceae", 550), (74, "Hyaloscypha", 520), (1, "", 700)]
)
def test_a_fungus_gets_its_sequence_however_far_its_record(data, primer_of, well, name, bases):
    channels = channels_of(data, f"plates/fungi/cleaned_{well}-ITS1F.ab1")
    assert primer_of(channels).startswith("ITS")
    member = solve_with(channels, embedded_dictionary("ITS1F")).members[0]
    assert member.name.startswith(name) and member.lineage.startswith("d__Fungi")
    assert sum(map(str.isupper, member.sequence)) >= bases
    assert (member.rank in ("genus", "species")) == (member.identity > 0.97)
