"""Which mixture goes into which well, and the trace that each gives."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bcs_dask.errors import UsageError
from bcs_dask.peaks.model import PeakModel
from bcs_dask.results.schema import LIST_SEPARATOR
from bcs_dask.simulate.blend import blend_traces
from bcs_dask.simulate.plate_members import Ingredient
from bcs_dask.simulate.traces import simulate_trace

ROWS, COLUMNS = "ABCDEFGH", 12
USUAL_RICHNESS = (1, 2, 3, 5)
UNEVENNESS = 3  # the most by which one member outweighs another, a minor member aside
START_BASES = (20, 45)  # where files usually begin


@dataclass(frozen=True)
class Well:
    sample: str
    position: str
    members: Sequence[Ingredient]  # the largest share first
    fractions: np.ndarray


@dataclass(frozen=True)
class Design:
    wells: int
    richness: Sequence[int]  # members in a well, taken in turn; none for the usual numbers
    minor: float | None  # the share of the last member of every mixture

    def __post_init__(self) -> None:
        if min([self.wells, *self.richness]) < 1:
            raise UsageError("The number of wells and the richness must be 1 or more.")
        if self.minor is not None and not 0 < self.minor <= 0.5:
            raise UsageError(f"The minor share must be above 0 and at most 0.5, not {self.minor}.")

    def lay_out(self, pool: Sequence[Ingredient], rng: np.random.Generator) -> list[Well]:
        """The wells column by column, as a sequencer takes them. The 97th begins a second plate."""
        richness = self.richness or [count for count in USUAL_RICHNESS if count <= len(pool)]
        if max(richness) > len(pool):
            raise UsageError(
                f"A well cannot hold {max(richness)} members when there are {len(pool)} to choose "
                "from. Lower the richness, or give more members."
            )
        wells = []
        for number in range(self.wells):
            plate, place = divmod(number, len(ROWS) * COLUMNS)
            column, row = divmod(place, len(ROWS))
            position = f"{ROWS[row]}{column + 1:02}"
            count = richness[number % len(richness)]
            members = [pool[k] for k in rng.choice(len(pool), count, replace=False)]
            sample = f"sim{plate + 1 if plate else ''}-{position}"
            wells.append(Well(sample, position, members, self._fractions(count, rng)))
        return wells

    def _fractions(self, count: int, rng: np.random.Generator) -> np.ndarray:
        weights = np.sort(rng.uniform(1, UNEVENNESS, count))[::-1]
        if self.minor and count > 1:
            weights[-1] = weights[:-1].sum() * self.minor / (1 - self.minor)
        return weights / weights.sum()


def well_trace(well: Well, model: PeakModel, rng: np.random.Generator) -> np.ndarray:
    """A blend of the members' own traces if they have them, and else a trace from their reads."""
    if traces := [member.trace for member in well.members if member.trace]:
        return blend_traces(traces, well.fractions, rng)
    sequences = [member.bases for member in well.members]
    start = int(rng.integers(*START_BASES))
    return simulate_trace(sequences, well.fractions, model, rng, start=start)


def truth_table(wells: Sequence[Well]) -> pd.DataFrame:
    """One row for each member of each well. Wells of equal richness are a group."""
    return pd.DataFrame(
        {
            "sample": well.sample,
            "group": f"{len(well.members):02}",
            "member": member.name,
            "fraction": fraction,
            "species": LIST_SEPARATOR.join(member.accepted),
        }
        for well in wells
        for member, fraction in zip(well.members, well.fractions, strict=True)
    )
