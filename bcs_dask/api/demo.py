"""``bcs demo``."""

from pathlib import Path

import pandas as pd

from bcs_dask.api.plate import TRACES, USUAL_PRIMER, simulate_plate
from bcs_dask.api.run import run
from bcs_dask.cluster.connection import Progress, connect
from bcs_dask.results.folder import Folder
from bcs_dask.results.reading import abundance_table
from bcs_dask.simulate.scoring import side_by_side

SPECIES = Path(__file__).parents[1] / "simulate" / "demo_species.txt"
WELLS = 8


def demo(
    out: str | Path = "bcs-demo", *, workers: int | None = None, progress: Progress | None = None
) -> pd.DataFrame:
    """Simulate a small plate, solve it as `run` would, and compare.

    The solver sees only the .ab1 files. Returns a row for each organism present or found, with the
    columns sample, member, true_fraction, species, fraction and alternatives.

    Parameters
    ----------
    out
        The folder for the traces and their results.
    workers, progress
        As for `run`.

    Examples
    --------
    >>> demo("bcs-demo")[["true_fraction", "fraction"]]  # doctest: +SKIP
    """
    with connect(workers=workers):
        truth = simulate_plate(out, members=SPECIES, primer=USUAL_PRIMER, wells=WELLS)
        traces = (Folder(out) / TRACES).location
        results = run(traces, out, primer=USUAL_PRIMER, progress=progress)
    return side_by_side(abundance_table(results), truth)
