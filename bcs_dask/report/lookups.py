"""What the report needs from a run's reference. The caller supplies it, as no store holds that."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

from bcs_dask.outcome import Tie

# Each is given the run's provenance too.
Adviser = Callable[[Sequence[Tie], Mapping[str, Any]], Mapping[Tie, str]]
Records = Callable[[Collection[str], Mapping[str, Any]], Mapping[str, Mapping[str, str]]]


class Lookups(NamedTuple):
    advise: Adviser  # which other read would settle a tie
    type_strains: Records  # of some species: their sequences, by id
    records: Records  # the same, of any strain
