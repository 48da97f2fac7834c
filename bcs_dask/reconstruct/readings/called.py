"""A template made of a trace's own base calls, for an organism that is far from every reference."""

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.peaks.predict import predict_peaks
from bcs_dask.reconstruct.fit.layout import FIRST_BASE, Layout
from bcs_dask.reconstruct.fit.mixture import Mixture
from bcs_dask.reconstruct.fit.template import Template
from bcs_dask.reconstruct.kernels.substitutions import ROOM
from bcs_dask.reconstruct.signal.calls import Calls
from bcs_dask.reconstruct.signal.conditioning import Signal
from bcs_dask.reference.letters import UNKNOWN, to_letters
from bcs_dask.variants.overlap import shared_places

PADDING = max(ROOM) + 1  # Unknown bases at either end, so that every call has a context.


def called_mixture(signal: Signal, calls: Calls, reference: Dictionary, column: int) -> Mixture:
    """The calls as the one member, laid where the column has the first words that they share."""
    own = to_letters(calls.bases)
    its = to_letters(reference.bases[column, : reference.lengths[column]])
    shifts = [there - here for here, there in shared_places(own, its)[:PADDING]]
    start = max(float(np.median(shifts or 0)), FIRST_BASE)
    places = calls.positions - calls.positions[0] + start
    offset = start - calls.positions[0] - signal.lead_in
    layout = Layout.of(signal, offset, reference.bases.shape[1])
    mixture = Mixture.empty(layout.narrowed(places[0] - 1 / 2, places[-1] + 1 / 2))

    bases = np.pad(calls.bases, PADDING, constant_values=UNKNOWN)
    predicted, heights = predict_peaks(reference.model, bases)
    beyond = np.arange(1, PADDING + 1)
    positions = np.concatenate([places[0] - beyond[::-1], places, places[-1] + beyond])
    predicted += start - predicted[PADDING]
    template = Template(reference.model, bases, heights, predicted, positions)
    return mixture.of([template]).reweighed().nudged()
