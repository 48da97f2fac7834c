"""A sequence held against the embedded references, before it is deposited."""

from functools import cache

import numpy as np

from bcs_dask.batch.dictionaries.choice import ReferenceChoice
from bcs_dask.batch.identify.namer import Namer, fits
from bcs_dask.naming.chimeras import parents_of
from bcs_dask.naming.comparison import Stretch
from bcs_dask.naming.member import named, stretches_of
from bcs_dask.outcome import Member
from bcs_dask.reconstruct.signal.stretch import best_stretch
from bcs_dask.reference.letters import UNKNOWN, to_codes
from bcs_dask.report.exports.deposits import Screen, Screened

_RECORDS = 32  # the likest, among which some are long enough


def embedded_screen() -> Screen:
    """The run's own reference may be gone, and may have names that NCBI does not know."""
    namer = Namer(ReferenceChoice(()))

    @cache
    def screen(letters: str) -> Screened | None:
        for reference in namer.references():
            (stretch,) = stretches_of(letters, reference)
            member = named(Member.unnamed(letters, 1.0, (1.0, 1.0), 1.0), [stretch])
            if fits(member):
                return Screened(
                    member, stretch.letters != letters, parents_of(stretch), _share_of_gene(stretch)
                )
        return None

    return screen


def _share_of_gene(stretch: Stretch) -> float:
    """The longest part that mostly agrees with some record. By chance, half the bases do."""
    codes = to_codes(stretch.letters.upper().encode())
    records = np.argsort(-stretch.reference.alike(codes), kind="stable")[:_RECORDS]
    table = stretch.reference.lay_under(codes, records)
    gains = np.where(table == codes, 1, -2) * (codes < UNKNOWN)
    return max(np.ptp(best_stretch(row)) for row in gains) / len(codes)
