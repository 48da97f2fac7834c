"""A plate of isolates, from its files to a library, a tree and a deposit."""

import random
import re

import pandas as pd
import pytest
from Bio import Phylo, SeqIO
from click.testing import CliRunner
from playwright.sync_api import expect

import bcs_dask
from bcs_dask.cli.main import main
from bcs_dask.errors import BcsError, UsageError
from bcs_dask.outcome import Outcome
from bcs_dask.results.own_sequences import own_sequences
from bcs_dask.variants.overlap import GAP, other_strand
from tests.edits import edits_within
from tests.report.outcomes import member
from tests.results.stores import write_results
from tests.variants.test_pooling import changed

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def genes(embedded):
    def longest(species):
        own = (r.sequence for r in embedded if r.species == species and r.id.startswith("NR_"))
        return max((gene for gene in own if set(gene) <= set("ACGT")), key=len)[30:1430]

    return {name: longest(name) for name in ("Parvimonas micra", "Akkermansia muciniphila")}


def table(path):
    return pd.read_csv(path, sep="\t", keep_default_na=False, dtype=str)


def sequences(path):
    return {record.id: str(record.seq) for record in SeqIO.parse(path, "fasta")}


def fasta(path, **records):
    path.write_text("".join(f">{name}\n{letters}\n" for name, letters in records.items()))
    return path


def test_a_well_keeps_its_own_sequence_in_any_batch(data, tmp_path):
    ends = [data / "isolates" / primer / "pond0606-16S-A07.ab1" for primer in ("27F", "1492R")]
    twin = tmp_path / "one end.ab1"
    twin.write_bytes(ends[0].read_bytes())
    sheet = tmp_path / "sheet.csv"
    rows = [(ends[0], "both", "27F"), (ends[1], "both", "1492R"), (twin, "one end", "27F")]
    pd.DataFrame(rows, columns=["file", "sample", "primer"]).to_csv(sheet, index=False)
    batch = bcs_dask.run([*ends, twin], tmp_path / "batch", samples=sheet, workers=1)
    bcs_dask.run(twin, tmp_path / "alone", primer="27F")
    own = sequences(tmp_path / "batch/sequences.fasta")
    assert len(set(batch["variant"].values)) == 1
    assert own["one_end"] == sequences(tmp_path / "alone/sequences.fasta")["one_end"]
    assert len(own["one_end"]) < 1100 < 1300 < len(own["both"])
    calls = str(SeqIO.read(twin, "abi").seq)
    edits = edits_within(own["one_end"][20:700], calls)
    assert edits == len(re.findall("[^ACGT]", own["one_end"][20:700])) <= 2  # its second peaks
    graded = list(SeqIO.parse(tmp_path / "batch/sequences.fastq", "fastq"))
    assert {record.id: str(record.seq) for record in graded} == own
    assert pd.Series(graded[0].letter_annotations["phred_quality"]).quantile(0.1) >= 30


def test_reads_outwards_are_joined_and_go_on_past_the_fit(data, embedded, tmp_path):
    bcs_dask.run(sorted(data.glob("plates/inner/CB012*")), tmp_path, pair=True)
    (own,) = sequences(tmp_path / "sequences.fasta").values()
    records = (r.sequence for r in embedded if r.genus in ("Escherichia", "Shigella"))
    assert len(own) >= 1300
    assert min(edits_within(own, record) for record in records) <= 6


def test_a_twins_second_peak_is_a_code(data, tmp_path):
    truth = table(data / "plain/truth-blends.tsv").query("sample == 'one-01'")["sequence"]
    bcs_dask.run(data / "plain/blends/one-01.ab1", tmp_path, primer="27F")
    own = sequences(tmp_path / "sequences.fasta")["one-01"]
    (code,) = re.finditer("[^ACGTN]", own)
    around = re.compile(own[code.start() - 10 : code.end() + 10].replace(code[0], "(.)"))
    bases = "".join(sorted(around.search(twin)[1] for twin in truth))
    assert bases == {"M": "AC", "R": "AG", "W": "AT", "S": "CG", "Y": "CT", "K": "GT"}[code[0]]


def test_a_library_says_what_is_new_and_changes_no_label(genes, tmp_path):
    micra, muciniphila = genes.values()
    held = fasta(tmp_path / "held.fasta", old=other_strand(micra[:900]), other=muciniphila)
    plate = fasta(tmp_path / "plate.fasta", a=changed(micra, 500), b=changed(micra, 300, 400, 600))
    plain = bcs_dask.identify(plate, tmp_path / "plain")
    bcs_dask.identify(held, tmp_path / "earlier")
    for library in (held, tmp_path / "earlier"):
        words = ["identify", plate, "--library", library, "--out", tmp_path / "out"]
        said = CliRunner().invoke(main, list(map(str, words))).output
        assert "The same as the held strain old (1 difference in 900 bases)." in said
        rows = table(tmp_path / "out/abundance.tsv")
        assert rows["label"].tolist() == plain["label"].values.tolist()
        assert rows.filter(like="library").values.tolist() == [
            ["held", "old", "old", "1", "900"],
            ["new", "", "old", "3", "900"],
        ]
        picks = table(tmp_path / "out/picks.tsv")
        assert dict(picks[["best_sample", "new"]].values) == {"a": "no", "b": "yes"}
    strict = bcs_dask.merge(
        tmp_path / "out", tmp_path / "strict", library=held, strain_differences=0
    )
    assert strict["library_status"].values.tolist() == ["new", "new"]


@pytest.mark.parametrize("content", [None, "", "name\tsequence\n", ">short\nACGTACGT\n"])
def test_a_wrong_library_is_named_before_any_work(genes, tmp_path, content):
    if content is not None:
        (tmp_path / "held.fasta").write_text(content)
    plate = fasta(tmp_path / "plate.fasta", a=genes["Parvimonas micra"])
    with pytest.raises((UsageError, BcsError), match=r"held\.fasta"):
        bcs_dask.identify(plate, tmp_path / "out", library=tmp_path / "held.fasta")
    assert not (tmp_path / "out").exists()


def test_merging_keeps_the_first_id_and_lists_the_other(genes, tmp_path):
    micra, muciniphila = genes.values()
    first = bcs_dask.identify(fasta(tmp_path / "1.fa", a=micra[:700]), tmp_path / "1")
    second = bcs_dask.identify(fasta(tmp_path / "2.fa", b=micra, c=muciniphila), tmp_path / "2")
    study = bcs_dask.merge([tmp_path / "1", tmp_path / "2"], tmp_path / "study")
    (a,), (b, c) = first["variant"].values, second["variant"].values
    assert study["variant"].values.tolist() == [a, a, c]
    assert table(tmp_path / "study/changed-variants.tsv").values.tolist() == [[b, a]]
    assert sequences(tmp_path / "study/variants.fasta")[a] == micra
    assert sequences(tmp_path / "study/sequences.fasta")["a"] == micra[:700]


def test_adding_a_better_read_keeps_the_variants_id(data, tmp_path):
    one, other = (data / "isolates" / p / "pond0606-16S-A07.ab1" for p in ("27F", "1492R"))
    (tmp_path / "first.ab1").write_bytes(one.read_bytes())
    (old,) = bcs_dask.run(tmp_path / "first.ab1", tmp_path / "out")["variant"].values
    for primer, file in (("27F", one), ("1492R", other)):
        (tmp_path / f"both_{primer}.ab1").write_bytes(file.read_bytes())
    for _ in range(2):
        added = bcs_dask.run(tmp_path.glob("both*"), tmp_path / "out", pair=True, add=True)
        assert added["variant"].values.tolist() == [old, old]


def test_a_file_of_the_users_is_not_replaced(genes, tmp_path):
    plate = fasta(tmp_path / "sequences.fasta", **{"a": genes["Parvimonas micra"].lower()})
    before = plate.read_bytes()
    bcs_dask.identify(
        fasta(tmp_path / "two.fa", **dict(zip("ab", genes.values(), strict=True))), tmp_path
    )
    (tmp_path / "picks.tsv").write_text("with my notes")
    bcs_dask.identify(plate, tmp_path)
    assert plate.read_bytes() == before
    assert (tmp_path / "picks.tsv").read_text() == "with my notes"
    assert list(sequences(tmp_path / "sequences.2.fasta")) == ["a"]
    assert not (tmp_path / "variants.nwk").exists()
    assert list(sequences(tmp_path / "earlier/1/sequences.2.fasta")) == ["a", "b"]


@pytest.mark.parametrize("format", ["qiime2", "phyloseq"])
def test_an_export_into_the_results_keeps_the_own_sequences(genes, tmp_path, caplog, format):
    plate = fasta(tmp_path / "two.fa", **dict(zip("ab", genes.values(), strict=True)))
    out = tmp_path / "out"
    bcs_dask.identify(plate, out)
    own = (out / "sequences.fasta").read_bytes()
    for _ in range(2):
        bcs_dask.export(out, out, format=format, rank="variant")
    assert (out / "sequences.2.fasta").read_bytes() == own
    assert not (out / "sequences.3.fasta").exists()
    assert set(sequences(out / "sequences.fasta")) == set(table(out / "variants.tsv")["variant"])
    assert caplog.text.count("is now sequences.2.fasta") == 1


def test_far_isolates_are_listed_and_drawn_among_type_strains(genes, tmp_path, page):
    micra, muciniphila = genes.values()
    far = changed(muciniphila, *range(20, 1400, 40))
    plate = fasta(
        tmp_path / "plate.fasta",
        known=micra,
        far=far,
        half=far[700:],
        near=changed(muciniphila, 9, 500),
    )
    results = bcs_dask.identify(plate, tmp_path / "out", pool=False)
    found = table(tmp_path / "out/new-species.tsv")
    assert found[["sample", "verdict", "nearest_species", "next_primer"]].values.tolist() == [
        ["far", "candidate new species", "Akkermansia muciniphila", ""],
        ["half", "needs another read", "Akkermansia muciniphila", "27F"],
    ]
    assert float(found["identity"][0]) == pytest.approx(1 - 35 / 1400, abs=0.001)
    tips = Phylo.read(tmp_path / "out/variants.nwk", "newick").get_terminals()
    assert {tip.name for tip in tips} == set(results["variant"].values)
    page.goto((tmp_path / "out/report.html").as_uri() + "#isolates")
    expect(page.locator("#far tbody tr").first).to_contain_text("may be a new species")
    page.get_by_role("link", name="Tree").click()
    rows = page.locator("#tree-tips tr").all_inner_texts()
    place = next(k for k, row in enumerate(rows) if "in known" in row)
    assert any("Parvimonas micraT NR_" in row for row in rows[max(place - 1, 0) : place + 2])


@pytest.fixture
def to_deposit(genes, tmp_path):
    micra, muciniphila = genes.values()
    junk = "".join(random.Random(0).choices("ACGT", k=500))

    def pure(letters, qualities="", **more):
        own = {"own_sequence": letters.upper(), "qualities": qualities or "I" * len(letters)}
        return Outcome("pure", (member("Parvimonas micra", 1.0, sequence=micra, **own),), **more)

    two = (member("Vibrio harveyi", 0.6, sequence=micra), member("Vibrio cholerae", 0.4))
    batch = {
        "Stämme 1/ä": pure(micra[:700]),
        "a name that is far too long for NCBI: A01": pure(other_strand(micra)),
        "a name that is much too long for NCBI: A01": pure(micra[:300] + GAP + micra[800:]),
        "mixed": Outcome("mixed", two),
        "short": pure(micra[:150]),
        "doubtful": pure(micra[:700], "I" * 600 + "+" * 100),
        "warned": pure(micra[:700], notes=("The signal is noisy.",)),
        "chimera": pure(micra[:700] + muciniphila[690:]),
        "vector": pure(micra[:700] + junk[:200]),
        "other gene": pure(junk),
        "failed": Outcome("poor signal"),
        "control": Outcome("blank"),
    }
    sheet = {"Country": "Germany: Köln", "collection date": "31.01.2025", "fraction": "top"}
    metadata = dict.fromkeys(batch, sheet)
    write_results(tmp_path / "run", batch, metadata=metadata, controls=["control"])
    return tmp_path / "run"


def test_only_what_is_fit_goes_to_genbank_in_ncbis_form(to_deposit, genes, tmp_path):
    micra, out = genes["Parvimonas micra"], tmp_path / "deposit"
    bcs_dask.export(to_deposit, out, format="genbank")
    written, modifiers = sequences(out / "genbank.fasta"), table(out / "source-modifiers.tsv")
    assert list(written.values()) == [micra[:700], micra, micra[800:]]
    assert list(written) == modifiers["Sequence_ID"].tolist()
    assert all(re.fullmatch(r"[A-Za-z0-9_.-]{1,25}", key) for key in written)
    assert modifiers.iloc[0].to_dict() == {
        "Sequence_ID": "Stamme_1_a",
        "Organism": "Parvimonas micra",
        "Strain": "Stamme_1_a",
        "Collection_date": "2025-01-31",
        "geo_loc_name": "Germany: Koln",
    }
    reasons = dict(table(out / "left-out.tsv").values)
    expected = {"mixed": "not pure", "short": "too short", "doubtful": "100 of its 700"}
    expected |= {"warned": "noisy", "chimera": "chimera", "vector": "vector"}
    expected |= {"other gene": "neither 16S", "failed": "no result", "control": "control"}
    assert reasons.keys() == expected.keys()
    assert all(words in reasons[name] for name, words in expected.items()), reasons

    nothing = bcs_dask.open_results(to_deposit).sel(sample=["mixed", "short"])
    with pytest.raises(BcsError, match=r"left-out\.tsv says why"):
        bcs_dask.export(nothing, out, format="genbank")
    assert [path.name for path in out.iterdir()] == ["left-out.tsv"]


def test_the_long_table_has_a_row_for_each_member_with_the_sheets_columns(to_deposit, tmp_path):
    bcs_dask.export(to_deposit, tmp_path / "long.tsv", format="long")
    rows = pd.read_csv(tmp_path / "long.tsv", sep="\t")
    wanted = ["tax_genus", "fraction", "call", "Country", "sheet_fraction"]
    assert rows.query("sample == 'mixed'")[wanted].values.tolist() == [
        ["Vibrio", 0.6, "mixed", "Germany: Köln", "top"],
        ["Vibrio", 0.4, "mixed", "Germany: Köln", "top"],
    ]


def test_own_sequences_are_read_across_chunks(genes, tmp_path, monkeypatch):
    micra = genes["Parvimonas micra"]
    given = {f"s{number}": changed(micra, 100 * (number + 1)) for number in range(5)}
    ds = bcs_dask.identify(fasta(tmp_path / "five.fa", **given), tmp_path / "out")
    monkeypatch.setattr("bcs_dask.results.own_sequences.CHUNK_ROWS", 2)

    def read(*which):
        return {own.sequence_id: own.own_sequence for own in own_sequences(*which)}

    assert read(ds) == given
    assert read(ds, {"s4", "s1"}) == {name: given[name] for name in ("s1", "s4")}
    assert read(ds.sel(sample="s3")) == {"s3": given["s3"]}
