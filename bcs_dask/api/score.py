"""``bcs score``."""

import logging
from pathlib import Path

import pandas as pd
import xarray as xr

from bcs_dask.errors import UsageError
from bcs_dask.report.composition import Results, as_dataset
from bcs_dask.report.tsv import one_line
from bcs_dask.results.folder import Folder
from bcs_dask.results.reading import abundance_table
from bcs_dask.results.schema import LIST_SEPARATOR
from bcs_dask.simulate.scoring import score_tables
from bcs_dask.textfiles import read_table

logger = logging.getLogger(__name__)

NAMES_LISTED = 384  # the largest plate
COLUMNS = ("sample", "species", "fraction")
ROUNDING = 0.025  # by which a sample's true fractions may miss 1: enough for 0.33, 0.33, 0.33


def score(results: Results, truth: str | Path) -> pd.DataFrame:
    """Recall, precision and the error of the fractions, for each group of the truth and for all.

    A sample without a result scores zero, and one that was not run is named in a warning.

    Parameters
    ----------
    results
        What `run` returned, its output folder, or a table like ``abundance.tsv``.
    truth
        A table with the columns sample, species (accepted names, joined by ``|``) and fraction, and
        optionally group and member (the name that a run with ``members`` gives it).

    Examples
    --------
    >>> score("results", "plate/truth.tsv").loc["all", "species_recall"]  # doctest: +SKIP
    """
    present = _read(truth)
    if present.empty:
        raise UsageError(f"{truth} lists no members. Write one row for each member of each sample.")
    for line in present.index[present["species"].str.strip() == ""]:
        raise UsageError(f"{truth}, line {line}: the species is missing.")
    for sample, total in present.groupby("sample")["fraction"].sum().items():
        if abs(total - 1) > ROUNDING:
            raise UsageError(f"{truth}: the fractions of {sample!r} add up to {total:g}, not to 1.")

    found, were_run = _found(results)
    if len(found) and not found["sample"].isin(present["sample"]).any():
        raise UsageError(
            f"The results have none of the samples of {truth}: theirs are named like "
            f"{found['sample'].iloc[0]!r}, not {present['sample'].iloc[0]!r}. Use the same names."
        )
    _tell_absent(truth, present["sample"], found["sample"], were_run)
    if "member" in present:
        first_accepted = present["species"].str.partition(LIST_SEPARATOR)[0]
        species_of = dict(zip(present["member"], first_accepted, strict=True))
        found["species"] = [species_of.get(name, name) for name in found["species"]]
    return score_tables(found, present)


def _found(results: Results) -> tuple[pd.DataFrame, set[str] | None]:
    """The rows, and the samples that were run. A table of rows does not list those that failed."""
    if not isinstance(results, xr.Dataset):
        place = Folder(results)
        if place.fs.isfile(place.root):
            return _read(results), None
    ds = as_dataset(results)
    return abundance_table(ds), set(ds["sample"].values.ravel().tolist())


def _tell_absent(
    truth: str | Path, wanted: pd.Series, with_rows: pd.Series, were_run: set[str] | None
) -> None:
    absent = wanted[~wanted.isin(with_rows if were_run is None else were_run)].unique()
    if len(absent):
        event = "were not run, or failed" if were_run is None else "were not run"
        names = ", ".join(map(one_line, absent[:NAMES_LISTED]))
        logger.warning(
            f"{len(absent)} sample(s) of {truth} {event}, and score zero: {names}"
            f"{', ...' if len(absent) > NAMES_LISTED else '.'}"
        )


def _read(source: str | Path) -> pd.DataFrame:
    table = read_table(source, required=COLUMNS, optional=["group", "member"])
    fractions = pd.to_numeric(table["fraction"].str.replace(",", "."), errors="coerce")
    for line, cell in table["fraction"][~fractions.between(0, 1)].items():
        raise UsageError(
            f"{source}, line {line}: the fraction {cell!r} is not a number from 0 to 1. "
            "Write 25 % as 0.25."
        )
    return table.assign(fraction=fractions)
