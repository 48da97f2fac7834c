"""Sequencing primers, by name or by sequence."""

import logging
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache

from bcs_dask.errors import UsageError
from bcs_dask.reference.letters import MEANINGS

logger = logging.getLogger(__name__)

# A shorter primer has chance sites in any gene; a longer text is a gene pasted by mistake.
SHORTEST, LONGEST = 12, 60


@dataclass(frozen=True)
class Primer:
    name: str
    sequence: str  # 5' to 3', in IUPAC letters

    @cached_property
    def is_reverse(self) -> bool:
        """Whether its name says that it reads against the gene."""
        return bool(re.fullmatch(r"\d+R|ITS[24]\w*", self.name))

    @cached_property
    def plain(self) -> bytes:
        """The sequence with one base for each letter: how every predicted read begins."""
        return "".join(MEANINGS[letter][0] for letter in self.sequence).encode()


COMMON_PRIMERS = (  # for 16S
    Primer("27F", "AGAGTTTGATCMTGGCTCAG"),
    Primer("341F", "CCTACGGGNGGCWGCAG"),
    Primer("515F", "GTGYCAGCMGCCGCGGTAA"),
    Primer("785F", "GGATTAGATACCCBDGTAGTC"),
    Primer("518R", "ATTACCGCGGCTGCTGG"),
    Primer("806R", "GGACTACNVGGGTWTCTAAT"),
    Primer("907R", "CCGTCAATTCMTTTRAGTTT"),
    Primer("1100R", "GGGTTGCGCTCGTTG"),
    Primer("1492R", "TACGGYTACCTTGTTACGACTT"),
)

ITS_PRIMERS = (
    Primer("ITS1F", "CTTGGTCATTTAGAGGAAGTAA"),
    Primer("ITS1", "TCCGTAGGTGAACCTGCGG"),
    Primer("ITS3", "GCATCGATGAAGAACGCAGC"),
    Primer("ITS4", "TCCTCCGCTTATTGATATGC"),
)
NO_PRIMER = Primer("none", "")  # For a read that is placed on the user's own sequences without one.
DETECTED_PRIMERS = COMMON_PRIMERS + ITS_PRIMERS
# Known by name only. Each more primer to detect costs every trace some time.
_RARER_PRIMERS = (
    Primer("ITS2", "GCTGCGTTCTTCATCGATGC"),
    Primer("ITS5", "GGAAGTAAAAGTCGTAACAAGG"),
)
KNOWN_PRIMERS = DETECTED_PRIMERS + _RARER_PRIMERS

# Primers for the same site. Their 5' ends differ by a few bases, which the offset scan absorbs.
OTHER_NAMES = {
    "27F": ("8F", "fD1", "27F-YM"),
    "341F": ("338F", "357F"),
    "515F": ("515FB", "515F-Y", "518F"),
    "785F": ("784F",),
    "518R": ("519R", "534R"),
    "806R": ("800R", "805R", "806RB"),
    "907R": ("926R",),
    "1492R": ("1510R", "rP2"),
    "ITS2": ("ITS2R",),
    "ITS3": ("ITS3F",),
    "ITS4": ("ITS4R",),
}

# The 3' ends of the usual tails. Labs differ in how much they put before them.
_TAILS = {
    "M13": "AAACGACGGCCAGT|GAAACAGCTATGACC?|CCCAGTCACGAC(?:GTTGTAAAACGAC)?|GACGTTGTAAAACGAC"
    "|ACAATTTCACACAGG(?:AAACAGCTATGACC?)?",
    "Illumina": "GTGTATAAGAGACAG|GCTCTTCCGATCT",
    "Fluidigm": "GACGACATGGTTCTACA|AGCAGAGACTTGGTCT",
    "Nanopore": "GTTGGTGCTGATATTGC|CCTGTCGCTCTATCTTC",
    "T7": "ACGACTCACTATAGGG",
    "SP6": "TTAGGTGACACTATAG",
}
_SHORTEST_TAIL = 10  # bases; fewer before a known primer may well bind too
_LONGEST_TAILED = 150  # bases, with adapter, barcode and linker
_TAIL_IN_NAME = re.compile(r"(?i)[\s_+-]*(M13[FR]?(?!\d)|Illumina|Nextera)(?:[\s_-]*tail(?:ed)?)?")


def _spelling(name: str) -> str:
    """One form for 27F, 27f, 27-F, F27 and 16S_27F."""
    compact = re.sub(r"[\s_-]", "", name.upper()).removeprefix("16S")
    return re.sub(r"^([FR])(\d+)$", r"\2\1", compact)


_KNOWN = {
    _spelling(name): primer
    for primer in KNOWN_PRIMERS
    for name in (primer.name, primer.sequence, *OTHER_NAMES.get(primer.name, ()))
}


def known_primer(text: str) -> Primer | None:
    """The common primer that goes by this name or has this sequence, if any."""
    return _KNOWN.get(_spelling(text))


def resolve_primer(text: str) -> Primer:
    """A primer from its name or its sequence. A sequence that has no name is its own."""
    return _resolved(text)[0]


def note_tails(texts: Iterable[str | None]) -> None:
    """Say which primers, as they were typed, are used without their tail."""
    for text in filter(None, dict.fromkeys(texts)):
        primer, tail = _resolved(text)
        if tail:
            logger.warning(
                f"The primer {text} has a tail ({tail}). Only the part that binds is used: "
                f"{primer.name}."
            )


@lru_cache(maxsize=256)  # A sheet repeats a few primers in every row.
def _resolved(text: str) -> tuple[Primer, str]:
    """The primer, and its kind of tail if it has one."""
    if text.strip().lower() == NO_PRIMER.name:
        return NO_PRIMER, ""
    letters = re.sub(r"[35]['′’]|[\s-]", "", text).upper()
    letters = letters.replace("U", "T").replace("I", "N")  # Inosine pairs with any base.
    if primer := known_primer(text) or known_primer(letters):
        return primer, ""
    if (tail := _TAIL_IN_NAME.search(text)) and (primer := known_primer(text.replace(tail[0], ""))):
        return primer, tail[1]
    if not letters or not set(letters) <= set(MEANINGS):
        names = ", ".join(primer.name for primer in DETECTED_PRIMERS)
        raise UsageError(
            f"The primer {text!r} is not known. Name one of {names}, "
            "or give its sequence from 5' to 3' in IUPAC letters."
        )
    if len(letters) <= _LONGEST_TAILED and (tailed := _without_tail(letters)):
        return tailed
    if not SHORTEST <= len(letters) <= LONGEST:
        raise UsageError(
            f"The primer {text!r} has {len(letters)} bases, but a primer needs {SHORTEST} to "
            f"{LONGEST}. Give the whole part that binds to the gene, without any tail."
        )
    return Primer(letters, letters), ""


def _without_tail(letters: str) -> tuple[Primer, str] | None:
    """A known primer after any tail, or any primer after a known tail."""
    ends = [(m.end(), kind) for kind, tail in _TAILS.items() for m in re.finditer(tail, letters)]
    end, kind = max(ends, default=(0, ""))
    for primer in KNOWN_PRIMERS:
        extra = len(letters) - len(primer.sequence)
        if extra >= _SHORTEST_TAIL and _fits(letters[extra:], primer.sequence):
            return primer, kind or f"{extra} bases"
    binding = letters[end:].lstrip("N")  # Spacers of random bases may follow a tail.
    if kind and SHORTEST <= len(binding) <= LONGEST:
        return Primer(binding, binding), kind
    return None


def _fits(letters: str, known: str) -> bool:
    """Whether these are the same primer, more or less degenerate."""
    pairs = zip(letters, known, strict=True)
    return letters.count("N") < 3 and all(set(MEANINGS[a]) & set(MEANINGS[b]) for a, b in pairs)
