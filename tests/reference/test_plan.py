import numpy as np
import pytest
from click.testing import CliRunner

import bcs_dask
from bcs_dask.cli.main import main
from bcs_dask.reference.primers import resolve_primer
from bcs_dask.reference.ties import separating_primer
from bcs_dask.simulate.planning import compare_primers
from tests.reference.genes import mutated, other_strand, random_gene, records_of, write_fasta

GENE = random_gene(7, 1600)
LEFT, MIDDLE, RIGHT = GENE[:20], GENE[400:420], other_strand(GENE[-20:])


def test_salmonella_is_separated_better_from_27f_than_from_1492r(embedded):
    found = separating_primer(["Escherichia coli", "Salmonella enterica"], embedded)
    assert dict(found)["27F"] > 2 * dict(found)["1492R"] > 0
    assert found[0][1] == max(dict(found).values())
    assert separating_primer(["Escherichia coli", "Nothing known"], embedded) == []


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
    sequences = {"a": GENE, "twin": mutated(GENE, 200), "b": mutated(GENE, *range(100, 650, 8))}
    fasta = write_fasta(tmp_path / "members.fasta", sequences)
    result = CliRunner().invoke(main, ["plan", fasta, "--primer", RIGHT, "--primer", LEFT])
    assert f"Best: {LEFT}\n" in result.output and "a and twin: 1 of" in result.output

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
def test_a_wrong_call_is_explained(members, message):
    result = CliRunner().invoke(main, ["plan", *members])
    assert result.exit_code == 2 and message in result.output
