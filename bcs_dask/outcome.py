"""What either method says about one sample."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Final, Literal, NamedTuple

import numpy as np

Call = Literal[
    "pure", "mixed", "too complex", "poor signal", "no fit", "unreadable", "not solved", "blank"
]
# The program or its machine failed. This says nothing of the sample, which is tried again.
NOT_SOLVED: Final = "not solved"

# The words in a member's ``flags``.
RELATIVE = "relative"  # differs clearly from its nearest reference, whose name it carries
TIED = "tied"  # other species fit as well: see ``alternatives``
CONTAMINANT = "contaminant"  # present, but not among the known members
INSEPARABLE = "inseparable"  # a known member that the read cannot tell from another
IN_BLANK = "in blank"  # also found in a control sample
TRACE = "trace"  # under ``TRACE_BELOW``, so it does not make a sample mixed
COPIES = "copies"  # second peaks that are other copies of its gene, or a very close relative
HOST = "host"  # a mitochondrion or a chloroplast, which does not make a sample mixed
STRAY = "stray"  # faint, and the main organism of a neighbouring well
LEFT_OUT = "left out"  # not counted in the shares on show; never stored

PARTIAL_FIT = "The fit is partial"  # starts the note of a sample that has more than its members
STRAY_UP_TO = 0.08  # the most of a well that a splash from another is taken to make
TRACE_BELOW = 0.04  # stray template from neighbouring wells reaches this in pure samples
NINETY = 1.645  # standard errors on either side of a 90 % interval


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
    differences: float = float("nan")  # settled bases that depart from ``reference``
    # As it was read. A base that the signal leaves open is in lower case, and a run of n stands
    # for the gap between reads that do not overlap.
    sequence: str = ""
    variant: str = ""  # an id made from the sequence
    name: str = ""  # the deepest name that holds
    rank: str = ""  # of that name
    identity: float = float("nan")  # to ``reference`` at the settled bases, from 0 to 1
    runners_up: tuple[str, ...] = ()  # the next species, as "Genus species (record, 98.7 %)"
    reads: float = float("nan")  # a count, for short reads
    label: str = ""  # what a person reports: a species, a few, a group, or else ``name``
    candidates: tuple[str, ...] = ()  # the species that the label stands for, if it names any
    label_confidence: float = float("nan")
    presence: float = float("nan")  # the chance that there is such a member at all
    bases: float = float("nan")  # how many of its own the signal settles
    compared: float = float("nan")  # how many of those ``reference`` has too
    # What its own sample shows and nothing else, where pooling gives ``sequence`` the variant's.
    own_sequence: str = ""
    qualities: str = ""  # of those letters, as in FASTQ

    @property
    def is_known_member(self) -> bool:
        """Whether it bears a name that the user listed, and so was weighed against no other."""
        was_weighed = not math.isnan(self.confidence) and (self.compared >= 0 or self.runners_up)
        return self.rank == "species" and self.name == self.species and not was_weighed

    @classmethod
    def unnamed(
        cls, sequence: str, fraction: float, interval: tuple[float, float], presence: float
    ) -> "Member":
        """As a method has it, before ``naming`` gives it its names."""
        return cls("", "", fraction, *interval, 0.0, "", "", sequence=sequence, presence=presence)


class Peaks(NamedTuple):
    """One member's bases in one read."""

    positions: np.ndarray  # in bases from the primer's 5' end, on the axis of the traces
    letters: str  # in lower case where the signal leaves them open
    differs: np.ndarray  # from the nearest record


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
    # The measured trace from end to end, in the same steps. It has none in a store of format 1.
    whole: np.ndarray = field(default_factory=lambda: np.zeros((4, 0), np.float32))
    whole_first_base: float = 0.0
    peaks: tuple[Peaks, ...] = ()  # of each member, if the method gives them
    channels: str = "analysed"  # or "raw": which of the file's were fitted
    # Beside raw channels: the file's analysed ones, in the steps of ``whole``.
    analysed: np.ndarray = field(default_factory=lambda: np.zeros((4, 0), np.float32))


@dataclass(frozen=True)
class Outcome:
    """The members of one sample, largest first, and the evidence for them."""

    call: Call
    members: tuple[Member, ...] = ()
    reads: tuple[ReadFit, ...] = ()
    notes: tuple[str, ...] = ()  # plain sentences: what is wrong, and what to do next
    explained: float = float("nan")
    gap: float = float("nan")  # the sparse solver's relative optimality gap
    detection_limit: float = float("nan")  # the faintest member that would have been seen
    sequence: str = ""  # of a readable trace that fits no reference
    short_reads: Mapping[str, Any] = field(default_factory=dict)  # plain data, for the page
    # By a read's name: another primer that fits it better than the one it was given. Never stored.
    better_primers: Mapping[str, str] = field(default_factory=dict)

    @property
    def status(self) -> Literal["ok", "warning", "failed"]:
        if self.call == "blank":
            return "ok"
        if not self.members:
            return "failed"
        return "warning" if self.notes else "ok"


def joint_call(calls: Sequence[Call]) -> Call:
    """Of a sample none of whose files gave members.

    A blank is not clean if one of its files holds a product, or was not looked at.
    """
    telling: tuple[Call, ...] = ("no fit", NOT_SOLVED)
    return next((call for call in (*telling, *calls) if call in calls), "unreadable")


class Tie(NamedTuple):
    """Species that a sample's reads cannot tell apart."""

    species: str
    alternatives: tuple[str, ...]
    primers: tuple[str, ...]  # those that the sample was read from
