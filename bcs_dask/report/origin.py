"""When a result was made, by which release, and with which reference."""

from datetime import datetime
from pathlib import Path

import xarray as xr

from bcs_dask.embedded import EMBEDDED, EMBEDDED_DATE, EMBEDDED_ITS
from bcs_dask.report.wording import file_name, listed
from bcs_dask.results import schema
from bcs_dask.results.folder import Folder


def date_of(ds: xr.Dataset, out: str | Path) -> str:
    """An older store does not say when it was written, but its file system may."""
    if "date" in ds.attrs:
        return _in_words(datetime.fromisoformat(ds.attrs["date"]))
    store = Folder(out) / schema.STORE_NAME
    try:
        return _in_words(store.fs.modified(store.path(schema.ROOT)).astimezone())
    except (OSError, NotImplementedError):
        return ""


def sentence(ds: xr.Dataset, out: str | Path) -> str:
    provenance, date = ds.attrs.get("provenance", {}), date_of(ds, out)
    version = ds.attrs.get("versions", {}).get("bcs-dask", "")
    dates = provenance.get("reference_dates", {})
    sources = provenance.get("reference", ())
    references = [
        _reference(name, dates.get(name))
        for name in ([sources] if isinstance(sources, str) else sources)
    ]
    parts = [
        f"Reference: {listed(references)}." * bool(references),
        f"Known members: {file_name(provenance['members'])}." if provenance.get("members") else "",
        f"Made with bcs-dask {version}{f' on {date}' * bool(date)}.",
    ]
    return " ".join(filter(None, parts))


def _reference(name: str, date: str | None) -> str:
    if name in (EMBEDDED, EMBEDDED_ITS):
        return (
            f"NCBI RefSeq, with the taxonomy of {_in_words(datetime.fromisoformat(EMBEDDED_DATE))}"
        )
    return file_name(name) + (f", of {_in_words(datetime.fromisoformat(date))}" if date else "")


def _in_words(date: datetime) -> str:
    return f"{date.day} {date:%B %Y}"
