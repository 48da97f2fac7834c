"""A sequence beside the records that are nearest to it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bcs_dask.naming import kernels
from bcs_dask.naming.reference import Reference
from bcs_dask.reference.kernels import WORD, hash_words
from bcs_dask.reference.letters import UNKNOWN, to_codes
from bcs_dask.taxonomy.lineage import split_lineage

OPEN_BASE = 0.25  # what a base in lower case counts, against one that the signal settles
# The likeliest records are compared first. The last places go to other genera, without which
# nothing would show how far its own is from them.
_RECORDS, _OF_ANY_GENUS = 128, 96
_OF_A_SPECIES, _OF_A_FURTHER_GENUS = 6, 2
_LOOKED_AT = 1000  # records, from which those are picked
_LEAST_COVER, _FEWEST_BASES = 0.4, 30  # with less in common, a record is not compared
# What a short record lacks is taken from its own genus, unless another is nearer by this much.
_OTHER_GENUS = 0.02
_NEAREST_FEW = 5  # records. A base that none of them covers says nothing about them.


class Stretch(NamedTuple):
    """Some bases in a row, on the strand of the reference. Lower case is a base left open."""

    letters: str
    reference: Reference
    alike: np.ndarray | None = None  # In the place of ``Reference.alike``, if a fit knows better.


@dataclass(frozen=True, eq=False)
class Comparison:
    """The arrays have a row for each record."""

    reference: Reference
    records: np.ndarray
    kinds: np.ndarray  # (record, kind): its differences, by ``kernels.KINDS``
    edits: np.ndarray  # at the settled bases
    compared: np.ndarray  # settled bases that the record has too
    between: np.ndarray  # (record, record): the share of the stretch in which they differ
    weight: float  # the sequence's bases, with open ones counted in part
    pace: float

    @cached_property
    def species(self) -> list[str]:
        return [self.reference.records.species[record] for record in self.records.tolist()]

    @cached_property
    def lineages(self) -> list[tuple[str, ...]]:
        names = self.reference.records
        return [
            (*split_lineage(names.lineages[record])[:-2], names.genera[record], species)
            for record, species in zip(self.records.tolist(), self.species, strict=True)
        ]

    @cached_property
    def taxa(self) -> np.ndarray:
        """(rank, record): the first row with the same name there, or -1 where it has none."""
        taxa = []
        for names in zip(*self.lineages, strict=True):
            first = {"": -1}
            taxa.append([first.setdefault(name, row) for row, name in enumerate(names)])
        return np.array(taxa)


def compare(stretches: Sequence[Stretch]) -> Comparison | None:
    """None if no record is related. The stretches' references list the same records."""
    parts = [(to_codes(s.letters.upper().encode()), s.reference) for s in stretches]
    records = _likeliest(stretches, [codes for codes, _ in parts])
    tables = [reference.lay_under(codes, records) for codes, reference in parts]
    table, query = np.hstack(tables), np.concatenate([codes for codes, _ in parts])
    settled = to_codes("".join(stretch.letters for stretch in stretches).encode()) < UNKNOWN
    edits, compared = kernels.count_edits(table, query, query < UNKNOWN)
    # A record must share a fair part of what it could, and of what the others do.
    lengths = [reference.ends[records] - reference.starts[records] for _, reference in parts]
    possible = np.minimum(np.sum(lengths, axis=0), np.count_nonzero(query < UNKNOWN))
    least = np.maximum(_LEAST_COVER * possible.clip(compared.max(initial=0)), _FEWEST_BASES)
    related = (compared >= least) & (edits <= kernels.FARTHEST * compared)
    if not related.any():
        return None
    # Parts that fit no one record are of a chimera, which is then compared as far as it goes.
    is_whole = ~np.any(list(map(_is_too_far, tables, lengths)), axis=0)
    related &= is_whole | ~(related & is_whole).any()
    rows = np.flatnonzero(related)
    rows = rows[np.argsort((edits[rows] + 1) / compared[rows], kind="stable")]
    table, records = table[rows], records[rows]
    used = (table[:_NEAREST_FEW] != kernels.NOT_COVERED).any(axis=0) & (query < UNKNOWN)
    table, query, settled = np.ascontiguousarray(table[:, used]), query[used], settled[used]
    weights = np.where(settled, 1, OPEN_BASE).astype(np.float32)
    between = kernels.distances_between(table)
    genera = np.array([hash(parts[0][1].records.genera[record]) for record in records.tolist()])
    kinship = between + _OTHER_GENUS * (genera[:, None] != genera)
    kinds = kernels.count_kinds(table, query, weights, kinship)
    edits, compared = kernels.count_edits(table, query, settled)
    longest = records[compared[:_NEAREST_FEW].argmax()]
    paces = [_pace(codes, reference, longest) for codes, reference in parts]
    pace = np.average(paces, weights=[len(codes) for codes, _ in parts])
    return Comparison(
        parts[0][1], records, kinds, edits, compared, between, float(weights.sum()), float(pace)
    )


def _likeliest(stretches: Sequence[Stretch], codes: Sequence[np.ndarray]) -> np.ndarray:
    pairs = zip(stretches, codes, strict=True)
    scores = np.sum([s.reference.alike(own) if s.alike is None else s.alike for s, own in pairs], 0)
    found = np.flatnonzero(scores)
    if len(found) > _LOOKED_AT:
        found = found[scores[found] >= np.partition(scores[found], -_LOOKED_AT)[-_LOOKED_AT]]
    names, chosen = stretches[0].reference.records, list[int]()
    of_species: dict[str, int] = defaultdict(int)
    of_genus: dict[str, int] = defaultdict(int)
    for record in found[np.argsort(-scores[found], kind="stable")].tolist():
        species, genus = names.species[record], names.genera[record]
        has_room = len(chosen) < _OF_ANY_GENUS or of_genus[genus] < _OF_A_FURTHER_GENUS
        if has_room and of_species[species] < _OF_A_SPECIES:
            of_species[species] += 1
            of_genus[genus] += 1
            chosen.append(record)
            if len(chosen) == _RECORDS:
                break
    return np.array(chosen, int)


def _is_too_far(table: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The records that could not be aligned to a stretch, though long enough to have it."""
    is_aligned = (table != kernels.NOT_COVERED).any(axis=1)
    if not is_aligned.any():
        return is_aligned
    usual = np.median(lengths[is_aligned])
    return ~is_aligned & (lengths > usual - min(table.shape[1], usual) / 2)


def _pace(codes: np.ndarray, reference: Reference, record: int) -> float:
    """That of the part of the gene in which a near record shares words with these codes."""
    theirs = hash_words(reference.codes_of(record))
    shared = np.flatnonzero(np.isin(theirs, hash_words(codes), kind="sort") & (theirs >= 0))
    if not len(shared):
        return reference.pace(0, len(codes))
    return reference.pace(shared[0], min(shared[-1] + WORD - shared[0], len(codes)))
