"""The entry to both methods, for one sample."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.outcome import Outcome
from bcs_dask.peaks.model import load_model
from bcs_dask.reconstruct.identify import advice
from bcs_dask.reconstruct.identify.unfitted import unfitted
from bcs_dask.reconstruct.paper.method import reconstruct_paper
from bcs_dask.reconstruct.readings.primers import find_start, weigh_primers
from bcs_dask.reconstruct.readings.strands import strands_of
from bcs_dask.reconstruct.reads import Read
from bcs_dask.reconstruct.refined import reconstruct_refined

__all__ = ["find_start", "read_alone", "reconstruct", "weigh_primers"]


def reconstruct(reads: Sequence[Read], *, method: str, probes: Mapping[str, Dictionary]) -> Outcome:
    """The members of the sample that these reads come from."""
    if method == "refined":
        return reconstruct_refined(reads, probes)
    outcome = reconstruct_paper(reads[0])
    if len(reads) == 1:
        return outcome
    note = (
        f"The paper's method takes one read, and used {reads[0].name}. "
        "Use the refined method to join them all."
    )
    return replace(outcome, notes=(*outcome.notes, note))


def read_alone(channels: np.ndarray, name: str = "") -> Outcome:
    """What can be said of a trace that no primer fits."""
    strands = [pair[0] for pair in strands_of(channels, load_model(None))]
    return unfitted(name, "", strands, advice.NO_PRIMER)
