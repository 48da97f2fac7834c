"""Known members and small references of any gene, with no primer."""

import numpy as np
import pytest

import bcs_dask
from bcs_dask.peaks.model import load_model
from bcs_dask.reference.letters import to_codes
from bcs_dask.results.reading import abundance_table, samples_table
from bcs_dask.simulate.traces import simulate_trace
from bcs_dask.traces.abif import encode_abif
from tests.reference.genes import mutated, other_strand, random_gene, write_fasta

pytestmark = pytest.mark.slow

GENE = random_gene(1, 2000)
RELATIVE = mutated(GENE, *range(7, 2000, 23))
# As people have them: trimmed at other places, and on either strand.
GIVEN = {"one": GENE, "two": other_strand(RELATIVE[130:1950]), "absent": random_gene(2)}


def trace(path, reads, shares):
    codes = [to_codes(read.encode()) for read in reads]
    channels = simulate_trace(codes, shares, load_model(), np.random.default_rng(0), length=600)
    path.write_bytes(encode_abif(channels))
    return path


@pytest.mark.parametrize("option", ["members", "reference"])
@pytest.mark.parametrize("start", [150, 1180])
@pytest.mark.parametrize("strand", [str, other_strand])
def test_a_read_may_start_anywhere_on_either_strand(tmp_path, option, start, strand):
    file = trace(
        tmp_path / "a.ab1", [strand(gene)[start:] for gene in (GENE, RELATIVE)], [0.7, 0.3]
    )
    fasta = write_fasta(tmp_path / "genes.fasta", GIVEN)
    results = bcs_dask.run(file, tmp_path / "out", **{option: fasta})
    found = abundance_table(results).set_index("species")["fraction"]
    assert found[found > 0].to_dict() == pytest.approx({"one": 0.7, "two": 0.3}, abs=0.04)
    assert samples_table(results)[["primer", "call"]].values.tolist() == [["none", "mixed"]]


def test_pure_traces_serve_as_members(tmp_path):
    (tmp_path / "pure").mkdir()
    for name, gene in {"one": GENE, "two": RELATIVE}.items():
        trace(tmp_path / "pure" / f"{name}.ab1", [gene], [1])
    file = trace(tmp_path / "a.ab1", [GENE, RELATIVE], [0.4, 0.6])
    rows = abundance_table(bcs_dask.run(file, tmp_path / "out", members=tmp_path / "pure"))
    found = rows.set_index("species")["fraction"].to_dict()
    assert found == pytest.approx({"one": 0.4, "two": 0.6}, abs=0.04)


def test_another_amplicon_is_no_fit_and_is_not_taken_for_a_fungus(tmp_path):
    file = trace(tmp_path / "a.ab1", [random_gene(3)], [1])
    results = bcs_dask.run(file, tmp_path / "out", members=write_fasta(tmp_path / "m.fa", GIVEN))
    (sample,) = samples_table(results).itertuples()
    assert sample.call == "no fit" and "none of those that were given" in sample.message


def test_no_primer_and_no_sequences_is_a_clear_error(tmp_path):
    with pytest.raises(bcs_dask.UsageError, match="Without a primer"):
        bcs_dask.run(trace(tmp_path / "a.ab1", [GENE], [1]), tmp_path / "out", primer="none")
    with pytest.raises(bcs_dask.UsageError, match="can do without a primer"):
        bcs_dask.build(
            tmp_path / "d.zarr", reference=write_fasta(tmp_path / "m.fa", GIVEN), primer="none"
        )
