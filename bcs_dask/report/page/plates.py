"""Which sample lies in which well of which plate."""

import re
from collections import Counter, defaultdict
from typing import Any

import pandas as pd

from bcs_dask.report.wording import split_list

_WELL = re.compile(r"([A-P])0?([1-9]|1\d|2[0-4])")


def plate_maps(samples: pd.DataFrame) -> list[dict[str, Any]]:
    """Plates of 96 or 384 wells, each with ``wells``: its (row, column, sample number), from 0.

    Samples share a plate if they share the sheet's ``plate`` column, or else their files' folder.
    A sample whose well is taken goes on a further map of that name, so that none is hidden.
    """
    plates: dict[tuple[str, int], list[tuple[int, int, int]]] = defaultdict(list)
    taken: Counter[tuple[str, int, int]] = Counter()
    for number, (well, plate) in enumerate(zip(samples["well"], _plates(samples), strict=True)):
        if found := _WELL.fullmatch(well.strip().upper()):
            row, column = ord(found[1]) - ord("A"), int(found[2]) - 1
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


def _plates(samples: pd.DataFrame) -> list[str]:
    for column in samples.columns:
        if column.lower() == "plate":
            return list(samples[column])
    first_files = [(split_list(files) or ("",))[0] for files in samples["files"]]
    return [file.replace("\\", "/").rpartition("/")[0] for file in first_files]
