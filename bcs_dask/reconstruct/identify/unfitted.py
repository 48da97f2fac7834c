"""What can be said of a trace that no reference fits."""

from collections.abc import Iterable
from dataclasses import replace

from bcs_dask.outcome import Outcome, ReadFit
from bcs_dask.reconstruct.identify import advice, traces
from bcs_dask.reconstruct.identify.sequences import spelt
from bcs_dask.reconstruct.readings.strands import Strand

# Nats for a strand. Only a sequence has one, so the first shows a mixture of which no base is sure.
STRANDED, HINTED = 5.0, 1.5
LONG = 250  # sure calls. The swells of a failed reaction give fewer, and are no plain signal.


def with_sequence(strands: Iterable[Strand]) -> Strand | None:
    """The reading that shows a sequence best, pure or mixed, if any does."""
    showing = filter(_shows_sequence, strands)
    return max(showing, key=lambda s: (not s.nats, len(s.readable.bases), s.context), default=None)


def _shows_sequence(strand: Strand) -> bool:
    calls = strand.readable
    if len(calls.bases) >= LONG or 2 * calls.plain.sum() > len(calls.bases):
        return True
    return strand.context > (HINTED if len(calls.bases) else STRANDED)


def unfitted(
    name: str, primer: str, strands: list[Strand], why_no_fit: str, channels: str = "analysed"
) -> Outcome:
    """The blame is the signal's only if it shows no sequence."""
    strand = with_sequence(strands)
    shown = strand or next(iter(strands), None)
    fits: tuple[ReadFit, ...] = (
        (replace(traces.unfitted(name, primer, shown.signal), channels=channels),) if shown else ()
    )
    if strand is None:
        return Outcome("poor signal", reads=fits, notes=(advice.NO_SIGNAL,))
    calls = strand.readable
    sequence = spelt(calls.bases, calls.sure)
    return Outcome("no fit", reads=fits, notes=(why_no_fit,), sequence=sequence)
