"""``bcs export``."""

import logging
import posixpath
from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from bcs_dask.errors import BcsError, UsageError
from bcs_dask.report.composition import VARIANT, Results, as_dataset
from bcs_dask.report.exports import genbank
from bcs_dask.report.exports.biom import biom_file
from bcs_dask.report.exports.cami import cami_file
from bcs_dask.report.exports.krona import krona_file
from bcs_dask.report.exports.long import long_file
from bcs_dask.report.exports.phyloseq import phyloseq_files
from bcs_dask.report.exports.profile import make_profile
from bcs_dask.report.exports.qiime2 import qiime2_files
from bcs_dask.report.exports.sequences import newick_file
from bcs_dask.report.exports.xlsx import xlsx_file
from bcs_dask.report.shares import Shares, without_left_out
from bcs_dask.results.folder import Folder
from bcs_dask.results.output_names import make_room

logger = logging.getLogger(__name__)

_FILES = {"biom": biom_file, "krona": krona_file, "cami": cami_file, "newick": newick_file}
_FOLDERS = {"qiime2": qiime2_files, "phyloseq": phyloseq_files}
_FORMATS = (*_FILES, *_FOLDERS, "xlsx", "long", "genbank")


def export(
    results: Results,
    out: str | Path,
    *,
    format: str,
    rank: str = "species",
    cells: bool = False,
    copy_numbers: str | Path | None = None,
    without: str | Sequence[str] = (),
) -> list[str]:
    """Write the fractions for another program, and return the paths written.

    Counts of reads take the place of fractions if every member has one. Samples without members are
    only in xlsx. Whatever the rank, newick is the tree of the variants, long has a row for each
    member, and genbank has the pure samples' own sequences, with the reasons for what it leaves
    out.

    Parameters
    ----------
    results
        What `run` returned, or its output folder.
    out, format
        A file for biom, krona, cami, newick, xlsx and long, and a folder for qiime2, phyloseq and
        genbank.
    rank
        One of domain, phylum, class, order, family, genus, species and variant.
    cells, copy_numbers
        Write shares of cells, by the run's own table of gene copies or by this one.
    without
        "host", "blanks" or both. Those members go, the rest are scaled to sum to one, and each
        sample's ``left_out`` says how much went.

    Examples
    --------
    >>> export("results", "plate.biom", format="biom")  # doctest: +SKIP
    """
    if format not in _FORMATS:
        raise UsageError(f"{format!r} is not a format. Choose one of: {', '.join(_FORMATS)}.")
    if format == "genbank":
        return _write_for_genbank(as_dataset(results), Folder(out))
    shares = Shares.chosen(cells, without, copy_numbers)
    ds = without_left_out(shares.of(as_dataset(results)))
    if remark := shares.remark(ds):
        logger.warning(remark)
    if format == "xlsx":
        return [_write_file(Folder(out), xlsx_file(ds, rank))]
    if format == "long":
        return [_write_file(Folder(out), long_file(ds))]
    profile = make_profile(ds, VARIANT if format == "newick" else rank)
    if profile.samples.empty:
        raise BcsError(
            "Every sample failed, is blank or was left out, so there is nothing to export. "
            "See samples.tsv."
        )
    if format in _FILES:
        return [_write_file(Folder(out), _FILES[format](profile))]
    return _write_folder(Folder(out), _FOLDERS[format](profile))


def _write_for_genbank(ds: xr.Dataset, folder: Folder) -> list[str]:
    from bcs_dask.batch.identify.screening import embedded_screen  # slow, and only needed here

    files = genbank.genbank_files(ds, embedded_screen())
    paths = _write_folder(folder, files)
    # What an earlier export left there must not be deposited for this one's.
    folder.remove(set(folder.names()).intersection(genbank.NAMES) - files.keys())
    if len(files) == 1:
        raise BcsError(f"No sequence is fit to deposit. {paths[0]} says why.")
    return paths


def _write_file(target: Folder, content: bytes) -> str:
    if target.fs.isdir(target.root) or target.location.endswith("/"):
        raise UsageError(f"{target.location} is a folder. Give --out the name of a file.")
    parent, name = posixpath.split(target.root)
    Folder(target.fs.unstrip_protocol(parent)).write({name: content})
    return target.location


def _write_folder(folder: Folder, files: dict[str, bytes]) -> list[str]:
    if folder.fs.isfile(folder.root):
        raise UsageError(f"{folder.location} is a file. Give --out a folder for this format.")
    for old, new in make_room(folder, files).items():
        logger.warning(f"The export needs the name {old}, so the run's own file is now {new}.")
    folder.write(files)
    return [(folder / name).location for name in files]
