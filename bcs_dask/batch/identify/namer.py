"""Names sequences by the whole records of a reference."""

import math
from collections.abc import Iterator
from functools import cache, partial

from bcs_dask.batch.dictionaries.choice import ReferenceChoice
from bcs_dask.batch.dictionaries.delivery import delivered
from bcs_dask.batch.short_reads import deliver_genes
from bcs_dask.embedded import EMBEDDED_ITS
from bcs_dask.naming.member import named, stretches_of
from bcs_dask.naming.reference import Reference
from bcs_dask.outcome import Member
from bcs_dask.short_reads.gene_store import open_genes


class Namer:
    """Without a reference of the user's, a sequence that is no 16S is tried as fungal ITS."""

    def __init__(self, choice: ReferenceChoice) -> None:
        choices = [choice] if choice.reference else [choice, ReferenceChoice((EMBEDDED_ITS,))]
        self._openers = [cache(partial(_open, each)) for each in choices]

    def __call__(self, member: Member) -> Member:
        for reference in self.references():
            member = named(member, stretches_of(member.sequence, reference))
            if fits(member):
                break
        return member

    def references(self) -> Iterator[Reference]:
        return (opener() for opener in self._openers)


def fits(member: Member) -> bool:
    """Whether any record is related to it."""
    return not math.isnan(member.compared)


def _open(choice: ReferenceChoice) -> Reference:
    return open_genes(delivered(deliver_genes(None, choice))).for_naming
