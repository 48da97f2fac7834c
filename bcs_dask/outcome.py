"""What either method says about one sample."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

Call = Literal["pure", "mixed", "too complex", "poor signal", "no fit", "unreadable"]

# The words in a member's ``flags``.
RELATIVE = "relative"  # differs clearly from its nearest reference, whose name it carries
TIED = "tied"  # other species fit as well: see ``alternatives``
CONTAMINANT = "contaminant"  # present, but not among the known members
INSEPARABLE = "inseparable"  # a known member that the read cannot tell from another
IN_BLANK = "in blank"  # also found in a control sample


@dataclass(frozen=True)
class Member:
    """One organism found, a row of ``abundance.tsv``. NaN stands for "not estimated"."""

    species: str
    genus: str
    fraction: float
    fraction_low: float
    fraction_high: float
    confidence: float
    reference: str
    lineage: str
    alternatives: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()
    differences: float = float("nan")  # bases at which the read departs from ``reference``


@dataclass(frozen=True)
class ReadFit:
    """One read beside its fit. Traces have the channels A, C, G, T and evenly spaced steps."""

    name: str
    primer: str
    explained: float
    first_base: float  # where step 0 lies, in bases from the primer's 5' end
    steps_per_base: int
    measured: np.ndarray  # (base, step)
    fitted: np.ndarray  # (base, step)
    shares: np.ndarray  # (member, base, step), in the order of ``Outcome.members``
    offset: float  # where the file starts, in bases from the primer's 5' end
    scan_offsets: np.ndarray  # the offsets that were tried, in bases
    scan_misfit: np.ndarray  # how badly each fitted: lower is better


@dataclass(frozen=True)
class Outcome:
    """The members of one sample, largest first, and the evidence for them."""

    call: Call
    members: tuple[Member, ...] = ()
    reads: tuple[ReadFit, ...] = ()
    notes: tuple[str, ...] = ()  # plain sentences: what is wrong, and what to do next
    explained: float = float("nan")
    gap: float = float("nan")  # the sparse solver's relative optimality gap

    @property
    def status(self) -> Literal["ok", "warning", "failed"]:
        if not self.members:
            return "failed"
        return "warning" if self.notes else "ok"


class Tie(NamedTuple):
    """Species that a sample's reads cannot tell apart."""

    species: str
    alternatives: tuple[str, ...]
    primers: tuple[str, ...]  # those that the sample was read from
