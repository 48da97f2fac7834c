"""A template made of a trace's own base calls, for an organism that is far from every reference."""

import numpy as np

from bcs_dask.alignment import align
from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.peaks.predict import predict_peaks
from bcs_dask.reconstruct.fit.mixture import FIRST_BASE, Mixture
from bcs_dask.reconstruct.fit.template import Template
from bcs_dask.reconstruct.kernels.edits import EDIT_PRICE
from bcs_dask.reconstruct.signal.calls import Calls
from bcs_dask.reconstruct.signal.conditioning import Signal
from bcs_dask.reference.letters import UNKNOWN, to_letters
from bcs_dask.variants.overlap import shared_places

PADDING = 16  # unknown bases at either end, so that every call has a context


def called_mixture(signal: Signal, calls: Calls, reference: Dictionary, column: int) -> Mixture:
    """The calls as the one member, laid where the column has the first words that they share."""
    own = to_letters(calls.bases)
    its = to_letters(reference.bases[column, : reference.lengths[column]])
    shifts = [there - here for here, there in shared_places(own, its)[:PADDING]]
    start = max(float(np.median(shifts or 0)), FIRST_BASE)
    places = calls.positions - calls.positions[0] + start
    mixture = Mixture(signal, start - calls.positions[0] - signal.lead_in)
    mixture.narrow(places[0] - 0.5, places[-1] + 0.5)

    found, sources = align(own, its, "infix"), np.full(len(own), -1)
    here, there = found.pairs()
    sources[here] = there
    edits = tuple(places.take(found.pairs(b"XID")[0], mode="clip").tolist())
    bases = np.pad(calls.bases, PADDING, constant_values=UNKNOWN)
    predicted, heights = predict_peaks(reference.model, bases)
    beyond = np.arange(1, PADDING + 1)
    positions = np.concatenate([places[0] - beyond[::-1], places, places[-1] + beyond])
    predicted += start - predicted[PADDING]
    peaks = bases, heights, predicted, positions
    sources = np.pad(sources, PADDING, constant_values=-1)
    price = EDIT_PRICE * len(edits)
    mixture.adopt([Template(reference, column, *peaks, edits, price, sources=sources)])
    mixture.reweigh()
    return mixture
