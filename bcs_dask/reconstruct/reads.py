"""What either method is given about one sample."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary


@dataclass(frozen=True)
class KnownMember:
    """A candidate that the user named, as one primer would read it."""

    name: str
    bases: np.ndarray | None = None  # codes from the primer's 5' end, as in ``Dictionary.bases``
    pure_trace: np.ndarray | None = None  # (base, scan); used in place of ``bases``
    reference: str = ""
    genus: str = ""
    lineage: str = ""
    own_span: tuple[int, int] | None = None  # Of ``bases``, if a relative lent it the others.


@dataclass(frozen=True)
class Read:
    """One sequencing reaction. The dictionaries of a sample's reads list the same records."""

    name: str
    channels: np.ndarray  # (base, scan): the channels to fit, A, C, G and T
    dictionary: Dictionary
    # The same names in the same order for every read of a sample. A member with neither bases nor
    # a trace is one that this read does not cover.
    known: tuple[KnownMember, ...] = ()
    kind: Literal["raw", "analysed"] = "analysed"  # Which of the file's channels those are.
    is_cleaned: bool = False  # Whether the facility has erased their small peaks.
    analysed: np.ndarray | None = None  # Beside raw channels: the analysed ones, on the same scans.
