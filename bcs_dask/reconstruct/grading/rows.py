"""An organism's row: its fraction, its sequence from all its reads, and its names."""

from dataclasses import replace

from bcs_dask.naming.comparison import Stretch
from bcs_dask.naming.member import named
from bcs_dask.outcome import COPIES, NINETY, TRACE, TRACE_BELOW, Member
from bcs_dask.reconstruct.branches import branches_of
from bcs_dask.reconstruct.grading.reads import clear_part, graded
from bcs_dask.reconstruct.identify.joint import Organism
from bcs_dask.reconstruct.identify.references import records_like, reference_of
from bcs_dask.reconstruct.identify.sequences import without_overlaps
from bcs_dask.reconstruct.identify.solved import SolvedRead
from bcs_dask.reconstruct.identify.strains import Strain
from bcs_dask.reconstruct.search.second_peaks import APART
from bcs_dask.variants.assembly import assembled, with_gaps


def row_of(organism: Organism, presence: float, reads: list[SolvedRead]) -> Member:
    """``presence`` is the chance that there is such an organism at all."""
    strains, half = organism.seen(), NINETY * organism.error
    shown = [graded(read, s) for read, s in zip(reads, organism.strains, strict=True) if s]
    parts = assembled([(s.dictionary.primer, own) for s, own in zip(strains, shown, strict=True)])
    flags = {
        COPIES: sum(len(strain.second_peaks) for strain in strains) >= APART,
        TRACE: organism.fraction < TRACE_BELOW,
    }
    member = Member.unnamed(
        with_gaps(parts).letters,
        organism.fraction,
        (max(organism.fraction - half, 0), min(organism.fraction + half, 1)),
        presence,
    )
    member = with_gaps([part[clear_part(part)] for part in parts]).given_to(member)
    member = replace(member, flags=tuple(flag for flag, applies in flags.items() if applies))
    # A dictionary holds each record only as far as a fit goes.
    fitted = [own.letters[: len(s.letters)] for s, own in zip(strains, shown, strict=True)]
    return named(member, list(map(_stretch, without_overlaps(fitted), strains)))


def _stretch(letters: str, strain: Strain) -> Stretch:
    alike = records_like(branches_of(strain.dictionary), strain.bases, strain.column)
    return Stretch(letters, reference_of(strain.dictionary), alike)
