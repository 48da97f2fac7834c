"""Advice on ties, for made-up species whose differences lie in known places."""

import pytest

from bcs_dask.dictionary.probes import probe_sequences
from bcs_dask.outcome import Tie
from bcs_dask.reference.fasta import references_digest
from bcs_dask.reference.primers import resolve_primer
from bcs_dask.resolution.advice import tie_advice


def changed(gene, places):
    return "".join("AC"[base == "A"] if at in places else base for at, base in enumerate(gene))


@pytest.fixture
def provenance(tmp_path, monkeypatch):
    gene = probe_sequences(resolve_primer("27F"))[0].decode()
    monkeypatch.setenv("BCS_CACHE", str(tmp_path / "cache"))
    species = {
        "Alpha plain": gene,
        "Alpha twin": changed(gene, [200]),
        "Alpha front": changed(gene, range(100, 200, 20)),
        "Alpha back": changed(gene, [1300, 1320, 1340]),
    }
    fasta = tmp_path / "reference.fasta"
    fasta.write_text("".join(f">r{n} {name}\n{species[name]}\n" for n, name in enumerate(species)))
    digest = references_digest([fasta])
    return {"reference": [str(fasta)], "taxonomy": [], "reference_sha256": digest}


def advice(provenance, primers, *alternatives):
    tie = Tie("Alpha plain", tuple(f"Alpha {name}" for name in alternatives), primers)
    return tie_advice([tie], provenance)[tie]


@pytest.mark.parametrize(
    ("primers", "alternatives", "words"),
    [
        (("1492R",), ["front"], "27F would settle it: there the references differ by 5 bases."),
        (("27F",), ["back"], "1492R would settle it: there the references differ by 3 bases."),
        (("1492R",), ["front", "twin"], "27F would tell Alpha plain from 1 of the other 2"),
        (("1492R",), ["twin"], "No other 16S primer"),
        (("518R",), ["front"], "No other 16S primer"),  # 27F would only show the same five again
        (("1492R",), ["stranger"], "may settle it"),
    ],
)
def test_the_primer_that_sees_the_differences_is_named(provenance, primers, alternatives, words):
    assert words in advice(provenance, primers, *alternatives)


def test_a_reference_that_changed_since_the_run_is_not_used(provenance):
    assert "may settle it" in advice(provenance | {"reference_sha256": "0"}, ("1492R",), "front")


def test_a_reference_that_is_gone_does_not_stop_the_report(provenance):
    assert "may settle it" in advice(provenance | {"reference": ["gone.fa"]}, ("1492R",), "front")
