"""Reading a result store: as a Dataset, as the two tables, or one sample at a time."""

import json
import logging
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bcs_dask.errors import BcsError, UsageError
from bcs_dask.outcome import Member, Outcome, ReadFit
from bcs_dask.results import schema
from bcs_dask.results.damage import Damaged
from bcs_dask.results.folder import Folder
from bcs_dask.results.journal import in_groups
from bcs_dask.results.migration import migrated
from bcs_dask.results.slots import LAYERS_BEFORE_SHARES, decode_peaks
from bcs_dask.sample_info import SampleInfo

logger = logging.getLogger(__name__)

_SAMPLES_AT_ONCE = 32  # hides an object store's latency, in some 20 MB
_OF_A_VARIANT = (
    "name",
    "rank",
    "lineage",
    "species",
    "reference",
    "identity",
    "runners_up",
    "samples",
    "label",
    "candidates",
    "label_confidence",
    "sequence",
)


def open_results(path: str | Path) -> xr.Dataset:
    """Open the results of a run.

    The tables lie along ``sample``, ``member`` and ``read``. Values load when first used.
    The tables keep their values if another run uses the folder. Fitted traces that such a run has
    removed raise `BcsError`.

    Parameters
    ----------
    path
        A folder or URL that `run` wrote, or its ``results.zarr``.

    Examples
    --------
    >>> open_results("results")["status"].values  # doctest: +SKIP
    """
    from bcs_dask.results.snapshot import Snapshot  # Zarr is slow to import

    store, _ = find_store(path)
    snapshot = Snapshot(store)
    _, attrs = find_store(path)
    if not snapshot.is_current:  # A run replaced the tables meanwhile.
        return open_results(path)
    if attrs["pending"]:
        logger.warning(f"The run into {path} is not finished: {attrs['pending']} samples are left.")
    return migrated(snapshot.dataset())


def find_store(path: str | Path) -> tuple[Folder, dict[str, Any]]:
    """The store in a folder, or the store that it is, with its attributes. It has tables."""
    store = Folder(path) / schema.STORE_NAME
    attrs = schema.read_attrs(store)
    if attrs is None:
        store = Folder(path)
        attrs = schema.read_attrs(store)
    if attrs is None:
        raise UsageError(f"{path} holds no results. Name the folder given to 'bcs run --out'.")
    schema.check_format(attrs, store.location)
    if "damaged" in attrs:
        raise Damaged(store.location, schema.ROOT)
    if "pending" not in attrs:
        raise BcsError(f"The run into {path} is not finished. Wait for it, or start it again.")
    return store, attrs


def has_cells(ds: xr.Dataset) -> bool:
    return bool(ds.attrs.get("settings", {}).get("cells"))


def has_library(ds: xr.Dataset) -> bool:
    return bool(ds.attrs.get("settings", {}).get("library"))


def abundance_table(ds: xr.Dataset) -> pd.DataFrame:
    """One row for each organism found in the samples of ``ds``, as in ``abundance.tsv``."""
    variables = schema.MEMBER_VARIABLES | schema.ID_VARIABLES
    variables |= schema.LIBRARY_VARIABLES if has_library(ds) else {}
    table = _frame(ds, variables | (schema.CELL_VARIABLES if has_cells(ds) else {}))
    if has_cells(ds) and table["amount"].isna().all():
        del table["amount"]
    table = table.rename(columns={"member_sample": "sample"})
    return table[table["sample"].isin(ds["sample"].values.ravel().tolist())].reset_index(drop=True)


def samples_table(ds: xr.Dataset) -> pd.DataFrame:
    """One row for each sample, as in ``samples.tsv``, ending with the sheet's other columns.

    A column of the sheet that is named like one of ours gets ``sheet_`` in front.
    """
    table = _frame(ds, schema.SAMPLE_VARIABLES).rename(columns={"sample_variant": "variant"})
    table["message"] = table["message"].str.replace(schema.NOTE_SEPARATOR, " ")
    if "left_out" in ds:  # of results as they are shown
        table["left_out"] = _column(ds, "left_out")
    cells = np.atleast_2d(ds["metadata"].values)
    for name, column in zip(ds["field"].values.tolist(), cells.T, strict=True):
        if name.lower() != "well":
            while name in table:
                name = f"sheet_{name}"
            table[name] = column.tolist()
    return table


def variants_table(ds: xr.Dataset) -> pd.DataFrame:
    """One row for each variant, the most abundant first, with the samples that hold it.

    Its names and records are those of the row that has read most of it. A sequence that fits no
    reference has none. Lists are joined by ``|``.
    """
    texts = {name: _shared(_column(ds, name)) for name in ("sequence", "runners_up")}
    rows = _frame(ds, schema.MEMBER_VARIABLES).assign(**texts)
    own = {"member_sample": "sample", "variant": "sample_variant", "sequence": "sample_sequence"}
    unfitted = pd.DataFrame({name: _column(ds, source).tolist() for name, source in own.items()})
    rows = rows[rows["member_sample"].isin(unfitted["member_sample"])]
    rows = pd.concat([rows, unfitted.assign(fraction=0.0)], ignore_index=True)
    rows = rows[rows["variant"] != ""]
    groups = rows.groupby("variant")
    table = rows.sort_values(["bases", "confidence"], ascending=False, kind="stable")
    table = table.drop_duplicates("variant").set_index("variant")
    holders: dict[str, dict[str, None]] = defaultdict(dict)
    for variant, sample in rows[["variant", "member_sample"]].to_numpy():
        holders[variant][sample] = None
    table["samples"] = [schema.LIST_SEPARATOR.join(holders[variant]) for variant in table.index]
    table["total"] = groups["fraction"].sum()
    table = table.sort_values(["total", "variant"], ascending=[False, True])[list(_OF_A_VARIANT)]
    text_columns = set(_OF_A_VARIANT) - {"identity", "label_confidence"}
    table = table.astype(dict.fromkeys(text_columns, object))  # One with no text at all is numeric.
    return table.fillna(dict.fromkeys(text_columns, "")).reset_index()


def sample_infos(ds: xr.Dataset) -> list[SampleInfo]:
    """What the sheet and the files' names say of each sample."""
    fields, cells = ds["field"].values.tolist(), np.atleast_2d(ds["metadata"].values).tolist()
    own = (_column(ds, name).tolist() for name in ("sample", "files", "control"))
    return [
        SampleInfo(
            name, _split(files, schema.LIST_SEPARATOR), control, dict(zip(fields, row, strict=True))
        )
        for name, files, control, row in zip(*own, cells, strict=True)
    ]


def outcomes_of(ds: xr.Dataset, samples: Collection[str]) -> dict[str, Outcome]:
    """The members and notes of those of these samples that ``ds`` has, without their traces."""
    members = defaultdict(list)
    for sample, row in rows_of(ds, schema.MEMBER_VARIABLES, samples):
        row |= {name: _split(row[name], schema.LIST_SEPARATOR) for name in schema.LISTS}
        members[sample].append(Member(**row))
    return {
        sample: Outcome(
            call=row["call"],
            members=tuple(members[sample]),
            notes=_split(row["message"], schema.NOTE_SEPARATOR),
            explained=row["explained"],
            gap=row["gap"],
            detection_limit=row["detection_limit"],
            sequence=row["sample_sequence"],
            short_reads=json.loads(row["short_reads"] or "{}"),
        )
        for sample, row in rows_of(ds, schema.SAMPLE_VARIABLES, samples)
    }


def read_outcome(ds: xr.Dataset, sample: str) -> Outcome:
    """One sample's members, notes and fitted traces."""
    return next(read_outcomes(ds, [sample]))


def read_outcomes(ds: xr.Dataset, samples: Iterable[str]) -> Iterator[Outcome]:
    """The same for each sample. Traces are fetched for a group at once, as they are asked for."""
    for group in in_groups(samples, _SAMPLES_AT_ONCE):
        found, fits_of = outcomes_of(ds, group), defaultdict(list)
        if lacking := [sample for sample in group if sample not in found]:
            raise UsageError(f"There is no sample named {lacking[0]!r} in these results.")
        for sample, row in rows_of(ds, schema.READ_VARIABLES, group):
            fits_of[sample].append(row)
        outcomes, reads = [found[s] for s in group], [fits_of[s] for s in group]
        members = (len(o.members) for o, rows in zip(outcomes, reads, strict=True) if rows)
        slots = _read_slots(ds, [row for rows in reads for row in rows], max(members, default=0))
        for outcome, rows in zip(outcomes, reads, strict=True):
            for row in rows:
                if row["read_steps"] and np.isnan(slots[row["read_slot"]]["traces"][0, 0, 0]):
                    store = ds.encoding.get("source", schema.STORE_NAME)
                    raise Damaged(store, f"traces/c.{row['read_slot']}.0.0.0")
            fits = (_read_fit(row, slots[row["read_slot"]], len(outcome.members)) for row in rows)
            yield replace(outcome, reads=tuple(fits))


def _read_slots(
    ds: xr.Dataset, reads: list[dict[str, Any]], members: int
) -> dict[int, dict[str, np.ndarray]]:
    """Each read's part of the slot variables. Format 1 has only the first two."""
    slots: dict[int, dict[str, np.ndarray]] = {read["read_slot"]: {} for read in reads}
    order: Any = sorted(slots)
    # A run of slots is read in half the time that a list of them takes.
    index = slice(order[0], order[-1] + 1) if order and np.ptp(order) < len(order) else order
    for name, length, rows in [
        ("traces", "read_steps", LAYERS_BEFORE_SHARES + members),
        ("offset_scan", "read_trials", None),
        ("whole_trace", "read_whole_steps", None),
        ("analysed_trace", "read_analysed_steps", None),
        ("peaks", "read_peaks", members),
    ]:
        if name in ds.variables and slots:
            longest = max(read[length] for read in reads)
            values = ds.variables[name][index, :rows, ..., :longest].values
            for slot, part in zip(order, values, strict=True):
                slots[slot][name] = part
    return slots


def _read_fit(row: dict[str, Any], slot: dict[str, np.ndarray], members: int) -> ReadFit:
    read = {name.removeprefix("read_"): cell for name, cell in row.items() if name != "read_slot"}
    layers = LAYERS_BEFORE_SHARES + members
    traces = slot["traces"][:layers, :, : read.pop("steps")].astype(np.float32)
    offsets, misfit = slot["offset_scan"][:, : read.pop("trials")]
    if whole_steps := read.pop("whole_steps"):
        read["whole"] = slot["whole_trace"][:, :whole_steps].astype(np.float32)
    if analysed_steps := read.pop("analysed_steps"):
        read["analysed"] = slot["analysed_trace"][:, :analysed_steps].astype(np.float32)
    peaks = slot["peaks"][:members] if read.pop("peaks") else ()
    return ReadFit(
        peaks=tuple(map(decode_peaks, peaks)),
        measured=traces[0],
        fitted=traces[1],
        shares=traces[LAYERS_BEFORE_SHARES:],
        scan_offsets=offsets,
        scan_misfit=misfit,
        **read,
    )


def _column(ds: xr.Dataset, name: str) -> np.ndarray:
    return np.atleast_1d(ds.variables[name].values)  # also of a Dataset narrowed to one sample


def _cells(ds: xr.Dataset, name: str, rows: list[int]) -> list[Any]:
    """A whole column is kept once it is read, which is quicker, but too much for the longest."""
    if name in schema.LONG_TEXTS and rows:
        return ds.variables[name][rows].values.tolist()
    return _column(ds, name)[rows].tolist()


def _shared(column: np.ndarray) -> list[Any]:
    """As a list, with one copy of each text however often it stands there."""
    if column.dtype.kind in "fib":
        return column.tolist()
    texts: dict[str, str] = {}
    return [texts.setdefault(text, text) for text in map(str, column)]


def _frame(ds: xr.Dataset, variables: dict[str, schema.Variable]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            name: pd.Series(_shared(_column(ds, name)), dtype=variable.dtype)
            for name, variable in variables.items()
            if name not in schema.STORE_ONLY
        }
    )


def rows_of(
    ds: xr.Dataset, variables: dict[str, Any], samples: Collection[str]
) -> list[tuple[str, dict[str, Any]]]:
    """These samples' rows of one table, whose first variable names the sample."""
    if not samples:
        return []
    _, *names = variables
    wanted, owners = set(samples), _column(ds, next(iter(variables))).tolist()
    rows = [row for row, owner in enumerate(owners) if owner in wanted]
    cells = zip(*(_cells(ds, name, rows) for name in names), strict=True)
    return [
        (owners[k], dict(zip(names, row, strict=True))) for k, row in zip(rows, cells, strict=True)
    ]


def _split(text: str, separator: str) -> tuple[str, ...]:
    return tuple(text.split(separator)) if text else ()
