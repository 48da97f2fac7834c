"""What can be said of a trace that no reference fits."""

from collections.abc import Iterable

from bcs_dask.outcome import Outcome, ReadFit
from bcs_dask.reconstruct.identify import advice, traces
from bcs_dask.reconstruct.identify.sequences import spelt
from bcs_dask.reconstruct.search.readings import Strand

# Nats for a strand. Only a sequence has one, so this shows a mixture of which no base is sure.
STRANDED = 5.0


def with_sequence(strands: Iterable[Strand]) -> Strand | None:
    """The reading that shows a sequence best, pure or mixed, if any does."""
    best = max(strands, key=lambda s: (not s.nats, len(s.readable.bases), s.context), default=None)
    return best if best and (len(best.readable.bases) or best.context > STRANDED) else None


def unfitted(name: str, primer: str, strands: list[Strand], why_no_fit: str) -> Outcome:
    """The blame is the signal's only if it shows no sequence."""
    strand = with_sequence(strands)
    shown = strand or next(iter(strands), None)
    fits: tuple[ReadFit, ...] = (traces.unfitted(name, primer, shown.signal),) if shown else ()
    if strand is None:
        return Outcome("poor signal", reads=fits, notes=(advice.NO_SIGNAL,))
    calls = strand.readable
    sequence = spelt(calls.bases, calls.sure)
    return Outcome("no fit", reads=fits, notes=(why_no_fit,), sequence=sequence)
