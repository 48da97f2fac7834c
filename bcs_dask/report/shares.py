"""Stored results as they are shown: as shares of cells, or with some members left out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from bcs_dask.amounts import columns
from bcs_dask.amounts.cells import Cells, cells_of
from bcs_dask.amounts.copies import read_copy_numbers
from bcs_dask.amounts.factors import Factors
from bcs_dask.amounts.host import is_host
from bcs_dask.errors import UsageError
from bcs_dask.outcome import IN_BLANK, LEFT_OUT
from bcs_dask.report.controls import mock_verdicts
from bcs_dask.report.wording import listed, percent, split_list
from bcs_dask.results.reading import has_cells, outcomes_of, sample_infos
from bcs_dask.results.schema import LIST_SEPARATOR, NOTE_SEPARATOR

WITHOUT = {"host": "the host", "blanks": "what the blanks hold"}
_SHARES = ("fraction", "fraction_low", "fraction_high")


@dataclass(frozen=True)
class Shares:
    """What the fractions on show are shares of."""

    cells: bool = False
    without: Sequence[str] = ()
    copy_numbers: str | Path | None = None

    @classmethod
    def chosen(
        cls, cells: bool, without: str | Sequence[str], copy_numbers: str | Path | None
    ) -> "Shares":
        """From a caller's options. A table of copies means cells, among which the host is not."""
        words = [without] if isinstance(without, str) else list(without)
        if strange := set(words) - WITHOUT.keys():
            raise UsageError(f"{min(strange)!r} cannot be left out. Choose host or blanks.")
        cells = cells or copy_numbers is not None
        kinds = [kind for kind in WITHOUT if kind in words or (cells and kind == "host")]
        return cls(cells, kinds, copy_numbers)

    def of(self, ds: xr.Dataset) -> xr.Dataset:
        """A member that is left out stays a row, with the flag and no share.

        Each sample gains ``left_out``: the share of its amplicons that went.
        """
        if not (self.cells or self.without):
            return ds
        if self.cells and (self.copy_numbers or not has_cells(ds)):
            ds = _with_cells(ds, self.copy_numbers)
        texts = (ds[name].values.tolist() for name in ("name", "lineage", "flags"))
        rows = list(zip(*texts, strict=True))
        gone = np.array([self._leaves_out(*row) for row in rows], bool)
        owners, amplicons = ds["member_sample"].values.tolist(), ds["fraction"].values
        shares = [ds[f"cell_{name}" if self.cells else name].values for name in _SHARES]
        kept = pd.Series(np.where(gone, 0, shares[0])).groupby(owners).transform("sum").to_numpy()
        scale = np.where(gone, 0, 1 / np.where(kept > 0, kept, 1))
        shown = {
            name: np.where(gone, 0, (values * scale).clip(0, 1))
            for name, values in zip(_SHARES, shares, strict=True)
        }
        shown["amplicons"] = amplicons
        shown["reads"] = np.where(gone | self.cells, np.nan, ds["reads"].values)
        flags = (LIST_SEPARATOR.join([*split_list(row[2]), LEFT_OUT]) for row in rows)
        shown["flags"] = np.where(gone, np.array(list(flags), object), ds["flags"].values.tolist())
        left_out = pd.Series(amplicons * gone).groupby(owners).sum()
        left_out = left_out.reindex(ds["sample"].values.ravel().tolist(), fill_value=0.0)
        messages = map(self._with_remark, ds["message"].values.ravel().tolist(), left_out)
        of_samples = {
            "left_out": left_out.to_numpy(float),
            "message": np.array(list(messages), object),
        }
        rest = np.maximum(1 - of_samples["left_out"], 1e-9)
        of_samples["detection_limit"] = np.minimum(ds["detection_limit"].values / rest, 1)
        ds = ds.assign({name: ("sample", values) for name, values in of_samples.items()})
        return ds.assign({name: ("member", values) for name, values in shown.items()})

    def remark(self, shown: xr.Dataset) -> str:
        """For the whole batch."""
        if "left_out" not in shown:
            return ""
        left_out = shown["left_out"].values
        if not left_out.any():
            return "" if self.cells else f"No sample has anything of {self._what} to leave out."
        some = left_out[left_out > 0]
        span = " to ".join(dict.fromkeys(map(percent, (some.min(), some.max()))))
        return (
            f"These shares leave out {self._what}: {span} of the amplicons, in {len(some):,} of "
            f"{len(left_out):,} samples. The rest is scaled to 100 %."
        )

    @property
    def _what(self) -> str:
        return listed([WITHOUT[kind] for kind in self.without])

    def _leaves_out(self, name: str, lineage: str, flags: str) -> bool:
        if "host" in self.without and is_host(name, lineage):
            return True
        return "blanks" in self.without and IN_BLANK in split_list(flags)

    def _with_remark(self, message: str, left_out: float) -> str:
        remark = f"Left out, as {self._what}: {left_out:.0%} of the amplicons." * (left_out > 0)
        return NOTE_SEPARATOR.join(filter(None, [message, remark]))


def without_left_out(shown: xr.Dataset) -> xr.Dataset:
    """For tables, which need no row for what is not counted."""
    if "left_out" not in shown:
        return shown
    return shown.isel(
        member=np.array([LEFT_OUT not in split_list(f) for f in shown["flags"].values], bool)
    )


def _with_cells(ds: xr.Dataset, copy_numbers: str | Path | None) -> xr.Dataset:
    """As a run with ``--cells`` would have stored them."""
    factors = Factors(list(mock_verdicts(ds).values()), read_copy_numbers(copy_numbers))
    totals, owners = columns.totals(sample_infos(ds)), ds["member_sample"].values.tolist()
    found = {
        name: iter(cells_of(outcome.members, factors, totals.get(name, math.nan)))
        for name, outcome in outcomes_of(ds, set(owners)).items()
    }
    rows = [next(found[name]) if name in found else Cells() for name in owners]
    table = pd.DataFrame(rows, columns=Cells._fields)
    added = ds.assign({name: ("member", table[name].to_numpy()) for name in table})
    return added.assign_attrs(settings=ds.attrs.get("settings", {}) | {"cells": True})
