"""What can be saved from a finished run."""

import shutil
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import bcs_dask
from bcs_dask.errors import BcsError
from bcs_dask.web.options import left_out
from bcs_dask.web.runs import REPORT, SHEET, STORE, Run

FILES = {
    REPORT: "The report, to mail or print",
    "abundance.tsv": "Organisms in each sample",
    "samples.tsv": "Samples",
    "variants.tsv": "Variants",
    "variants.fasta": "The variants' sequences",
    "sequences.fasta": "Each sample's own sequences",
    "sequences.fastq": "The same, with qualities",
    "picks.tsv": "Isolates to pick",
    "new-species.tsv": "Isolates that may be new species",
    "diversity.tsv": "Diversity",
    "variants.nwk": "The variants' tree",
    "changed-variants.tsv": "Variant ids that changed",
    "run.json": "Versions, settings and reference",
    SHEET: "The sample sheet",
}
# Each format's label, and how its file's name ends.
EXPORTS = {
    "xlsx": ("Excel", ".xlsx"),
    "qiime2": ("QIIME 2", "-qiime2.zip"),
    "phyloseq": ("phyloseq", "-phyloseq.zip"),
    "biom": ("BIOM", ".biom"),
    "krona": ("Krona", "-krona.txt"),
    "cami": ("CAMI", ".profile"),
    "newick": ("Tree (Newick)", ".nwk"),
    "long": ("One table for R", "-long.tsv"),
    "genbank": ("GenBank", "-genbank.zip"),
}


def files_of(run: Run) -> dict[str, str]:
    return {name: label for name, label in FILES.items() if (run.folder / name).is_file()}


def exported(run: Run, format: str, rank: str, scratch: Path) -> Path:
    file = scratch / f"{run.folder.name}{EXPORTS[format][1]}"
    out = scratch / format if file.suffix == ".zip" else file
    try:
        state = run.state()
        shares = {"without": left_out(state), "cells": state.options.get("cells", False)}
        bcs_dask.export(run.folder, out, format=format, rank=rank, **shares)
    except BcsError:
        if not (out / "left-out.tsv").exists():  # which says why nothing is fit for GenBank
            raise
    if out.is_dir():
        shutil.make_archive(str(file.with_suffix("")), "zip", out)
    return file


def records(run: Run, scratch: Path) -> Path:
    bcs_dask.write_report(run.folder, without=left_out(run.state()), records=True)
    archive = scratch / f"{run.folder.name}-records"
    return Path(shutil.make_archive(str(archive), "zip", run.folder / "records"))


def everything(run: Run, scratch: Path) -> Path:
    """The output folder as ``bcs run`` writes it."""
    file = scratch / f"{run.folder.name}.zip"
    paths = [*(run.folder / name for name in files_of(run)), *(run.folder / STORE).rglob("*")]
    with ZipFile(file, "w", ZIP_DEFLATED, strict_timestamps=False) as archive:
        for path in paths:
            archive.write(path, path.relative_to(run.folder.parent))
    return file
