"""Whatever is on the reads, and however they were treated, each member is one exact row."""

import numpy as np
import pytest

from bcs_dask.reference.letters import MEANINGS, reverse_complement
from bcs_dask.simulate.reads import _product
from tests.short_reads.samples import changed, repeated, solve

V4 = "GTGYCAGCMGCCGCGGTAA", "GGACTACNVGGGTWTCTAAT"
V3_V4 = "CCTACGGGNGGCWGCAG", "GACTACHVGGGTATCTAATCC"
V4_V5 = V4[0], "CCGTCAATTCMTTTRAGTTT"
V6_V8 = "AAACTYAAAKGAATTGRCGG", "ACGGGCGGTGTGTRCAA"  # the first is in no list
V5_V6 = "GTGTAGCRGTGRAATGCG", "CRRCACGAGCTGACGAC"  # nor is either of these
COUNTS = (300, 200, 100, 50)
NEXTERA = b"CTGTCTCTTATACACATCTCCGAGCCCACGAGAC"


class Run:
    """Molecules of four species, and the machine that reads them."""

    def __init__(self, five, genes, rng):
        self.five, self.genes, self.rng = five, genes, rng

    def molecules(self, primers=V4, counts=COUNTS):
        whole = [_product(record.sequence.encode(), *primers) for record in self.five]
        self.truth = {
            product[len(primers[0]) : -len(primers[1])]: count
            for product, count in zip(whole, counts, strict=False)
        }
        drawn = repeated(dict(zip(whole, counts, strict=False)))
        return [self.drawn(drawn[n]) for n in self.rng.permutation(len(drawn))]

    def inner(self, primers=V4):
        return [m[len(primers[0]) : -len(primers[1])] for m in self.molecules(primers)]

    def drawn(self, letters):
        """One form of a degenerate sequence."""
        forms = (MEANINGS[chr(letter)] for letter in letters)
        return "".join(f if len(f) == 1 else f[self.rng.integers(len(f))] for f in forms).encode()

    def random(self, length):
        return self.drawn(b"N" * length)

    def read(self, molecules, length=250, paired=True, error=1 / 300):
        """For each side, the reads."""
        return [
            [
                changed(read, np.flatnonzero(self.rng.random(len(read)) < error))
                for read in ((molecule + NEXTERA).ljust(length, b"G")[:length] for molecule in side)
            ]
            for side in [molecules, list(map(reverse_complement, molecules))][: 1 + paired]
        ]

    def solve(self, *sides):
        return solve(
            [
                b"".join(b"@r%d\n%s\n+\n%s\n" % (n, r, b":" * len(r)) for n, r in enumerate(side))
                for side in sides
            ],
            self.genes,
        )

    def assert_exact(self, outcome):
        found = {member.sequence.encode(): member.reads for member in outcome.members}
        assert found == pytest.approx(self.truth, rel=0.06) and not outcome.notes

    def assert_within(self, outcome, shortest=100):
        """Each row has a stretch of one member's own bases, or two."""
        assert len(outcome.members) == len(self.truth) and not outcome.notes
        for member, (inner, count) in zip(outcome.members, self.truth.items(), strict=True):
            parts = member.sequence.encode().split(b"n" * 10)
            assert all(part in inner and len(part) >= shortest for part in parts)
            assert member.reads == pytest.approx(count, rel=0.08)


@pytest.fixture
def run(five, genes, rng):
    return Run(five, genes, rng)


@pytest.mark.parametrize("primers", [V6_V8, V5_V6])
@pytest.mark.parametrize("counts", [COUNTS, COUNTS[:1]])
@pytest.mark.parametrize("front", ["nothing", "spacers", "random", "barcode"])
@pytest.mark.parametrize("merged", [False, True])
def test_a_primer_of_any_sequence_is_cut(run, primers, counts, front, merged):
    spacers = {
        "nothing": lambda n: b"",
        "spacers": lambda n: b"TCAGATC"[: n % 8],
        "random": lambda n: run.random(4),
        "barcode": lambda n: b"CATTGCTAGGAC",
    }[front]
    molecules = [spacers(n) + m for n, m in enumerate(run.molecules(primers, counts))]
    sides = run.read(molecules, 600 if merged else 300, not merged, 1 / 1000)
    outcome = run.solve(
        *([[read.partition(NEXTERA[:4] + b"CTCTTA")[0] for read in sides[0]]] if merged else sides)
    )
    run.assert_within(outcome, 300)
    assert "an unlisted primer" in " ".join(outcome.short_reads["cut"])


def test_relatives_that_differ_near_the_end_are_no_primer(run):
    molecules = run.inner()
    first = next(iter(run.truth))
    run.truth[changed(first, [9])] = 250
    run.assert_exact(run.solve(*run.read(molecules + [changed(first, [9])] * 250)))
    run.truth = {first: 300, changed(first, [9]): 250}
    run.assert_exact(run.solve(*run.read(repeated(run.truth))))


@pytest.mark.parametrize("paired", [True, False])
def test_stray_bases_at_both_ends_are_cut(run, paired):
    molecules = [run.random(n % 4) + m + run.random(n // 4 % 3) for n, m in enumerate(run.inner())]
    outcome = run.solve(*run.read(molecules, 200, paired))
    run.assert_exact(outcome) if paired else run.assert_within(outcome)


@pytest.mark.parametrize("length", [147, 150, 152])
def test_mates_that_share_a_few_bases_are_joined(run, length):
    run.assert_exact(run.solve(*run.read(run.molecules(), length)))


def test_barcodes_are_named_but_spacers_and_random_bases_are_not(run):
    barcodes = [run.random(8) for _ in range(24)]
    outcome = run.solve(*run.read([barcodes[n % 24] + m for n, m in enumerate(run.molecules())]))
    assert "carry 24 barcodes" in outcome.notes[0] and len(outcome.members) == 4
    for front in (lambda n: run.random(8), lambda n: b"TCAGATC"[: n % 8] + b"GAGTATGG"):
        run.assert_exact(
            run.solve(*run.read([front(n) + m for n, m in enumerate(run.molecules())]))
        )


def test_the_gene_before_a_primers_site_is_no_barcode(run):
    molecules = [record.sequence.encode() for record in run.five[:4]]
    starts = [molecule.index(b"CCTACGGGAGGCAGCAG") - 22 for molecule in molecules]
    inner = [molecule[at : at + 300] for molecule, at in zip(molecules, starts, strict=True)]
    run.truth = dict(zip(inner, COUNTS, strict=True))
    run.assert_exact(run.solve(*run.read(repeated(run.truth))))


def test_noisy_whole_reads_from_either_end_are_one_amplicon(run):
    molecules = [run.random(4) + m + run.random(4) for m in run.molecules(V3_V4)]
    molecules[::2] = map(reverse_complement, molecules[::2])
    reads = [changed(m, np.flatnonzero(run.rng.random(len(m)) < 0.003)) for m in molecules]
    outcome = run.solve(reads)
    run.assert_within(outcome, 300)
    assert outcome.short_reads["design"] == "one amplicon"


def test_dimers_with_an_unknown_adapter_are_no_row(run):
    dimer = V4[0].encode() + b"TC" + reverse_complement(V4[1].encode())
    first, second = run.read(run.molecules())
    tail = run.random(250)
    for molecule in (run.drawn(dimer) for _ in range(200)):
        first.append((molecule + tail)[:250])
        second.append((reverse_complement(molecule) + tail[::-1])[:250])
    run.assert_exact(run.solve(first, second))


@pytest.mark.parametrize("lengths", [(250, 250), (200, 200)])
def test_mates_end_to_end_are_parted(run, lengths):
    first, second = run.read(run.molecules(V3_V4 if lengths[0] > 200 else V4))
    joined = [a[: lengths[0]] + b[: lengths[1]] for a, b in zip(first, second, strict=True)]
    run.assert_exact(run.solve(joined))


def test_mates_joined_by_a_run_of_n_are_parted(run):
    first, second = run.read(run.inner(V4_V5), 150)
    pairs = zip(first, second, strict=True)
    run.assert_within(run.solve([a + b"N" * 10 + reverse_complement(b) for a, b in pairs]))


def test_mates_in_either_order(run):
    molecules = run.molecules(V4_V5)
    molecules[::2] = map(reverse_complement, molecules[::2])
    run.assert_exact(run.solve(*run.read(molecules)))


@pytest.mark.parametrize("paired", [True, False])
def test_reads_that_were_each_trimmed_by_their_qualities(run, paired):
    sides = run.read(run.inner(V3_V4), 280, paired)
    ragged = [[read[: 280 - int(run.rng.exponential(40))] for read in side] for side in sides]
    outcome = run.solve(*ragged)
    run.assert_exact(outcome) if paired else run.assert_within(outcome, 200)


def test_a_primer_that_comes_twice(run):
    molecules = run.molecules()
    molecules[::5] = [run.drawn(V4[0].encode()) + m for m in molecules[::5]]
    run.assert_exact(run.solve(*run.read(molecules)))


def test_second_mates_that_were_turned(run):
    first, second = run.read(run.molecules(V3_V4))
    run.assert_exact(run.solve(first, list(map(reverse_complement, second))))


@pytest.mark.parametrize("places", [slice(0, 1), slice(60, 66)])
@pytest.mark.parametrize("every", [1, 2])
def test_cycles_that_gave_n(run, places, every):
    first, second = run.read(run.inner())
    dark = b"N" * (places.stop - places.start)
    first[::every] = [read[: places.start] + dark + read[places.stop :] for read in first[::every]]
    outcome = run.solve(first, second)
    assert [member.reads for member in outcome.members] == pytest.approx(COUNTS, rel=0.05)
    assert every == 1 or {m.sequence.encode() for m in outcome.members} == run.truth.keys()


def test_primers_that_were_clipped_too_little(run):
    outcome = run.solve(*run.read([m[7:-6] for m in run.molecules(V3_V4)]))
    assert [member.reads for member in outcome.members] == pytest.approx(COUNTS, rel=0.05)


@pytest.mark.parametrize("every", [10, 2])
def test_some_reads_kept_their_primers(run, every):
    molecules = [m if n % every == 0 else m[19:-20] for n, m in enumerate(run.molecules())]
    run.assert_exact(run.solve(*run.read(molecules)))


@pytest.mark.parametrize("second", ["noise", "G", "empty"])
def test_second_mates_that_failed_altogether(run, second):
    (first,) = run.read(run.molecules(V3_V4), paired=False)
    make = {"noise": lambda: run.random(250), "G": lambda: b"G" * 250, "empty": bytes}[second]
    run.assert_within(run.solve(first, [make() for _ in first]), 200)


def test_half_of_one_members_second_mates_failed(run):
    molecules = run.molecules(V3_V4)
    first, second = run.read(molecules)
    inner = next(iter(run.truth))
    for n in [n for n, molecule in enumerate(molecules) if inner in molecule][::2]:
        second[n] = second[n][:40] + run.random(210)
    run.assert_exact(run.solve(first, second))


def test_a_loss_that_is_one_organism_is_told(run):
    molecules = run.molecules()
    other_part = run.drawn(_product(run.five[4].sequence.encode(), *V6_V8))
    foreign = run.drawn(V4[0].encode()) + run.random(250) + run.drawn(b"ATTAGATACCCTGGTAGTCC")
    outcome = run.solve(*run.read(molecules + [other_part] * 40 + [foreign] * 60))
    assert len(outcome.members) == 4 and len(outcome.notes) == 2
    assert "fits nothing in the reference" in outcome.notes[0]
    assert "like Bacteroides fragilis, which is in no row" in outcome.notes[1]


@pytest.mark.parametrize("error", [0.001, 0.01])
def test_a_member_at_the_detection_limit_is_found(run, error):
    """At the higher error, one read in twelve is perfect."""
    sides = run.read(run.molecules(counts=(900, 600)), paired=False, error=error)
    limit, found = run.solve(*sides).detection_limit, []
    for _ in range(10):
        faint = run.molecules(counts=(0, 0, run.rng.poisson(limit * 1500)))
        (more,) = run.read(faint, paired=False, error=error)
        found.append("Streptococcus" in [m.genus for m in run.solve(sides[0] + more).members])
    assert limit < 0.01 and sum(found) >= 9
