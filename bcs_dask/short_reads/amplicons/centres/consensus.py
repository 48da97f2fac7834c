"""Reads that are alike, but have too many errors, or gene copies, for two to be the same."""

from typing import NamedTuple

import numpy as np

from bcs_dask.fastq.reads import UNKNOWN, Reads
from bcs_dask.short_reads.amplicons.centres.sorting import LOST, Centre, Sorting, assigned
from bcs_dask.short_reads.amplicons.sequences import POOREST, Sequences
from bcs_dask.short_reads.kernels import variants as kernels
from bcs_dask.short_reads.solution import FEWEST_READS

LEAST_SHARE = 0.002  # of the reads. Fainter groups are too many to search, and are often several.
SEARCHED = 1500  # lost sequences among which groups are sought
WORD, NEIGHBOURS = 6, 6  # a group starts from the reads that share most such words with one
ROUNDS = 4  # in which the consensus and its reads find each other
MOST_EDITS = 60
CLEAR = 45.0  # by which a base must win the vote: more than one read's quality
COPIES = 0.005  # the share of bases by which the gene copies of one organism differ
_ABSENT = 4  # among the votes


class Consensus(NamedTuple):
    codes: np.ndarray
    is_open: np.ndarray
    rows: np.ndarray  # the reads that it was made of
    edits: np.ndarray


def add_consensuses(sorting: Sorting, total: int) -> None:
    """``total`` is the stack's reads."""
    sequences = sorting.sequences
    rates = sequences.errors / sequences.reads.lengths
    lost = np.flatnonzero((sorting.owners == LOST) & (rates <= POOREST))
    least = max(LEAST_SHARE * total, FEWEST_READS)
    # The best reads lead.
    some = lost[np.argsort(rates[lost], kind="stable")]
    some = some[:: -(-len(some) // SEARCHED) or 1]
    enough = max(least * len(some) / max(len(lost), 1), FEWEST_READS)
    is_left = np.ones(len(some), bool)
    for leader, near in enumerate(_neighbours(sequences.reads[some])):
        if not is_left[leader]:
            continue
        # The leader's own errors count against the others at first.
        rows = np.r_[some[near[is_left[near]]], some[leader]]
        found = consensus(sequences, rows, sequences.reads.codes(some[leader]), 2)
        if sequences.counts[found.rows].sum() < FEWEST_READS:
            continue
        found = _refined(sequences, some[is_left], found)
        is_left &= ~np.isin(some, found.rows)
        if sequences.counts[found.rows].sum() >= enough:
            found = consensus(sequences, lost[sorting.owners[lost] == LOST], found.codes)
            if sequences.counts[found.rows].sum() >= least:
                _settle(sorting, found)


def _neighbours(reads: Reads) -> np.ndarray:
    """For each read, the others that are most alike."""
    profiles = np.zeros((len(reads), 4**WORD), np.float32)
    for row, profile in enumerate(profiles):
        profile[np.convolve(reads.codes(row) % 4, 4 ** np.arange(WORD), "valid")] = 1
    profiles /= np.sqrt(profiles.sum(axis=1, keepdims=True))
    likeness = profiles @ profiles.T
    np.fill_diagonal(likeness, -1)
    return np.argsort(-likeness, axis=1, kind="stable")[:, : min(NEIGHBOURS, len(reads) - 1)]


def _refined(sequences: Sequences, rows: np.ndarray, found: Consensus) -> Consensus:
    for _ in range(ROUNDS):
        before, found = found, consensus(sequences, rows, found.codes)
        if np.array_equal(before.codes, found.codes):
            break
    return found


def consensus(
    sequences: Sequences, rows: np.ndarray, leader: np.ndarray, slack: int = 1
) -> Consensus:
    """Of those of these reads that are near the leader. Where the vote is tied, it stays."""
    limits = np.minimum(slack * sequences.allowed[rows], MOST_EDITS)
    edits, votes = kernels.pile_up(sequences.reads.arrays, sequences.counts, rows, leader, limits)
    if np.count_nonzero(edits >= 0) < 2:  # as for most lost reads
        return Consensus(leader, np.ones(len(leader), bool), rows[edits >= 0], edits[edits >= 0])
    places = np.flatnonzero(leader < UNKNOWN)
    votes[places, 0, leader[places]] += 0.5
    votes[:, 1, _ABSENT] += 0.5
    # Each base of the leader, and before it any that most reads add.
    chosen, ranked = votes.argmax(axis=2)[:, ::-1].astype(np.uint8), np.sort(votes)[:, ::-1]
    is_unread = ranked[:, 1, -1] == 0
    is_kept = chosen != _ABSENT
    chosen[is_unread, 1] = leader[is_unread]
    is_open = ranked[:, :, -1] - ranked[:, :, -2] < CLEAR
    # Doubt about a base that is left out falls on the next.
    is_open[:, 1] |= is_open[:, 0] & ~is_kept[:, 0]
    is_open[1:, 1] |= is_open[:-1, 1] & ~is_kept[:-1, 1]
    return Consensus(chosen[is_kept], is_open[is_kept], rows[edits >= 0], edits[edits >= 0])


def _settle(sorting: Sorting, found: Consensus) -> None:
    """Poor reads of a centre go to it. Reads of several rare relatives stay lost."""
    sequences = sorting.sequences
    alone = Sequences.of(found.codes, found.is_open, sequences.reads.width)
    (owner,) = assigned(alone, alone.counts, sorting.centres, sorting.rates).owners
    owned = sorting.edits[sorting.owners != LOST]  # which show the errors that no quality knows of
    errors = max(sequences.errors[found.rows].mean(), np.median(owned) if len(owned) else 0)
    usual = 2 * errors + COPIES * len(found.codes)
    if owner != LOST:
        sorting.owners[found.rows] = owner
    elif np.median(found.edits) <= usual:
        perfect = int(sequences.counts[found.rows[found.edits == 0]].sum())
        sorting.add(Centre(found.codes, perfect, is_open=found.is_open), found.rows)
