"""Which primer tells organisms apart, worked out from their sequences alone."""

from collections.abc import Mapping, Sequence
from itertools import product

from bcs_dask.alignment import distance
from bcs_dask.dictionary.completion import FEWEST_OWN_BASES, PlacedRead, place
from bcs_dask.dictionary.cutting import find_sites, sequences_of
from bcs_dask.dictionary.probes import probe_sequences
from bcs_dask.dictionary.relatives import Relatives
from bcs_dask.reference.fasta import Record
from bcs_dask.reference.letters import reverse_complement
from bcs_dask.reference.primers import Primer

SHARP = (40, 700)  # the bases of a read that a usual trace shows clearly
PLENTY = 30  # differences; more would separate no better, so counting stops here
_RAGGED = 20  # bases at a record's ends, where a difference is often an error
RECORDS_COMPARED = 4  # for each organism, the longest
_OVERLAP_WORD = 20  # bases that occur only once in a gene


def reads_of(
    organisms: Mapping[str, Sequence[Record]], primer: Primer
) -> dict[str, list[PlacedRead]]:
    """Each organism's reads, the fullest first. The probes stand in for a whole dictionary."""
    sequences = {
        name: sorted(sequences_of(records), key=len, reverse=True)[:RECORDS_COMPARED]
        for name, records in organisms.items()
    }
    everything = [*(s for own in sequences.values() for s in own), *probe_sequences(primer)]
    relatives = Relatives(find_sites(everything, primer).firm)
    placed = {name: [place(s, primer, relatives) for s in own] for name, own in sequences.items()}
    return {
        name: sorted((read for read in own if read.letters), key=lambda read: -read.own_bases)
        for name, own in placed.items()
    }


def count_differences(
    one: Sequence[PlacedRead], other: Sequence[PlacedRead], within: tuple[int, int] = SHARP
) -> int:
    """The fewest edits between a read of the one and a read of the other, where both are own."""
    fewest = None
    for first, second in product(one, other):
        start = max(first.own_span[0], second.own_span[0]) + _RAGGED
        end = min(first.own_span[1], second.own_span[1]) - _RAGGED
        stretch = first.letters[max(start, within[0]) : min(end, within[1])]
        if stretch and end - start >= FEWEST_OWN_BASES - 2 * _RAGGED and fewest != 0:
            limit = (fewest or PLENTY) - 1
            fewest = distance(stretch, second.letters, "infix", limit=limit, iupac=True)
    return fewest or 0


def unseen_by(read: PlacedRead, earlier: PlacedRead) -> tuple[int, int]:
    """The sharp part of ``read`` that another primer's read of the same gene does not show."""
    seen = earlier.letters[slice(*SHARP)]
    seen += b"-" + reverse_complement(seen)
    words = {seen[start : start + _OVERLAP_WORD] for start in range(len(seen))}
    shared = [
        start
        for start in range(SHARP[0], min(SHARP[1], len(read.letters)) - _OVERLAP_WORD + 1)
        if read.letters[start : start + _OVERLAP_WORD] in words
    ]
    if not shared:
        return SHARP
    parts = ((SHARP[0], shared[0]), (shared[-1] + _OVERLAP_WORD, SHARP[1]))
    return max(parts, key=lambda part: part[1] - part[0])
