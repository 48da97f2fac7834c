import random
from dataclasses import replace

import pytest

from bcs_dask.outcome import INSEPARABLE, Member, Outcome
from bcs_dask.variants import pooling
from bcs_dask.variants.ids import variant_id
from bcs_dask.variants.overlap import GAP
from bcs_dask.variants.pooling import pool

GENE = "".join(random.Random(0).choices("ACGT", k=700))
LINEAGE = "d__Bacteria; p__P; c__C; o__O; f__F; g__G; s__G one"


def changed(sequence, *places, case=str.upper):
    letters = list(sequence)
    for place in places:
        letters[place] = case("CGTA"["ACGT".index(letters[place].upper())])
    return "".join(letters)


def row(sequence, name="G one", **others):
    facts = {
        "sequence": sequence,
        "variant": variant_id(sequence),
        "name": name,
        "rank": "species",
        **others,
    }
    return Member("G one", "G", 1, 1, 1, 0.9, "record", LINEAGE, **facts)


def same(one, other):
    """From Python 3.13 on, a dataclass that holds NaN does not equal its copy."""
    return repr(one) == repr(other)


def pooled(*samples):
    outcomes = [Outcome("pure", s if isinstance(s, tuple) else (s,)) for s in samples]
    revise = pool(outcomes)
    return [member for outcome in outcomes for member in revise(outcome).members]


@pytest.mark.parametrize(
    "sequence",
    [GENE[40:650], changed(GENE[20:], 300, case=str.lower), changed(GENE[9:], 3)],
    ids=["shorter", "an open base", "a ragged end"],
)
def test_a_poorer_read_takes_the_clean_ones_id_and_sequence_but_keeps_its_name(sequence):
    poor, _ = pooled(row(sequence, "G sp."), row(GENE))
    assert (poor.variant, poor.sequence, poor.name) == (variant_id(GENE), GENE, "G sp.")
    assert poor.confidence == 0.9


@pytest.mark.parametrize(
    "weak", [row(GENE[9:].lower()), row(GENE[9:], presence=0.2)], ids=["all open", "doubtful"]
)
def test_weak_evidence_links_nothing(weak):
    assert same(pooled(weak, row(GENE))[0], weak)


def test_one_sure_difference_keeps_two_variants():
    assert len({member.variant for member in pooled(row(GENE), row(changed(GENE[5:], 300)))}) == 2


@pytest.mark.parametrize(("quality", "variants"), [(22, 1), (30, 2)])
def test_a_difference_parts_two_variants_only_at_a_decisive_quality(quality, variants):
    other = changed(GENE, 300)
    qualities = "I" * 300 + chr(33 + quality) + "I" * 399
    rows = pooled(row(GENE), row(other, own_sequence=other, qualities=qualities))
    assert len({member.variant for member in rows}) == variants
    assert rows[1].own_sequence == other


def test_an_open_base_is_settled_by_those_that_are_sure_of_it():
    members = pooled(row(changed(GENE, 300, case=str.lower)), row(GENE[50:600]))
    assert {(m.variant, m.sequence.upper()) for m in members} == {(variant_id(GENE), GENE)}


def test_a_stretch_that_two_organisms_share_joins_neither():
    short = row(GENE[:300], "G sp.")
    assert same(pooled(short, row(GENE), row(changed(GENE, 500), "G two"))[0], short)


def test_one_end_joins_a_variant_that_was_read_from_both():
    both = GENE[:330] + GAP + GENE[370:]
    assert pooled(row(GENE[380:690]), row(both))[0].sequence == both


def test_what_one_trace_told_apart_stays_apart():
    first, second, _ = pooled((row(GENE[9:]), row(GENE[30:])), row(GENE))
    assert first.variant == variant_id(GENE) != second.variant


def test_exact_variants_and_inseparable_members_are_left_alone():
    exact, known = row(GENE[100:350], reads=80), row(GENE, "my strain", flags=(INSEPARABLE,))
    assert same(pooled(exact, known, row(GENE))[:2], [exact, known])


def test_the_order_of_samples_does_not_count_and_the_work_for_each_is_bounded(monkeypatch):
    rng, compared, plain = random.Random(1), [], pooling._open_differences
    strains = [changed(GENE, *rng.sample(range(50, 650), 3)) for _ in range(150)]
    rows = [row(strain[rng.randrange(30) :]) for strain in strains for _ in range(2)]
    monkeypatch.setattr(pooling, "_open_differences", lambda *p: compared.append(p) or plain(*p))
    members = pooled(*rows)
    assert len(compared) <= pooling.COMPARED * len(rows)
    assert same(members[::2], members[1::2]) and len({m.variant for m in members}) == len(strains)
    assert same(pooled(*rows[::-1]), members[::-1])
    assert same(*([replace(m, variant="", sequence="") for m in each] for each in (members, rows)))
