"""Which other primer would settle a tie."""

import pandas as pd
import xarray as xr

_WITHOUT_REFERENCE = "A read from another primer may settle it: bcs plan says which."


def tie_advice(ds: xr.Dataset, organisms: pd.DataFrame) -> list[str]:
    """A sentence for each row that has alternatives, and nothing for the others."""
    return [_WITHOUT_REFERENCE if tied else "" for tied in organisms["alternatives"]]
