import numpy as np
import pytest
from click.testing import CliRunner

import bcs_dask
from bcs_dask.cli.main import main
from bcs_dask.reference.primers import resolve_primer
from bcs_dask.simulate.planning import compare_primers
from tests.reference.genes import mutated, other_strand, random_gene, records_of, write_fasta

pytestmark = pytest.mark.slow

GENE = random_gene(7, 1600)
LEFT, MIDDLE, RIGHT = GENE[:20], GENE[400:420], other_strand(GENE[-20:])


def test_salmonella_is_separated_better_from_27f_than_from_1492r(embedded):
    names = ("Escherichia coli", "Salmonella enterica")
    members = {name: [record for record in embedded if record.species == name] for name in names}
    options = compare_primers(members, [resolve_primer("1492R"), resolve_primer("27F")])
    found = {option.label: option.differences[0, 1] for option in options}
    assert found["27F"] > 2 * found["1492R"] > 0 and options[0].label == "27F"


def test_differences_are_counted_where_a_primer_reads_and_only_once():
    records = records_of(a=GENE, b=mutated(GENE, 100, 500, 600, 900, 1300))
    primers = {LEFT: "left", MIDDLE: "middle", RIGHT: "right"}
    options = compare_primers({r.id: [r] for r in records}, list(map(resolve_primer, primers)))
    found = {
        " ".join(primers[primer.name] for primer in option.reads): option.differences[0, 1]
        for option in options
    }
    singles = {"left": 3, "middle": 3, "right": 2}
    assert found == singles | {"left middle": 4, "left right": 5, "middle right": 4}


@pytest.mark.usefixtures("client")
def test_a_pair_is_advised_only_if_it_settles_a_tie(tmp_path):
    sequences = {"a": GENE, "twin": GENE, "b": mutated(GENE, *range(100, 650, 8))}
    fasta = write_fasta(tmp_path / "members.fasta", sequences)
    result = CliRunner().invoke(main, ["plan", fasta, "--primer", RIGHT, "--primer", LEFT])
    assert f"Best: {LEFT}\n" in result.output and "a and twin: 0 of" in result.output

    del sequences["twin"]
    sequences["c"] = mutated(GENE, *range(950, 1500, 8))
    plan = bcs_dask.plan(write_fasta(tmp_path / "members.fasta", sequences), primers=[LEFT, RIGHT])
    assert plan["primers"].values[0] == f"{LEFT} + {RIGHT}" and not plan["tied"][0].any()
    assert np.all(plan["detectable"] <= 0.2)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        (["Escherichia coli"], "2 to 200 members"),
        (["Escherichia coli", "Bacilus subtilis"], "Did you mean 'Bacillus subtilis'"),
        (["absent.fasta"], "no such file"),
    ],
)
def test_a_wrong_call_is_explained(members, message, tmp_path):
    genes = {"r1 Escherichia coli": GENE, "r2 Bacillus subtilis": random_gene(8)}
    reference = write_fasta(tmp_path / "reference.fasta", genes)
    result = CliRunner().invoke(main, ["plan", *members, "--reference", reference])
    assert result.exit_code == 2 and message in result.output
