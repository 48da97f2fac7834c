"""``run.json``: how the last run into a folder went, for pipelines and for a paper's methods."""

import json
import os
import re
import sys
from collections import Counter
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import xarray as xr

from bcs_dask.embedded import EMBEDDED, EMBEDDED_DATE, EMBEDDED_ITS
from bcs_dask.errors import BcsError
from bcs_dask.results.folder import Folder
from bcs_dask.results.output_names import numbered
from bcs_dask.version import __version__

RUN_RECORD = "run.json"
FORMAT, FORMAT_VERSION = "bcs-dask run", 1

_QUERY = re.compile(r"(https?://[^\s?]+)\?\S*")  # that of a signed link is a secret


class RunRecord:
    """Made when a run starts. Its fields fill as the run learns them."""

    def __init__(self, out: Folder) -> None:
        # A file of the user's may have the name.
        self.name = next(name for name in numbered(RUN_RECORD) if _is_free(out.read(name)))
        self.attrs: Mapping[str, Any] = {}  # of the batch
        self.left_for_later: list[str] = []  # files that were still being copied
        self._started = datetime.now(UTC)

    def running(self, counts: Mapping[str, int]) -> bytes:
        return self._encode("running", counts)

    def stopped(self, error: BaseException, counts: Mapping[str, int]) -> bytes:
        if isinstance(error, KeyboardInterrupt):
            return self._encode("interrupted", counts)
        is_explained = isinstance(error, BcsError | OSError)
        return self._encode("failed", counts, str(error) if is_explained else repr(error))

    def finished(self, ds: xr.Dataset, reused: int) -> bytes:
        statuses, calls = (ds[name].values.tolist() for name in ("status", "call"))
        counts: dict[str, Any] = {"samples": len(calls), "pending": 0, "reused": reused}
        counts |= {status: statuses.count(status) for status in ("ok", "warning", "failed")}
        counts["calls"] = dict(sorted(Counter(calls).items()))
        if has_no_result(ds):
            return self._encode("failed", counts, "Every sample failed. samples.tsv says why.")
        return self._encode("finished", counts)

    def _encode(self, status: str, counts: Mapping[str, Any], error: str | None = None) -> bytes:
        now, has_ended = datetime.now(UTC), status != "running"
        record = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "status": status,
            "error": error and _QUERY.sub(r"\1", error),
            "counts": counts,
            "left_for_later": self.left_for_later,
            "command": [_QUERY.sub(r"\1", word) for word in _command()],
            "started": self._started.isoformat(timespec="seconds"),
            "ended": now.isoformat(timespec="seconds") if has_ended else None,
            "seconds": round((now - self._started).total_seconds(), 2) if has_ended else None,
            "versions": self.attrs.get("versions", {"bcs-dask": __version__}),
            "settings": self.attrs.get("settings", {}),
            "reference": _references(self.attrs.get("provenance", {})),
        }
        return json.dumps(record, indent=2).encode() + b"\n"


def has_no_result(ds: xr.Dataset) -> bool:
    """Whether every sample failed, clean blanks apart."""
    failed = ds["status"].values == "failed"
    return bool(failed.any() and (failed | (ds["call"].values == "blank")).all())


def _is_free(content: bytes | None) -> bool:
    try:
        return not content or json.loads(content)["format"] == FORMAT
    except (ValueError, KeyError, TypeError):
        return False


def _command() -> list[str]:
    """That of this process, which is a script's own if it called the Python API."""
    program, *arguments = sys.argv or [""]
    is_ours = program.replace(os.sep, "/").endswith(("bcs_dask/__main__.py", "/bcs", "/bcs.exe"))
    return ["bcs" if is_ours else program, *arguments]


def _references(provenance: Mapping[str, Any]) -> list[dict[str, str | None]]:
    names = provenance.get("reference", ())
    dates = provenance.get("reference_dates", {})
    dates = dates | dict.fromkeys((EMBEDDED, EMBEDDED_ITS), EMBEDDED_DATE)
    return [
        {"name": _QUERY.sub(r"\1", name), "date": dates.get(name)}
        for name in ([names] if isinstance(names, str) else names)
    ]
