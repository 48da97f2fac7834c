"""A dictionary before its peaks are drawn: the distinct reads, their names and their tree."""

import logging
from collections.abc import Sequence

import numpy as np

from bcs_dask.dictionary.arrays import Records
from bcs_dask.dictionary.completion import FEWEST_OWN_BASES, Fate
from bcs_dask.dictionary.cutting import NoSiteError, Reads
from bcs_dask.dictionary.tree import COMPARED, NEAR_DUPLICATE_EDITS, grow_tree, near_duplicates
from bcs_dask.reference.fasta import Record
from bcs_dask.reference.letters import UNKNOWN, row_lengths
from bcs_dask.reference.primers import Primer
from bcs_dask.reference.sites import MOST_MISMATCHES

logger = logging.getLogger(__name__)

FATE_WORDS = {
    Fate.FIRM_SITE: "kept: has the primer site",
    Fate.LOOSE_SITE: f"kept: has a loose site, with up to {MOST_MISMATCHES} mismatches",
    Fate.COMPLETED: "kept: lacks the site, and is completed from a relative",
    Fate.NO_SITE: "left out: has no site, and no part in common with a read that has one",
    Fate.SITE_DIFFERS: f"left out: has over {MOST_MISMATCHES} mismatches at the site",
    Fate.TOO_SHORT: f"left out: has under {FEWEST_OWN_BASES} bases of this read",
    Fate.NEAR_DUPLICATE: f"left out: is within {NEAR_DUPLICATE_EDITS} bases of another read",
}


def names_of(records: Sequence[Record], are_strains: bool = False) -> Records:
    return Records(
        ids=[record.id for record in records],
        species=[record.species for record in records],
        genera=[record.genus for record in records],
        lineages=[record.lineage for record in records],
        are_strains=are_strains,
    )


def count_fates(fate: np.ndarray) -> dict[str, int]:
    """How many records were kept, and why the others were not."""
    counts = {words: int(np.sum(fate == kind)) for kind, words in FATE_WORDS.items()}
    return {words: count for words, count in counts.items() if count}


def log_fates(fate: np.ndarray) -> None:
    for words, count in count_fates(fate).items():
        logger.info(f"{count:>9,} {words}")


def merge_reads(
    chunks: Sequence[Reads], primer: Primer, drop_near_duplicates: bool = False
) -> dict[str, np.ndarray]:
    """One column for each distinct read, and the other arrays that need no peak model."""
    fate = np.concatenate([chunk.fate for chunk in chunks])
    own_span = np.concatenate([chunk.own_span for chunk in chunks])
    bases, column_of_record = _distinct(chunks, own_span)
    if not len(bases):
        reasons = "; ".join(f"{count} {words}" for words, count in count_fates(fate).items())
        raise NoSiteError(primer, reasons)
    if drop_near_duplicates:
        kept = ~near_duplicates(bases)
        renumbered = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)[column_of_record]
        fate[(renumbered < 0) & (column_of_record >= 0)] = Fate.NEAR_DUPLICATE
        bases, column_of_record = bases[kept], renumbered.astype(np.int32)
    cluster, clade = grow_tree(bases)
    return {
        "column_of_record": column_of_record,
        "own_span": own_span,
        "fate": fate,
        "bases": bases,
        "lengths": row_lengths(bases),
        "cluster": cluster,
        "clade": clade,
    }


def _distinct(chunks: Sequence[Reads], own_span: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct reads, with the best leaders first, and each record's place among them."""
    numbers: dict[bytes, int] = {}
    rows = (row for chunk in chunks for row in chunk.bases)
    kept = own_span[:, 1] > 0
    number_of_record = np.array(
        [
            numbers.setdefault(row.tobytes(), len(numbers)) if is_kept else -1
            for row, is_kept in zip(rows, kept, strict=True)
        ]
    )
    bases = np.frombuffer(b"".join(numbers), np.uint8).reshape(-1, chunks[0].bases.shape[1])
    # A good leader has no unknown base, and many records vouch for its bases.
    unknown = np.sum(bases[:, :COMPARED] == UNKNOWN, axis=1)
    support = np.bincount(number_of_record[kept], np.diff(own_span[kept])[:, 0], len(bases))
    order = np.lexsort((-support, unknown))
    return bases[order], np.append(np.argsort(order), -1)[number_of_record].astype(np.int32)
