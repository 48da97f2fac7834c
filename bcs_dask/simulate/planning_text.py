"""A plan in words."""

import numpy as np
import pandas as pd
import xarray as xr

from bcs_dask.resolution.differences import PLENTY
from bcs_dask.simulate.planning import FRACTIONS, TRIALS

_PAIRS_SHOWN = 3
_TIES_SHOWN = 20


def describe_plan(plan: xr.Dataset) -> str:
    labels = plan["primers"].values.tolist()
    pairs = [label for label in labels if " + " in label]
    shown = [label for label in labels if label not in pairs[_PAIRS_SHOWN:]]
    table = pd.DataFrame([_row(plan.sel(primers=label)) for label in shown])
    best = plan.isel(primers=0)
    return "\n\n".join(
        [f"Best: {labels[0]}", table.to_string(index=False), _ties(best), _limits(best)]
    )


def _row(option: xr.Dataset) -> dict[str, object]:
    apart = option["differences"].values[~option["tied"].values]
    closest = min(apart[apart > 0], default=0)
    return {
        "primers": option["primers"].item(),
        "members read": int(option["readable"].sum()),
        "tied pairs": int(option["tied"].sum()) // 2,
        "fewest differences of the rest": f"{PLENTY}+" if closest == PLENTY else closest or "-",
    }


def _ties(best: xr.Dataset) -> str:
    names, differences = best["member"].values, best["differences"].values
    lines = [
        f"  {names[one]} and {names[other]}: {differences[one, other]} of the bases differ"
        for one, other in np.argwhere(np.triu(best["tied"].values))
    ]
    if not lines:
        return "No members stay tied."
    if len(lines) > _TIES_SHOWN:
        lines[_TIES_SHOWN:] = [f"  and {len(lines) - _TIES_SHOWN} more pairs"]
    return "\n".join(["Still tied, so that only their sum can be measured:", *lines])


def _limits(best: xr.Dataset) -> str:
    lines = [
        f"Least fraction found in {TRIALS} of {TRIALS} simulated samples, with --members and the "
        "others in equal shares.\nReal traces may need more."
    ]
    names, readable, tied = (best[name].values for name in ("member", "readable", "tied"))
    for member, limit in enumerate(best["detectable"].values):
        if not readable[member]:
            words = "not read"
        elif tied[member].sum() == readable.sum() - 1:
            words = "all tied"
        else:
            words = f"over {FRACTIONS[-1]:.0%}" if np.isnan(limit) else f"{limit:.0%}"
        lines.append(f"  {words:>8}  {names[member]}")
    return "\n".join(lines)
