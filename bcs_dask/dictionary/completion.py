"""One record as one primer reads it, with what it lacks taken from a relative."""

import operator
import re
from enum import IntEnum
from typing import NamedTuple

from bcs_dask.alignment import align, best_ends
from bcs_dask.dictionary.arrays import READ_LENGTH
from bcs_dask.dictionary.relatives import RELATIVE_LENGTH, Overlap, Relatives
from bcs_dask.reference.kernels import WORD
from bcs_dask.reference.letters import MEANINGS, reverse_complement
from bcs_dask.reference.primers import Primer
from bcs_dask.reference.sites import FIRM, best_site, site_end_near

FEWEST_OWN_BASES = 100  # with fewer, the read would be the relative's under another name
_RAGGED_END = 40  # bases at a record's end in which a gap is more often an error than real
_MOST_EDITS_AT_END = 0.3  # of the bases; more means vector or noise
_WELL_PAST_SITE = 100  # bases; a record that goes on so far is not merely ragged at the site
_RELATIVES_ASKED = 3

_CLEAN_PART = re.compile(rb"[ACGT]{20}(?:.*[ACGT]{20})?")


class Fate(IntEnum):
    """What became of a record. Stores hold these numbers."""

    FIRM_SITE = 1
    LOOSE_SITE = 2
    COMPLETED = 3
    NO_SITE = 4
    SITE_DIFFERS = 5
    TOO_SHORT = 6
    NEAR_DUPLICATE = 7


class PlacedRead(NamedTuple):
    fate: Fate = Fate.NO_SITE
    letters: bytes = b""  # from the primer's 5' end; empty if the record is left out
    own_span: tuple[int, int] = (0, 0)

    @property
    def own_bases(self) -> int:
        return self.own_span[1] - self.own_span[0]


def place(
    sequence: bytes, primer: Primer, relatives: Relatives, chance: float = FIRM
) -> PlacedRead:
    """The read of ``sequence``, which may be on either strand and lack the primer site."""
    read, its_chance = best_site(sequence, primer)
    if its_chance <= FIRM and not relatives.doubts(read):
        fate, own_start = Fate.FIRM_SITE, 0
    elif strand := _strand_of_relatives(sequence, primer, relatives):
        fate, read, own_start = _complete_start(*strand, primer, relatives)
        if not read:
            return PlacedRead(fate)
    elif its_chance <= chance:
        fate, own_start = Fate.LOOSE_SITE, 0
    else:
        return PlacedRead(Fate.NO_SITE)
    clean = _CLEAN_PART.search(read[:RELATIVE_LENGTH])
    read = read[: min(clean.end(), READ_LENGTH)] if clean else b""
    if len(read) - max(own_start, len(primer.sequence)) < FEWEST_OWN_BASES:
        return PlacedRead(Fate.TOO_SHORT)
    read, own_end = _complete_end(_fill_ambiguous(read, relatives), relatives)
    return PlacedRead(fate, read[:READ_LENGTH], (own_start, min(own_end, READ_LENGTH)))


def _strand_of_relatives(
    sequence: bytes, primer: Primer, relatives: Relatives
) -> tuple[bytes, Overlap] | None:
    """The strand that the primer reads, less any ends full of Ns, and its nearest relative."""
    if not (clean := _CLEAN_PART.search(sequence)):
        return None
    strands = clean.group(), reverse_complement(clean.group())
    return relatives.nearest_at_start(strands[::-1] if primer.is_reverse else strands)


def _complete_start(
    strand: bytes, near: Overlap, primer: Primer, relatives: Relatives
) -> tuple[Fate, bytes, int]:
    """The fate, the read, and the first of its bases that is the record's own."""
    site = len(primer.sequence)
    seed, in_relative = near.first, near.first_in_relative
    if relatives.spacer:
        seed, in_relative = relatives.spacer.anchor_start(strand, near.relative, seed, in_relative)
    gap = in_relative - site  # the relative's bases between its site and the shared word
    expected = seed - gap
    if expected >= site // 2:
        end = site_end_near(strand, primer, expected, slack=max(gap, 0) // 4)
        if end is not None:
            return Fate.LOOSE_SITE, primer.plain + strand[end:], 0
        if expected >= _WELL_PAST_SITE:
            return Fate.SITE_DIFFERS, b"", 0
    if gap <= 0:
        return Fate.COMPLETED, primer.plain + strand[expected:], site
    between = near.relative[site:in_relative]
    own, lent = _splice(strand[max(expected, 0) : seed][::-1], between[::-1])
    return Fate.COMPLETED, primer.plain + lent[::-1] + own[::-1] + strand[seed:], site + len(lent)


def _complete_end(read: bytes, relatives: Relatives) -> tuple[bytes, int]:
    """The read, going on as its nearest full-length relative does, and its own length."""
    if not relatives.is_full_length(read):
        for near in relatives.nearest_at_end(read):
            seed, in_relative = near.last + WORD, near.last_in_relative + WORD
            if spacer := relatives.spacer:
                seed, in_relative = spacer.anchor_end(read, near.relative, seed, in_relative)
            own, lent = _splice(read[seed:], near.relative[in_relative:])
            if lent:
                return read[:seed] + own + lent, seed + len(own)
    return read, len(read)


def _splice(own: bytes, relative: bytes) -> tuple[bytes, bytes]:
    """Both run outwards from the last shared word. What to keep of the one, then the other."""
    if not own or not relative:
        return own, relative
    if relative.startswith(own):
        return own, relative[len(own) :]
    edits, ends = best_ends(own, relative, "prefix")
    covered = min(ends, key=lambda n: abs(n - len(own)))
    alike = edits <= _MOST_EDITS_AT_END * len(own)
    if len(own) > _RAGGED_END:
        return own, relative[covered if alike else len(own) :]
    without_gaps = sum(map(operator.ne, own, relative)) == edits
    if alike and without_gaps:
        return own, relative[len(own) :]
    return b"", relative


def _is_ambiguous(letters: bytes | bytearray) -> bool:
    return bool(letters.translate(None, b"ACGT"))


def _fill_ambiguous(read: bytes, relatives: Relatives) -> bytes:
    """Give each ambiguous letter a relative's base, where the letter allows that base."""
    if not _is_ambiguous(read):
        return read
    filled = bytearray(read)
    for near in relatives.nearest(read, _RELATIVES_ASKED):
        changed = align(bytes(filled), near.relative, "prefix").pairs(b"X")
        for here, there in zip(*(places.tolist() for places in changed), strict=True):
            if chr(near.relative[there]) in MEANINGS[chr(filled[here])]:
                filled[here] = near.relative[there]
        if not _is_ambiguous(filled):
            break
    return bytes(filled)
