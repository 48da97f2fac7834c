"""A read beside its fit, as the report draws it."""

from dataclasses import replace

import numpy as np

from bcs_dask.outcome import Peaks, ReadFit
from bcs_dask.reconstruct.fit import adequacy
from bcs_dask.reconstruct.fit.layout import Layout
from bcs_dask.reconstruct.identify.solved import SolvedRead
from bcs_dask.reconstruct.identify.strains import Strain
from bcs_dask.reconstruct.kernels.grid import STEPS
from bcs_dask.reconstruct.signal.conditioning import Signal

BEYOND = 60  # bases that are drawn on either side of the usable stretch
LONGEST = 1600  # bases; more than any capillary resolves
_NO_PEAKS = Peaks(np.zeros(0), "", np.zeros(0, bool))


def fitted(read: SolvedRead, parts: list[tuple[Strain, float] | None]) -> ReadFit:
    """``parts`` is the part of a strain that each member is."""
    mixture, scan = read.mixture, read.reading.scan
    layout, instrument = mixture.frame.layout, mixture.frame.instrument

    def shown(trace: np.ndarray) -> np.ndarray:
        return instrument.unsharpened(trace)[:, layout.inside]

    shares = np.zeros((len(parts), 4, int(layout.inside.sum())), np.float32)
    for share, part in zip(shares, parts, strict=True):
        for member in part[0].members if part else ():
            size = mixture.fractions[member] * (part[1] if part else 0)
            share += size * shown(instrument.drawn(mixture.templates[member]))
    first_base, whole = _whole(layout)
    analysed = whole[:, :0]
    if read.read.analysed is not None:
        analysed = _whole(replace(layout, signal=layout.signal.like(read.read.analysed)))[1]
    return ReadFit(
        channels=read.read.kind,
        analysed=analysed,
        name=read.read.name,
        primer=read.search.sources[0].primer.name,
        explained=adequacy.explained(mixture),
        first_base=float(layout.axis[layout.inside][0]),
        steps_per_base=STEPS,
        measured=shown(mixture.frame.corrected),
        fitted=shown(mixture.frame.corrected - mixture.residual),
        shares=shares,
        offset=read.reading.offset,
        scan_offsets=scan.offsets,
        scan_misfit=scan.contrast - scan.scores,
        whole=whole,
        whole_first_base=first_base,
        peaks=tuple(part[0].peaks if part else _NO_PEAKS for part in parts),
    )


def unfitted(name: str, primer: str, signal: Signal) -> ReadFit:
    """The measured trace alone, in bases from the file's start."""
    first_base, whole = _whole(Layout.of(signal, 0, LONGEST))
    nothing, no_shares, no_scan = np.zeros((4, 0)), np.zeros((0, 4, 0)), np.zeros(0)
    traces = nothing, nothing, no_shares
    return ReadFit(
        name, primer, np.nan, 0.0, STEPS, *traces, 0.0, no_scan, no_scan, whole, first_base
    )


def _whole(layout: Layout) -> tuple[float, np.ndarray]:
    signal, offsets = layout.signal, layout.offsets
    first = max(signal.lead_in - BEYOND, 0)
    last = min(signal.lead_in + signal.bases + BEYOND, signal.base_of_scan[-1], first + LONGEST)
    places = np.arange(round(first + offsets[0]), last + offsets[-1], 1 / STEPS)
    return float(places[0]), signal.at(
        signal.scan_of(places - np.interp(places, layout.axis, offsets))
    )
