import io

import numpy as np
import pytest
from Bio import SeqIO
from click.testing import CliRunner

import bcs_dask
from bcs_dask.cli.main import main
from bcs_dask.outcome import Member
from bcs_dask.simulate.communities import draw_community, score_community, whole_genes
from bcs_dask.simulate.reads import Library


@pytest.fixture(scope="module")
def records(embedded):
    return whole_genes(embedded[:3000:10])


@pytest.fixture
def reference(records, tmp_path):
    path = tmp_path / "few.fasta"
    path.write_text("".join(f">{r.id} {r.species}\n{r.sequence}\n" for r in records))
    return path


def test_reads_err_as_often_as_asked_and_as_their_scores_say(records):
    library = Library(length=200, depth=500, error=0.02, paired=False, with_primers=False)
    gene = next(g for r in records if library.reaches(g := r.sequence.encode()))
    (content,) = library.fastq([gene], np.ones(1), np.random.default_rng(0))
    reads = list(SeqIO.parse(io.StringIO(content.decode()), "fastq"))
    (true,) = library.stretches(gene)
    wrong = np.array([list(bytes(read.seq)) for read in reads]) != list(true)
    scores = np.array([read.letter_annotations["phred_quality"] for read in reads])
    assert true in gene and wrong.mean() == pytest.approx(0.02, rel=0.1)
    assert wrong[scores == 13].mean() == pytest.approx(0.05, rel=0.2)


def test_half_of_a_community_are_pairs_from_one_genus(embedded):
    rng = np.random.default_rng(0)
    community, fractions = draw_community(whole_genes(embedded), 40, [Library("amplicons")], rng)
    assert len({r.species for r in community}) == 40 and len({r.genus for r in community}) == 30
    assert fractions[0] / fractions == pytest.approx(np.arange(1, 41))


def test_a_species_counts_among_the_first_ten_alternatives():
    def row(species, fraction, alternatives=""):
        return Member(species, "", fraction, 0, 1, 1, "", "", tuple(alternatives))

    rows = [row("x", 0.5, "a"), row("y", 0.2, "0123456789b"), row("c", 0.299), row("z", 0.001)]
    assert score_community(rows, {"a": 0.5, "b": 0.3, "c": 0.2}) == pytest.approx((2, 1, 0.3))


@pytest.mark.slow
@pytest.mark.parametrize("design", ["amplicon", "amplicons", "fragments"])
def test_a_plate_of_reads_is_solved_and_scored(design, reference, client, tmp_path):
    plate = tmp_path / "plate"
    flags = ["--reads", design, "--wells", "1", "--richness", "3", "--depth", "1000"]
    said = CliRunner().invoke(main, ["plate", *flags, f"--reference={reference}", f"--out={plate}"])
    assert f"bcs run {plate}/reads" in said.stdout
    results = bcs_dask.run(plate / "reads", plate / "results", reference=reference)
    score = bcs_dask.score(results, plate / "truth.tsv").loc["all"]
    assert score["species_recall"] == score["species_precision"] == 1 and score["error"] < 0.06


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"depth": 100}, "Add --reads"),
        ({"reads": "amplicon", "primer": "27F"}, "are for traces"),
        ({"reads": "shotgun"}, "amplicon or amplicons or fragments"),
        ({"reads": "amplicon", "error": 5}, "an error of 0 to 0.1"),
    ],
)
def test_a_plate_refuses_options_that_cannot_hold(options, message, tmp_path):
    with pytest.raises(bcs_dask.UsageError, match=message):
        bcs_dask.simulate_plate(tmp_path, **options)


@pytest.mark.slow
def test_recall_grows_with_depth(reference, client, tmp_path):
    ds = bcs_dask.run_experiment("reads", tmp_path, reference=reference, quick=True)
    table = ds.mean("run").to_dataframe()
    assert set(table["varied"]) == {"length", "depth", "error"} and table["design"].nunique() == 3
    by_depth = table[table["varied"] == "depth"].groupby("depth").mean(numeric_only=True)
    assert by_depth["recall"][100] < by_depth["recall"][300] > 0.9
    assert by_depth["fraction_error"][100] > by_depth["fraction_error"][300]
    assert (tmp_path / "reads.png").read_bytes().startswith(b"\x89PNG")
