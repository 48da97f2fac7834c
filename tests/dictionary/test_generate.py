"""From records to columns."""

import numpy as np
import pytest

from bcs_dask.dictionary.arrays import READ_LENGTH
from bcs_dask.dictionary.completion import Fate
from bcs_dask.dictionary.cutting import cut_all, sequences_of
from bcs_dask.dictionary.generate import make_dictionary
from bcs_dask.errors import UsageError
from bcs_dask.reference.primers import Primer, resolve_primer
from bcs_dask.reference.sites import read_from_site
from tests.edits import start_within
from tests.reference.genes import (
    PRIMER,
    SITE,
    mutated,
    other_strand,
    random_gene,
    records_of,
    spelt,
)

GENE, FLANK = random_gene(0, READ_LENGTH + 100), random_gene(1, 150)
WHOLE = FLANK + SITE + GENE


def read_of(gene):
    return (SITE + gene)[:READ_LENGTH]


def last_read(*sequences, primer=PRIMER):
    """The fate, read and own span of the last sequence, among the others."""
    reads = cut_all([sequence.encode() for sequence in sequences], primer)
    return Fate(reads.fate[-1]), spelt(reads.bases[-1]), tuple(reads.own_span[-1])


@pytest.mark.parametrize("strand", [str, other_strand])
def test_a_site_is_found_on_either_strand(strand):
    assert last_read(strand(WHOLE)) == (Fate.FIRM_SITE, read_of(GENE), (0, READ_LENGTH))


def test_a_degenerate_primer_fits_each_of_its_bases():
    primer = Primer("degenerate", "RAYTWCNGGMTTCRGTCYATAG")
    fate, read, _ = last_read(WHOLE, primer=primer)
    assert (fate, read[22:]) == (Fate.FIRM_SITE, read_of(GENE)[22:])


@pytest.mark.parametrize("relatives", [(), (WHOLE,)])
def test_six_mismatches_are_allowed(relatives):
    loose = FLANK + mutated(SITE, 1, 5, 9, 13, 17, 21) + GENE
    assert last_read(*relatives, loose)[:2] == (Fate.LOOSE_SITE, read_of(GENE))


def test_a_gene_that_the_primer_would_not_bind_is_left_out():
    assert last_read(WHOLE, FLANK + "C" * len(SITE) + GENE)[0] == Fate.SITE_DIFFERS


def test_a_loose_site_counts_only_where_relatives_have_theirs():
    gene = GENE[:300] + mutated(SITE, 1, 5, 9, 13, 17, 19) + GENE[300:]
    assert last_read(SITE + gene, gene[30:])[:2] == (Fate.COMPLETED, read_of(gene))


def test_a_misassembled_record_misleads_neither_itself_nor_its_relatives():
    sound = [SITE + mutated(GENE, 200 + n, 400 + n) for n in range(40)]
    odd = mutated(GENE, *range(210, 700, 30))
    backwards = SITE + other_strand(odd[30:])
    assert last_read(*sound, backwards, odd[30:])[1] == read_of(odd)
    assert last_read(*sound, backwards)[1] == read_of(odd)


@pytest.mark.parametrize("strand", [str, other_strand])
def test_both_missing_ends_come_from_a_relative(strand):
    own = mutated(GENE, 45, 300, 595)
    found = last_read(WHOLE, strand(own[40:600]))
    assert found == (Fate.COMPLETED, read_of(own), (len(SITE) + 40, len(SITE) + 600))


def test_the_start_comes_from_the_relative_that_is_nearest_there():
    near_start = "TTG" + mutated(GENE, *range(300, 800, 25))
    near_overall = mutated(GENE, 60, 80, 100, 120)
    assert last_read(SITE + near_start, SITE + near_overall, GENE[40:])[1] == read_of("TTG" + GENE)


def test_a_raw_read_loses_its_ragged_start():
    raw = "NNNNNGNNTNNACNNGGTNA" + GENE[50:60] + GENE[61:]
    assert last_read(WHOLE, raw)[1] == read_of(GENE)


def test_an_ambiguous_base_is_filled_only_with_one_that_it_allows():
    without = {"A": "B", "C": "D", "G": "H", "T": "V"}[GENE[400]]
    read = last_read(WHOLE, SITE + GENE[:200] + "N" + GENE[201:400] + without + GENE[401:])[1]
    assert read == read_of(GENE[:400] + "N" + GENE[401:])


def test_identical_reads_share_a_column_and_the_rest_is_accounted_for(model):
    sequences = {
        "a": WHOLE,
        "b": SITE + mutated(GENE, READ_LENGTH + 90),
        "c": SITE + mutated(GENE, 100, 200),
    }
    records = records_of(**sequences, short=SITE + GENE[:50], foreign=random_gene(2))
    dictionary = make_dictionary(records, PRIMER, model)
    assert dictionary.column_of_record.tolist() == [0, 0, 1, -1, -1]
    assert list(dictionary.records.ids) == ["a", "b", "c", "short", "foreign"]
    fates = cut_all(sequences_of(records), PRIMER).fate
    assert fates[3:].tolist() == [Fate.TOO_SHORT, Fate.NO_SITE]


def test_near_duplicates_go_only_on_request(model):
    variants = {"two": mutated(GENE, 100, 200), "three": mutated(GENE, 300, 400, 500)}
    records = records_of(a=WHOLE, **{name: SITE + gene for name, gene in variants.items()})
    dictionary = make_dictionary(records, PRIMER, model, drop_near_duplicates=True)
    assert dictionary.column_of_record.tolist() == [0, -1, 1]


def test_a_primer_for_another_gene_is_refused(embedded, model):
    with pytest.raises(UsageError, match="reads nothing in the reference"):
        make_dictionary(embedded[::5], resolve_primer("GGTCAACAAATCATAAAG"), model)


def test_the_tree_joins_only_reads_that_are_near_and_in_phase(model):
    genes = {
        "leader": GENE,
        "near": mutated(GENE[:300] + GENE[302:], 100, 500),
        "cousin": mutated(GENE, *range(20, 660, 16)),
        "shifted": GENE[:150] + GENE[153:],
    }
    records = records_of(**{name: SITE + gene for name, gene in genes.items()})
    dictionary = make_dictionary(records[:1] + [records[0], *records[1:]], PRIMER, model)
    _, leader, near, cousin, shifted = dictionary.column_of_record
    assert dictionary.cluster[[near, cousin, shifted]].tolist() == [leader, cousin, shifted]
    assert dictionary.clade[[near, cousin, shifted]].tolist() == [leader, leader, shifted]


@pytest.mark.parametrize("name", ["27F", "1492R"])
def test_real_records_are_kept_and_completed_in_phase(embedded, name):
    """Records that have the site are trimmed of it, so their true reads are known."""
    primer, sequences = resolve_primer(name), sequences_of(embedded)
    held_out = [read for sequence in sequences[::20] if (read := read_from_site(sequence, primer))]
    trimmed = [read[22 + number % 50 :] for number, read in enumerate(held_out)]
    others = [sequence for number, sequence in enumerate(sequences) if number % 20]
    reads = cut_all(trimmed + others[::50], primer, helpers=others)

    assert np.mean(reads.own_span[len(trimmed) :, 1] > 0) > 0.98
    starts = [
        start_within(true[200:260], spelt(made))
        for true, made in zip(held_out, reads.bases, strict=False)
    ]
    off = np.abs(np.array(starts, float) - 200)
    assert np.mean(off == 0) > 0.8 and np.mean(off <= 2) > 0.9


def test_a_labs_trimmed_16s_is_completed_from_the_embedded_reference(embedded):
    primer = resolve_primer("27F")
    read = next(filter(None, (read_from_site(s, primer) for s in sequences_of(embedded)))).decode()
    assert last_read(read[60:], primer=primer)[:2] == (Fate.COMPLETED, read[:READ_LENGTH])
