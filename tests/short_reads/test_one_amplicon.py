import gzip

import pytest
from Bio import SeqIO

from bcs_dask.amounts.host import with_host
from bcs_dask.outcome import CONTAMINANT, HOST, INSEPARABLE, TIED
from bcs_dask.reference.fasta import Record
from bcs_dask.reference.letters import reverse_complement
from bcs_dask.short_reads.known import with_known
from bcs_dask.short_reads.solution import ADAPTERS, CHIMERAS, FOREIGN, IN_MEMBERS
from bcs_dask.simulate.communities import whole_genes
from tests.short_reads.samples import changed, fastq, fractions, repeated, solve, v4

BINS = bytes(35 if q < 36 else 45 if q < 48 else 56 if q < 63 else 70 for q in range(256))


def variants(outcome):
    return {member.sequence.encode(): member.reads for member in outcome.members}


@pytest.fixture
def truth(five):
    """With a variant that is one base from a common one, and one that is far from all records."""
    first, second, third = map(v4, five[:3])
    novel = changed(third, range(40, 220, 12))
    return {first: 400, second: 300, changed(first, [120]): 60, novel: 40}


def test_variants_are_exact_and_every_other_read_is_accounted_for(truth, genes, rng):
    first, second, *_ = truth
    host = bytes(rng.choice(list(b"ACGT"), 300).tolist())
    dimer = b"AGATCGGAAGAGC" + b"G" * 100 + reverse_complement(b"AGATCGGAAGAGC")
    others = {first[:100] + second[100:]: 30, host: 50, dimer: 20}
    outcome = solve(fastq(repeated(truth | others), rng), genes)
    assert variants(outcome) == pytest.approx(truth, abs=5)
    counts = outcome.short_reads["counts"]
    assert [counts[fate] for fate in (CHIMERAS, FOREIGN, ADAPTERS)] == pytest.approx(
        [30, 50, 20], abs=2
    )
    assert sum(counts.values()) == 900 and counts[IN_MEMBERS] == sum(variants(outcome).values())
    assert outcome.members[-1].rank != "species" and outcome.members[-1].differences == 15
    assert all(m.fraction_low < m.fraction < m.fraction_high for m in outcome.members)
    fit = outcome.short_reads["fit"]
    assert fit["observed"] != fit["fitted"] == pytest.approx(fit["observed"], abs=15)
    (amplicon,) = outcome.short_reads["amplicons"]
    assert (amplicon["first"], amplicon["last"]) == pytest.approx((534, 786), abs=20)  # in E. coli


@pytest.mark.parametrize("paired", [True, False])
def test_strand_primers_and_spacers_are_found(truth, genes, rng, paired):
    molecules = [
        b"TGA"[: n % 4] + b"GTGCCAGCAGCCGCGGTAA" + inner + b"ATTAGATACCCTGGTAGTCC"
        for n, inner in enumerate(repeated(truth))
    ]
    molecules[::3] = map(reverse_complement, molecules[::3])
    outcome = solve(fastq(molecules, rng, 200 if paired else 300, paired), genes)
    assert variants(outcome) == pytest.approx(truth, abs=5)
    assert outcome.short_reads["amplicons"][0]["primers"] == "515F, 806R"


def test_mates_that_do_not_overlap_stand_on_either_side_of_a_gap(five, genes, rng):
    truth = {v4(five[0]): 200, v4(five[1]): 100}
    expected = {inner[:100] + b"n" * 10 + inner[-100:]: count for inner, count in truth.items()}
    assert variants(solve(fastq(repeated(truth), rng, 100), genes)) == pytest.approx(
        expected, abs=3
    )


def test_no_lineage_is_lost_for_where_its_amplicon_seems_to_lie(embedded, all_genes, rng):
    phyla = {
        tuple(r.lineage.split(";")[:2]): r for r in whole_genes(embedded) if r.id.startswith("NR_")
    }
    truth = {inner: 20 for record in phyla.values() if (inner := v4(record))}
    outcome = solve(fastq(repeated(truth), rng, 200), all_genes)
    assert len(truth) > 40 and variants(outcome).keys() == truth.keys()


def test_species_with_one_sequence_are_tied_and_named_by_what_they_share(five, all_genes, rng):
    (member,) = solve(fastq([v4(five[0])] * 200, rng), all_genes).members
    assert TIED in member.flags and member.name == "Enterobacteriaceae"
    assert {"Escherichia coli", "Shigella flexneri"} <= {member.species, *member.alternatives}


def test_known_members_name_the_rows(five, genes, rng):
    reads = fastq(repeated({v4(five[0]): 301, v4(five[1]): 200, v4(five[2]): 100}), rng)
    turned = Record("b", reverse_complement(five[1].sequence.encode()).decode(), "b", "", "")
    known = {"K-12": [five[0]], "B": [five[0]], "168": [turned], "absent": [five[3]]}
    outcome = with_known(solve(reads, genes), known)
    rows = {member.species: member for member in outcome.members}
    expected = {"168": 200, "K-12": 150, "B": 151, five[2].species: 100, "absent": 0}
    assert {name: row.reads for name, row in rows.items()} == pytest.approx(expected, abs=2)
    assert rows["B"].flags == (INSEPARABLE,) and CONTAMINANT in rows[five[2].species].flags
    assert sum(row.fraction for row in rows.values()) == pytest.approx(1)
    assert "B and K-12" in outcome.notes[0] and "Streptococcus" in outcome.notes[1]


def test_samples_without_an_answer_say_why(five, genes, rng):
    empty = solve([b"", b""], genes)
    assert empty.status == "failed" and "has no reads" in empty.notes[0]
    host = solve(fastq([bytes(rng.choice(list(b"ACGT"), 200).tolist())] * 50, rng), genes)
    assert host.call == "no fit" and "50 of 50 reads (100%) fit nothing" in host.notes[0]
    for count in (1, 2):
        assert solve(fastq([v4(five[0])] * count, rng), genes).call == "poor signal"
    assert "only 20 reads" in solve(fastq([v4(five[0])] * 20, rng), genes).notes[0]


def test_accurate_reads_of_the_whole_gene_are_one_amplicon(five, genes):
    truth = {five[0].sequence.encode(): 100, five[1].sequence.encode(): 50}
    content = b"".join(
        b"@r%d\n%s\n+\n%s\n" % (n, m, b"I" * len(m)) for n, m in enumerate(repeated(truth))
    )
    assert [m.reads for m in solve([content], genes).members] == [100, 50]


@pytest.mark.parametrize(
    ("length", "scores", "mates"), [(251, None, 2), (251, BINS, 2), (125, None, 2), (251, None, 1)]
)
def test_the_mock_community_gives_its_members_and_no_other(data, all_genes, length, scores, mates):
    files = []
    for path in sorted((data / "reads").glob("Mock*.gz"))[:mates]:
        lines = gzip.decompress(path.read_bytes()).splitlines()
        lines[1::4] = [line[:length] for line in lines[1::4]]
        lines[3::4] = [line[:length].translate(scores) for line in lines[3::4]]
        files.append(b"\n".join(lines))
    strains = [str(r.seq) for r in SeqIO.parse(data / "reads" / "mock-members.fasta", "fasta")]
    members = solve(files, all_genes).members
    assert len(members) >= 20
    for member in members:
        assert any(all(p in strain for p in member.sequence.split("n" * 10)) for strain in strains)


@pytest.mark.parametrize("host", ["human", "mouse", "pig"])
@pytest.mark.parametrize("share", [0.05, 0.75, 0.95])
def test_a_hosts_shorter_product_is_of_the_same_amplicon(embedded, all_genes, rng, host, share):
    gene_of, name = {record.species: record for record in embedded}, f"Mitochondria ({host})"
    gene = gene_of[name].sequence.encode()
    product = gene[gene.index(b"CCACCGCGGT") + 11 : gene.index(b"ATTAGATACCC")]  # between primers
    counts = {
        product: round(1000 * share),
        v4(gene_of["Parvimonas micra"]): round(1000 - 1000 * share),
    }
    outcome = with_host(solve(fastq(repeated(counts), rng), all_genes))
    assert fractions(outcome) == pytest.approx(
        {name: share, "Parvimonas micra": 1 - share}, abs=0.02
    )
    assert [member.species for member in outcome.members if HOST in member.flags] == [name]
    assert outcome.call == "pure"
