"""The entry to both methods, for one sample."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.outcome import Outcome
from bcs_dask.reconstruct.identify import advice
from bcs_dask.reconstruct.identify.solved import Unsolved, scanner_of
from bcs_dask.reconstruct.paper.method import reconstruct_paper
from bcs_dask.reconstruct.reads import Read
from bcs_dask.reconstruct.refined import reconstruct_refined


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


def weigh_primers(channels: np.ndarray, probes: Mapping[str, Dictionary]) -> dict[str, float]:
    """The nats that speak for each primer that fits."""
    found = identify_primer(channels, probes)
    return {found: 0.0} if isinstance(found, str) else {}


def read_alone(channels: np.ndarray) -> Outcome:
    """What can be said of a trace that no primer fits."""
    found = identify_primer(channels, {})
    assert isinstance(found, Outcome)
    return found


def identify_primer(channels: np.ndarray, probes: Mapping[str, Dictionary]) -> str | Outcome:
    """The name of the primer that read these channels, or the outcome if none did."""
    try:
        scanner = scanner_of(channels)
    except Unsolved as failure:
        return Outcome(failure.call, notes=(advice.NO_SIGNAL,))
    note = advice.NO_SIGNAL if scanner.mixture.signal.noisy else advice.NO_PRIMER
    return scanner.primer(probes) or Outcome("no fit", notes=(note,))
