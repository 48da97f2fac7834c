"""Each rival signal of a file in both directions, with its base calls."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from bcs_dask.dictionary.arrays import Dictionary
from bcs_dask.peaks.model import PeakModel
from bcs_dask.reconstruct.branches import branches_of
from bcs_dask.reconstruct.signal.calls import Calls, evened, mirror_evidence
from bcs_dask.reconstruct.signal.conditioning import SHARP_BASES, Signal, rival_signals

MOST_SIGNALS = 6  # Rival spacings and stretches. The likeliest come first, and each costs a scan.
SCOUTS = 32  # diverse references that are tried at every offset, and as many like the base calls
USUALLY_FORWARD = 2.0  # nats against a mirrored file, before it is seen


@dataclass(frozen=True, eq=False)
class Strand:
    """A signal in one direction, with its base calls and the nats that speak for that direction."""

    signal: Signal
    calls: Calls
    nats: float
    context: float  # how far the heights and spacings of its peaks follow its bases, in nats

    @cached_property
    def readable(self) -> Calls:
        return self.calls.readable()


def strands_of(channels: np.ndarray, model: PeakModel) -> Iterator[tuple[Strand, Strand]]:
    """Each rival signal in both directions, the likelier first."""
    for signal, calls in map(evened, islice(rival_signals(channels), MOST_SIGNALS)):
        mirrored = mirror_evidence(calls, model)
        nats = mirrored - USUALLY_FORWARD
        forward = Strand(signal, calls, min(-nats, 0), -mirrored)
        backward = Strand(signal.mirror(), calls.mirror(signal.bases), min(nats, 0), mirrored)
        yield (backward, forward) if nats > 0 else (forward, backward)


def scouts_for(strand: Strand, dictionary: Dictionary) -> np.ndarray:
    branches, calls = branches_of(dictionary), strand.calls.bases[:SHARP_BASES]
    return np.union1d(branches.clades[:SCOUTS], branches.like(np.ascontiguousarray(calls), SCOUTS))
