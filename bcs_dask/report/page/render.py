"""report.html: one file that needs no network."""

import base64
import os
import posixpath
import zlib
from collections.abc import Iterator, Mapping, Sequence
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import pandas as pd
import xarray as xr

from bcs_dask.embedded import EMBEDDED
from bcs_dask.report import answers, origin, wording
from bcs_dask.report.composition import members_table
from bcs_dask.report.controls import control_lines
from bcs_dask.report.lookups import Lookups
from bcs_dask.report.page.evidence import packed_evidence
from bcs_dask.report.page.overview import overview_data, sheet_columns, with_evidence
from bcs_dask.report.page.packing import compress
from bcs_dask.report.shares import Shares
from bcs_dask.report.study.new_species import Finding, new_species, sentence
from bcs_dask.report.study.views import study_data
from bcs_dask.report.tables import OWN_FASTA, OWN_FASTQ, further_files, table_files
from bcs_dask.report.tsv import to_tsv
from bcs_dask.results.folder import Folder
from bcs_dask.results.reading import abundance_table, has_cells, samples_table

_MOST_BYTES = 14_500_000  # fits are added while the page stays small enough to mail
_MOST_SAMPLES = 12_000  # a browser takes seconds to open more
_MOST_FITS = 384  # the largest plate
_MOST_SEQUENCE_BYTES = 2_000_000  # of a file of own sequences, which would crowd out the fits
_TEMPLATE_BYTES = 180_000  # generous, for what is neither data nor Plotly


class Page(NamedTuple):
    html: bytes
    files: dict[str, bytes]  # of the whole batch: those that come of the study


def render_page(
    ds: xr.Dataset,
    out: str | Path,
    lookups: Lookups,
    wanted: Sequence[str] = (),
    tables: Mapping[str, bytes] | None = None,
    shares: Shares | None = None,
) -> Page:
    """The page for the results in ``out``. The samples in ``wanted`` always have their traces."""
    assets = files(__package__) / "assets"
    environment = jinja2.Environment(autoescape=True, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    as_json = environment.compile_expression("value | tojson")
    shares = shares or Shares.chosen(has_cells(ds), (), None)
    stored, controls, ds = ds, control_lines(ds), shares.of(ds)
    samples = samples_table(ds)
    answer, counts = (
        answers.batch_answer(samples, abundance_table(ds)),
        wording.count_verdicts(samples),
    )
    doubtful_mixtures = wording.count_doubtful_mixtures(samples)
    cautions, saved = [*wording.cautions(ds.attrs), *ds.attrs.get("differences", ())], {}
    cautions += filter(None, [shares.remark(ds)])
    members = members_table(ds)
    study, more_files = study_data(ds, samples, members, sheet_columns(ds, samples), lookups)
    if findings := new_species(ds, samples, members, lookups.type_strains):
        more_files["new-species.tsv"] = to_tsv(pd.DataFrame(findings)).encode()
    if len(samples) > _MOST_SAMPLES:
        ds = ds.isel(sample=sorted(_by_need(samples, wanted).index[:_MOST_SAMPLES]))
        samples, members = samples_table(ds), members_table(ds)
        study, _ = study_data(ds, samples, members, sheet_columns(ds, samples), lookups)
        cautions.append(
            f"This page lists only {_MOST_SAMPLES:,} samples, those with a warning before others, "
            "and compares only those. The tables beside it have all."
        )
    else:
        saved = dict(tables or table_files(stored)) | further_files(stored)
    for name in (OWN_FASTA, OWN_FASTQ):
        if len(saved.get(name, b"")) > _MOST_SEQUENCE_BYTES:
            del saved[name]
    saved = {name: content for name, content in (saved | more_files).items() if content}
    more: dict[str, Any] = {
        "folder": str(out),
        "onWindows": os.name == "nt",
        "study": study,
        "newSpecies": _new_species(findings, samples),
        "files": list(saved),
        # What the reader had chosen is kept over a reload, but not for other results.
        "stamp": zlib.crc32(ascii([*samples["sample"], *members["label"]]).encode()),
    }
    more["showsCells"] = shares.cells
    data: Any = as_json(value=overview_data(ds, samples, members, lookups.advise) | more)
    packed = {name: compress(content) for name, content in saved.items()}
    plotly = (files("plotly") / "package_data" / "plotly.min.js").read_bytes()
    room = _MOST_BYTES - _TEMPLATE_BYTES - len(data) - len(plotly) - sum(map(len, packed.values()))
    template = environment.from_string((assets / "report.html.j2").read_text("utf-8"))
    parts = template.generate(
        title=posixpath.basename(Folder(out).root),
        date=origin.date_of(ds, out),
        origin=origin.sentence(ds, out),
        warned={"mixed": doubtful_mixtures},
        answer=answer,
        counts=counts,
        meanings=wording.VERDICTS,
        cautions=cautions,
        controls=controls,
        shows_cells=shares.cells,
        facts=list(_facts(ds.attrs)),
        style=(assets / "report.css").read_text("utf-8"),
        modules=_modules(assets),
        data=data,
        packed={"files": packed, "evidence": _packed_evidence(ds, samples, wanted, room, lookups)},
        plotly=plotly.decode(),
    )
    return Page(b"".join(part.encode(errors="backslashreplace") for part in parts), more_files)


def _modules(assets: Traversable) -> dict[str, str]:
    """An import map that holds each script, since the page is one file.

    A script that has no address cannot import from ./, so each goes by bcs/ and its name.
    """
    scripts = sorted((s for s in assets.iterdir() if s.name.endswith(".js")), key=str)
    sources = {s.name: s.read_bytes().replace(b' from "./', b' from "bcs/') for s in scripts}
    return {
        f"bcs/{name}": f"data:text/javascript;base64,{base64.b64encode(source).decode()}"
        for name, source in sources.items()
    }


def _new_species(findings: list[Finding], samples: pd.DataFrame) -> list[tuple[int, str, str]]:
    numbers = {name: number for number, name in enumerate(samples["sample"])}
    return [(numbers[f.sample], f.verdict, sentence(f)) for f in findings if f.sample in numbers]


def _by_need(samples: pd.DataFrame, wanted: Sequence[str]) -> pd.DataFrame:
    """The wanted samples, then those with a warning, the other solved ones, and failed ones."""
    need = samples["status"].map({"warning": 1, "ok": 2, "failed": 3})
    return samples.loc[
        need.mask(samples["sample"].isin(wanted), 0).sort_values(kind="stable").index
    ]


def _packed_evidence(
    ds: xr.Dataset, samples: pd.DataFrame, wanted: Sequence[str], room: int, lookups: Lookups
) -> dict[int, dict[str, str]]:
    """By sample number, while there is room."""
    others = _by_need(samples[samples["sample"].isin(with_evidence(ds))], ())
    numbers = {name: number for number, name in enumerate(samples["sample"])}
    evidence = {}
    names = list(dict.fromkeys([*wanted, *others["sample"].head(_MOST_FITS)]))
    for name, packed in zip(names, packed_evidence(ds, names, lookups.records), strict=True):
        room -= sum(map(len, packed.values()))
        if room < 0 and name not in wanted:
            break
        evidence[numbers[name]] = packed
    return evidence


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
        return f"{EMBEDDED} (NCBI RefSeq, as embedded in this release)"
    return "" if value is None else str(value)
