"""The dictionary as the methods see it: plain arrays, usually mapped from disk."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bcs_dask.peaks.model import PeakModel
from bcs_dask.reference.primers import Primer

READ_LENGTH = 1200  # Bases kept from the primer's 5' end: as far as the best capillaries read.


@dataclass(frozen=True)
class Records:
    """The names behind the columns, one entry for each reference sequence or strain."""

    ids: Sequence[str]
    species: Sequence[str]
    genera: Sequence[str]
    lineages: Sequence[str]  # "d__Bacteria; p__...; s__Genus species", always seven ranks
    # Each record is an exact strain, joined from several genes, and not a species' example.
    are_strains: bool = False

    @cached_property
    def counts(self) -> Counter[str]:
        """How many records each species has."""
        return Counter(self.species)


@dataclass(frozen=True, eq=False)
class Dictionary:
    """The predicted read of every reference for one primer. A column is one distinct read."""

    primer: Primer
    model: PeakModel
    records: Records
    column_of_record: np.ndarray  # (record,) int32; -1 where the record does not cover this read
    # (record, 2) int16: the peaks from, and up to, which the record has bases of its own. The
    # rest were taken from a relative.
    own_span: np.ndarray
    bases: np.ndarray  # (column, peak) uint8: A C G T are 0 to 3; 4 is unknown or past the end
    lengths: np.ndarray  # (column,) int32: peaks before the sequence ends
    # (column, peak) float32, about 1; 0 where ``bases`` is 4. Take it by column: in the cache it is
    # drawn on demand.
    heights: np.ndarray
    positions: np.ndarray  # (column, peak) float32, in bases, rising, about the peak's index
    # The search tree: each column's cluster leader, and that leader's clade leader, as columns.
    cluster: np.ndarray  # (column,) int32
    clade: np.ndarray  # (column,) int32
    # Loads the paper's PSSMs, (column, position, base) float32, which only that method needs.
    paper_pssm: Callable[[], np.ndarray]
