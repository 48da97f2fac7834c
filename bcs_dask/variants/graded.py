"""A sequence with what its own signal says of each base."""

import re
from dataclasses import dataclass, replace

import numpy as np

from bcs_dask.outcome import Member
from bcs_dask.variants.overlap import other_strand

PHRED_ZERO = 33  # the character for a quality of 0, as in FASTQ
SETTLED = 20  # the quality from which a base is relied on: wrong once in a hundred
DECISIVE = 25  # from which one base parts two strains. Late in a read, hundreds lie just below.
# For letters that come without qualities: a capital, a small letter, and an N.
NOMINAL = {"sure": 30, "open": 10, "unknown": 0}


@dataclass(frozen=True)
class Graded:
    letters: str  # the likeliest bases, in lower case where they are open
    shown: str  # capitals: an IUPAC code for two peaks, and N where the signal shows no base
    qualities: np.ndarray  # Phred

    def __len__(self) -> int:
        return len(self.letters)

    def __getitem__(self, part: slice) -> "Graded":
        return Graded(self.letters[part], self.shown[part], self.qualities[part])

    def __add__(self, other: "Graded") -> "Graded":
        qualities = np.append(self.qualities, other.qualities)
        return Graded(self.letters + other.letters, self.shown + other.shown, qualities)

    def other_strand(self) -> "Graded":
        return Graded(other_strand(self.letters), other_strand(self.shown), self.qualities[::-1])

    @classmethod
    def from_letters(cls, letters: str) -> "Graded":
        """For letters whose case is all that is known of them."""
        codes = np.frombuffer(letters.encode("ascii", "replace"), np.uint8)
        qualities = np.where(codes < ord("a"), NOMINAL["sure"], NOMINAL["open"])
        qualities[(codes == ord("n")) | (codes == ord("N"))] = NOMINAL["unknown"]
        return cls(letters, letters.upper(), qualities)

    @classmethod
    def of(cls, member: Member) -> "Graded":
        """A member's own sequence, from before pooling or with it stored."""
        member = with_own_sequence(member)
        qualities = np.frombuffer(member.qualities.encode(), np.uint8).astype(int) - PHRED_ZERO
        letters = settled_letters(member.own_sequence, member.qualities)
        return cls(letters, member.own_sequence, qualities)

    def given_to(self, member: Member) -> Member:
        """The member, with this as its own sequence."""
        phred = (self.qualities + PHRED_ZERO).astype(np.uint8).tobytes().decode()
        return replace(member, own_sequence=self.shown, qualities=phred)


def with_own_sequence(member: Member) -> Member:
    """For an unpooled row whose method gave none. Small letters may be a record's, and go."""
    if member.own_sequence or not member.sequence:
        return member
    return Graded.from_letters(re.sub("[a-z]", "n", member.sequence).strip("n")).given_to(member)


def decisive_letters(member: Member) -> str:
    """Its own sequence, for telling strains apart."""
    member = with_own_sequence(member)
    return settled_letters(member.own_sequence, member.qualities, DECISIVE)


def settled_letters(shown: str, phred: str, least: int = SETTLED) -> str:
    """An own sequence in lower case wherever it is not one base that can be relied on."""
    is_open = np.frombuffer(phred.encode(), np.uint8) < PHRED_ZERO + least
    return lowered(re.sub("[^ACGT]", "n", shown), is_open)


def lowered(letters: str, is_open: np.ndarray) -> str:
    """The letters, in lower case where they are open."""
    codes = np.frombuffer(letters.encode(), np.uint8)
    return (codes | np.uint8(ord("a") - ord("A")) * is_open).tobytes().decode()
