"""From records to reads, in steps that work on any chunks of the records alike."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bcs_dask.dictionary.arrays import READ_LENGTH
from bcs_dask.dictionary.completion import FEWEST_OWN_BASES, PlacedRead, place
from bcs_dask.dictionary.relatives import RELATIVE_LENGTH, Relatives
from bcs_dask.errors import UsageError
from bcs_dask.reference.fasta import Record, read_references
from bcs_dask.reference.genes import gene_of
from bcs_dask.reference.letters import to_rows
from bcs_dask.reference.primers import Primer
from bcs_dask.reference.sites import FIRM, LOOSE, best_site

_AMPLE_RELATIVES = 5000  # as many as the embedded reference could add
_CHANCE_IN_ANY = 0.05  # that some record has so good a site as the best one found


class NoSiteError(UsageError):
    """The primer reads nothing in a reference. The arguments are the primer and the evidence."""

    def __str__(self) -> str:
        primer, evidence = self.args
        return (
            f"The primer {primer.name} reads nothing in the reference ({evidence}). Check that it "
            "is written from 5' to 3', and that --reference is for its gene. If the site was "
            "trimmed from every sequence, add one sequence that still has it."
        )


@dataclass(frozen=True)
class Sites:
    """What a search for the primer found in some records."""

    firm: list[bytes]  # the reads from firm sites
    loose: list[bytes]  # the reads from sites that may be chance
    records: int
    least_chance: float  # of the best site


@dataclass(frozen=True)
class Completion:
    """The relatives for one reference, and how weak a site is believed without one."""

    relatives: Relatives
    chance: float = FIRM


@dataclass(frozen=True)
class Reads:
    """One read for each record, before identical ones are merged."""

    bases: np.ndarray  # (record, peak)
    own_span: np.ndarray  # (record, 2)
    fate: np.ndarray  # (record,)


def sequences_of(records: Iterable[Record]) -> list[bytes]:
    return [record.sequence.encode() for record in records]


def find_sites(sequences: Sequence[bytes], primer: Primer) -> Sites:
    if not primer.sequence:
        raise UsageError("Only `bcs run` can do without a primer. Give its name or its sequence.")
    found = [best_site(sequence, primer) for sequence in sequences if sequence]
    return Sites(
        firm=[read[:RELATIVE_LENGTH] for read, chance in found if chance <= FIRM],
        loose=[read[:RELATIVE_LENGTH] for read, chance in found if FIRM < chance <= LOOSE],
        records=len(found),
        least_chance=min((chance for _, chance in found), default=math.inf),
    )


def plan_completion(chunks: Sequence[Sites], primer: Primer) -> Completion:
    """The reference's own reads lend, and the embedded ones too where its own may not do."""
    firm = [read for chunk in chunks for read in chunk.firm]
    loose = [read for chunk in chunks for read in chunk.loose]
    records = sum(chunk.records for chunk in chunks)
    if len(firm) == records or len(firm) >= _AMPLE_RELATIVES:
        return Completion(Relatives(_long_enough(firm, primer)))
    if embedded := _embedded_reads(primer):
        return Completion(Relatives(_long_enough(firm + embedded, primer)))
    # Chance gives a few records a loose site. If most have one, the primer just fits loosely.
    if 2 * len(loose) >= records:
        return Completion(Relatives(_long_enough(firm or loose, primer)), LOOSE)
    # In a large reference chance gives some a firm one, and all their relatives would follow.
    if not firm or min(chunk.least_chance for chunk in chunks) * records > _CHANCE_IN_ANY:
        raise NoSiteError(primer, f"no site in its {records:,} sequences is better than chance")
    return Completion(Relatives(_long_enough(firm, primer)))


def cut_reads(sequences: Sequence[bytes], primer: Primer, completion: Completion) -> Reads:
    return stack_reads(
        [place(one, primer, completion.relatives, completion.chance) for one in sequences]
    )


def stack_reads(placed: Sequence[PlacedRead]) -> Reads:
    return Reads(
        to_rows([read.letters for read in placed], READ_LENGTH),
        np.array([read.own_span for read in placed], np.int16).reshape(-1, 2),
        np.array([read.fate for read in placed], np.uint8),
    )


def cut_all(sequences: Sequence[bytes], primer: Primer, helpers: Sequence[bytes] = ()) -> Reads:
    """All three steps at once. ``helpers`` only lend their bases."""
    sites = find_sites([*sequences, *helpers], primer)
    return cut_reads(sequences, primer, plan_completion([sites], primer))


def _long_enough(reads: list[bytes], primer: Primer) -> list[bytes]:
    return [read for read in reads if len(read) >= len(primer.sequence) + FEWEST_OWN_BASES]


@lru_cache(maxsize=2)
def _embedded_reads(primer: Primer) -> list[bytes]:
    gene = gene_of(primer)
    return find_sites(sequences_of(read_references([gene])), primer).firm if gene else []
