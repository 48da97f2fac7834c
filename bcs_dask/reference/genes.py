"""Which embedded reference a primer is for."""

from collections.abc import Sequence
from functools import cache

from bcs_dask.embedded import EMBEDDED, EMBEDDED_ITS
from bcs_dask.reference.fasta import Record, shipped_records
from bcs_dask.reference.primers import COMMON_PRIMERS, ITS_PRIMERS, NO_PRIMER, Primer
from bcs_dask.reference.shipped import PROBES
from bcs_dask.reference.sites import FIRM, Site, best_site, firm_site

_FEWEST_SITES = 2  # among the probes; chance gives a single one to one primer in eight


@cache
def probe_records(gene: str) -> list[Record]:
    """A few diverse, whole records of an embedded reference."""
    return shipped_records(PROBES[gene])


@cache
def gene_of(primer: Primer) -> str | None:
    """The embedded reference that the primer binds best; None if it is for another gene."""
    if primer == NO_PRIMER:
        return None
    if primer in COMMON_PRIMERS:
        return EMBEDDED
    if primer in ITS_PRIMERS:
        return EMBEDDED_ITS
    # The ends of 16S and 18S are so alike that a primer may have a firm site in both.
    chances = {
        gene: sorted(best_site(r.sequence.encode(), primer)[1] for r in probe_records(gene))
        for gene in PROBES
    }
    gene = min(chances, key=lambda gene: chances[gene][_FEWEST_SITES - 1])
    return gene if chances[gene][_FEWEST_SITES - 1] <= FIRM else None


@cache
def site_of(primer: Primer) -> Site | None:
    """Where the primer usually binds in its embedded gene; None if it is for another gene."""
    gene = gene_of(primer)
    found = (
        firm_site(record.sequence.encode(), primer) for record in probe_records(gene or EMBEDDED)
    )
    sites = sorted(filter(None, found)) if gene else []
    return sites[len(sites) // 2] if sites else None


def sources_for(sources: Sequence[str], primer: Primer) -> tuple[str, ...]:
    """The references to read. None, or the word for the embedded one, means that for the primer."""
    sources = tuple(sources) or (EMBEDDED,)
    if EMBEDDED not in sources:
        return sources
    embedded = gene_of(primer) or EMBEDDED
    return tuple(dict.fromkeys(embedded if source == EMBEDDED else source for source in sources))
