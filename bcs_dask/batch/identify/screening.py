"""A sequence held against the embedded references, before it is deposited."""

from functools import cache

from bcs_dask.batch.dictionaries.choice import ReferenceChoice
from bcs_dask.batch.identify.namer import Namer, fits
from bcs_dask.naming.chimeras import parents_of
from bcs_dask.naming.member import named, stretches_of
from bcs_dask.outcome import Member
from bcs_dask.report.exports.deposits import Screen, Screened


def embedded_screen() -> Screen:
    """The run's own reference may be gone, and may have names that NCBI does not know."""
    namer = Namer(ReferenceChoice(()))

    @cache
    def screen(letters: str) -> Screened | None:
        for reference in namer.references():
            (stretch,) = stretches_of(letters, reference)
            member = named(Member.unnamed(letters, 1.0, (1.0, 1.0), 1.0), [stretch])
            if fits(member):
                return Screened(member, stretch.letters != letters, parents_of(stretch))
        return None

    return screen
