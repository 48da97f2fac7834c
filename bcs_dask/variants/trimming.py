"""Cuts from a read what is not the organism's: the PCR's other primer, and any vector after it."""

from bcs_dask.alignment import best_ends
from bcs_dask.reference.genes import gene_of, site_of
from bcs_dask.reference.letters import reverse_complement
from bcs_dask.reference.primers import KNOWN_PRIMERS, Primer
from bcs_dask.variants.known_words import known_starts

_MET_FIRST = 14  # bases of a facing primer, which a read meets from that primer's 3' end
_MISREAD = 1  # of those


def end_of_insert(letters: str, primer: Primer) -> int:
    """Where a read from ``primer`` meets a facing primer's site after which the gene stops."""
    sites = facing_sites(letters, primer)
    ends = (start for start, end in sites if not known_starts(letters[end:], primer).any())
    return min(ends, default=len(letters))


def facing_sites(letters: str, primer: Primer) -> list[tuple[int, int]]:
    """Where the site of each known primer that faces this one starts and ends in its read."""
    gene, own, sites = gene_of(primer), site_of(primer), []
    if gene is None or own is None:
        return []
    target = letters.upper().replace("N", "-").encode()  # An N would fit any primer.
    for other in KNOWN_PRIMERS:
        met = reverse_complement(other.sequence.encode())[:_MET_FIRST]
        for end in best_ends(met, target, "infix", limit=_MISREAD, iupac=True)[1][:1]:
            site = site_of(other)  # slow at first, and so asked only of a primer that is met
            if gene_of(other) == gene and site is not None and site.is_reverse != own.is_reverse:
                sites.append((max(end - len(met), 0), end - len(met) + len(other.sequence)))
    return sites
