"""report.html: one file that needs no network."""

import posixpath
import shlex
from collections.abc import Iterator, Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import xarray as xr

from bcs_dask.embedded import EMBEDDED
from bcs_dask.outcome import ReadFit
from bcs_dask.report import wording
from bcs_dask.report.fit_figure import fit_figure, fitted_span
from bcs_dask.report.overview import Adviser, overview_data
from bcs_dask.report.packing import pack_figures
from bcs_dask.results import schema
from bcs_dask.results.folder import Folder
from bcs_dask.results.reading import read_outcome, samples_table

_MOST_BYTES = 14_500_000  # fits are added while the page stays small enough to mail
_MOST_FITS = 384  # the largest plate
_TEMPLATE_BYTES = 100_000  # generous, for what is neither data nor Plotly

_MEANINGS = {
    "pure": "one organism",
    "mixed": "several organisms",
    "doubtful": "a result, but with a warning",
    "failed": "no result",
}


def render_page(
    ds: xr.Dataset, out: str | Path, advise: Adviser, wanted: Sequence[str] = ()
) -> bytes:
    """The page for the results in ``out``. The samples in ``wanted`` always have their traces."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "assets"), autoescape=True, trim_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    as_json = environment.compile_expression("value | tojson")
    samples = samples_table(ds)
    command = f"bcs report {shlex.quote(str(out))}"
    data: Any = as_json(value=overview_data(ds, advise) | {"command": command})
    plotly = (files("plotly") / "package_data" / "plotly.min.js").read_bytes()
    room = _MOST_BYTES - _TEMPLATE_BYTES - len(data) - len(plotly)
    parts = environment.get_template("report.html.j2").generate(
        title=posixpath.basename(Folder(out).root),
        how_many=wording.counted(len(samples), "sample"),
        counts=wording.count_verdicts(samples),
        meanings=_MEANINGS,
        cautions=wording.cautions(ds.attrs),
        facts=list(_facts(ds.attrs)),
        data=data,
        fits=_packed_fits(ds, samples, wanted, room),
        plotly=plotly.decode(),
    )
    return b"".join(part.encode(errors="backslashreplace") for part in parts)


def _packed_fits(
    ds: xr.Dataset, samples: pd.DataFrame, wanted: Sequence[str], room: int
) -> dict[int, dict[str, str]]:
    """By sample number: the wanted fits, then those with a warning, then others, while they fit."""
    # Each sample's outcome is looked up in the tables, which are best read only once.
    ds = ds.assign(
        {name: ds[name].compute() for name in schema.TABLE_VARIABLES if name in ds.data_vars}
    )
    fitted = samples[samples["sample"].isin(ds["read_sample"].values.tolist())]
    others = fitted.sort_values("status", key=lambda status: status == "ok", kind="stable")
    numbers = {name: number for number, name in enumerate(samples["sample"])}
    fits = {}
    for name in dict.fromkeys([*wanted, *others["sample"].head(_MOST_FITS)]):
        outcome = read_outcome(ds, name)
        packed = pack_figures(
            [fit_figure(read, outcome.members) | {"title": _title(read)} for read in outcome.reads]
        )
        room -= sum(map(len, packed.values()))
        if room < 0 and name not in wanted:
            break
        fits[numbers[name]] = packed
    return fits


def _title(read: ReadFit) -> str:
    first, last = fitted_span(read)
    title = f"{read.name}, from {read.primer}: bases {first:.0f} to {last:.0f} were fitted"
    explained = wording.percent(read.explained)
    return f"{title}, {explained} explained" if explained else title


def _facts(attrs: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Settings, provenance and versions, as rows of a table."""
    for name, value in (attrs.get("settings", {}) | attrs.get("provenance", {})).items():
        if text := _as_text(value):
            yield name.replace("_", " "), text
    yield "versions", _as_text(attrs.get("versions", {}))


def _as_text(value: Any) -> str:
    if isinstance(value, Mapping):
        texts = {name: _as_text(inner) for name, inner in value.items()}
        return ", ".join(f"{name} {text}" for name, text in texts.items() if text)
    if isinstance(value, list):
        return ", ".join(map(_as_text, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value == EMBEDDED:
        return f"{EMBEDDED} (NCBI RefSeq 16S, as embedded in this release; bacteria only)"
    return "" if value is None else str(value)
