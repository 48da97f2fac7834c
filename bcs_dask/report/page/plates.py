"""Which sample lies in which well of which plate."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from bcs_dask.amounts.places import plate_of, position_of
from bcs_dask.sample_info import SampleInfo


def plate_maps(samples: Sequence[SampleInfo], their_wells: Iterable[str]) -> list[dict[str, Any]]:
    """Plates of 96 or 384 wells, each with ``wells``: its (row, column, sample number), from 0.

    Samples share a plate if they share the sheet's ``plate`` column, or else their files' folder.
    A sample whose well is taken goes on a further map of that name, so that none is hidden.
    """
    plates: dict[tuple[str, int], list[tuple[int, int, int]]] = defaultdict(list)
    taken: Counter[tuple[str, int, int]] = Counter()
    for number, (well, plate) in enumerate(zip(their_wells, map(plate_of, samples), strict=True)):
        if position := position_of(well):
            row, column = position
            plates[plate, taken[plate, row, column]].append((row, column, number))
            taken[plate, row, column] += 1
    maps = []
    for (plate, repeat), wells in sorted(plates.items()):
        large = any(row >= 8 or column >= 12 for row, column, _ in wells)
        name = plate or "plate"
        maps.append(
            {
                "name": f"{name} ({repeat + 1})" if (plate, 1) in plates else name,
                "rows": 16 if large else 8,
                "columns": 24 if large else 12,
                "wells": wells,
            }
        )
    return maps
