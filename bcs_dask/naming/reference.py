"""A reference as naming sees it: whole genes, or a dictionary's reads."""

import zlib
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bcs_dask.dictionary.arrays import Records
from bcs_dask.naming import kernels
from bcs_dask.reference.letters import UNKNOWN

# The usual distance between two species of one genus, over a whole 16S gene. Distances are scaled
# to it, so that one calibration serves any stretch of any gene.
USUAL_DISTANCE = 0.03
_USUAL_COUNTS_AS = 8  # pairs, so that a reference with few genera is taken for 16S
_PAIRS = 96  # enough to know the pace within a tenth
_STEP = 100  # bases. Stretches that start and end within this of each other share a pace.


@dataclass(frozen=True, eq=False)
class Reference:
    """Record ``r`` has the codes ``bases[starts[r]:ends[r]]``, which may be none."""

    records: Records
    bases: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    # For some codes, a score for each record: higher for the more alike, and 0 if unrelated.
    alike: Callable[[np.ndarray], np.ndarray]
    _paces: dict[tuple[int, int], float] = field(default_factory=dict)

    def codes_of(self, record: int) -> np.ndarray:
        return self.bases[self.starts[record] : self.ends[record]]

    def lay_under(self, codes: np.ndarray, records: np.ndarray) -> np.ndarray:
        return kernels.lay_under(codes, self.bases, self.starts[records], self.ends[records])

    @cached_property
    def species_in_genus(self) -> Counter[str]:
        return Counter(dict(zip(self.records.species, self.records.genera, strict=True)).values())

    def pace(self, start: int, length: int) -> float:
        """How fast this stretch of the records changes, where a whole 16S gene has 1."""
        key = round(start / _STEP), max(round(length / _STEP), 1)
        if key not in self._paces:
            self._paces[key] = self._measure_pace(key[0] * _STEP, sum(key) * _STEP)
        return self._paces[key]

    def _measure_pace(self, start: int, end: int) -> float:
        """From random species of one genus, which are as far apart however many records it has."""
        logs = [0.0] * _USUAL_COUNTS_AS
        for one, other in self._congeners:
            codes = self.codes_of(one)[start:end]
            table = self.lay_under(codes, np.array([other]))
            edits, compared = kernels.count_edits(table, codes, codes < UNKNOWN)[:, 0]
            if compared >= _STEP:
                logs.append(np.log((edits + 1) / compared / USUAL_DISTANCE))
        return float(np.exp(np.mean(logs)))

    @cached_property
    def _congeners(self) -> list[tuple[int, int]]:
        """Pairs of records, chosen by their names so that the order of a file does not count."""
        names, sizes = self.records, self.species_in_genus
        genera = sorted((genus for genus in sizes if genus and sizes[genus] > 1), key=_shuffled)
        chosen = set(genera[:_PAIRS])
        members: dict[str, dict[str, int]] = defaultdict(dict)
        for record, genus in enumerate(names.genera):
            if genus in chosen and self.ends[record] > self.starts[record]:
                members[genus].setdefault(names.species[record], record)
        picks = ([own[name] for name in sorted(own, key=_shuffled)] for own in members.values())
        return [(records[0], records[1]) for records in picks if len(records) > 1]


def _shuffled(name: str) -> int:
    return zlib.crc32(name.encode(errors="replace"))
