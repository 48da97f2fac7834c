"""The FASTA and the table of source modifiers for NCBI's submission of rRNA and ITS."""

import logging
import re
import textwrap
import unicodedata
from collections.abc import Sequence
from itertools import count

import pandas as pd
import xarray as xr

from bcs_dask.amounts.columns import cell_of
from bcs_dask.errors import BcsError
from bcs_dask.outcome import Member
from bcs_dask.report.exports.deposits import Deposit, Refusal, Screen, deposits
from bcs_dask.report.study.timeline import date_readings
from bcs_dask.report.tsv import to_tsv
from bcs_dask.report.wording import counted, listed
from bcs_dask.taxonomy.lineage import DOMAIN, is_prokaryote, split_lineage

logger = logging.getLogger(__name__)

LEFT_OUT = "left-out.tsv"
_FASTA, _MODIFIERS = "genbank.fasta", "source-modifiers.tsv"
_ITS = "its-"  # before the names of a second submission, as one takes a single gene
NAMES = (LEFT_OUT, _FASTA, _MODIFIERS, _ITS + _FASTA, _ITS + _MODIFIERS)
_LONGEST_ID, _LINE = 25, 70
_DATE, _PLACE = "Collection_date", "geo_loc_name"  # NCBI requires these two
# Each modifier that a sheet may give, with the other headings that stand for it.
_FROM_SHEET = {
    "Organism": (),
    "Strain": (),
    _DATE: ("date collected", "sampling date", "date"),
    _PLACE: ("country",),
    "Isolation_source": ("source",),
    **dict.fromkeys(("Isolate", "Host", "Lat_Lon", "Altitude", "Collected_by"), ()),
    **dict.fromkeys(("Culture_collection", "Specimen_voucher", "Tissue_type", "Note"), ()),
}
_NCBI_DATE = re.compile(r"\d{4}(-\d\d){0,2}|(\d\d-)?[A-Z][a-z]{2}-\d{4}|(missing|not )[a-z :-]*")
_UNNAMED = {"Bacteria": "bacterium", "Archaea": "archaeon", "Fungi": "fungal sp."}
_PLAIN = str.maketrans({"ß": "ss", "ø": "o", "Ø": "O", "æ": "ae", "ł": "l", "–": "-", "’": "'"})


def genbank_files(ds: xr.Dataset, screen: Screen) -> dict[str, bytes]:
    """``LEFT_OUT`` is always among them, and alone if nothing can be deposited."""
    if ds.attrs["format_version"] < 3:
        raise BcsError(
            "These results are of an earlier release, whose tables do not hold each sample's own "
            "sequence. Run their command again, and then export."
        )
    found = list(deposits(ds, screen))
    fit = [each for each in found if isinstance(each, Deposit)]
    refused = [each for each in found if isinstance(each, Refusal)]
    files = {LEFT_OUT: to_tsv(pd.DataFrame(refused, columns=Refusal._fields)).encode()}
    if not fit:
        return files
    logger.warning(f"{counted(len(fit), 'sequence')} can be deposited.")
    if refused:
        logger.warning(f"{LEFT_OUT} says why {counted(len(refused), 'sample')} cannot.")
    if parts := [each.sample.name for each in fit if each.is_part]:
        logger.warning(
            f"The reads of {counted(len(parts), 'sample')}, such as {parts[0]}, do not overlap. "
            "NCBI takes no gap, so only the longest stretch is written."
        )
    table = _modifiers(fit)
    is_its = pd.Series([not is_prokaryote(each.member.lineage) for each in fit])
    for its, rows in table.groupby(is_its):
        prefix = _ITS * bool(its and not is_its.all())
        files[prefix + _MODIFIERS] = to_tsv(rows).encode()
        files[prefix + _FASTA] = "".join(
            f">{key}\n{textwrap.fill(fit[row].letters, _LINE)}\n"
            for row, key in rows["Sequence_ID"].items()
        ).encode()
    return files


def _modifiers(fit: Sequence[Deposit]) -> pd.DataFrame:
    ids = _ids([each.sample.name for each in fit])
    columns = {"Sequence_ID": ids}
    for modifier, others in _FROM_SHEET.items():
        cells = ((cell_of(d.sample.metadata, name) for name in (modifier, *others)) for d in fit)
        columns[modifier] = [_ascii(next(filter(None, own), "")) for own in cells]
    for row, each in enumerate(fit):
        columns["Organism"][row] = columns["Organism"][row] or _organism(each.member)
        is_plain = _ascii(each.sample.name) == each.sample.name
        columns["Strain"][row] = columns["Strain"][row] or (
            each.sample.name if is_plain else ids[row]
        )
    columns[_DATE] = _dates(columns[_DATE])
    if lacking := [name for name in (_DATE, _PLACE) if not all(columns[name])]:
        logger.warning(
            f"NCBI requires {listed(lacking)} for each sequence. Fill the empty cells of "
            f"{_MODIFIERS}, or give the sample sheet such columns."
        )
    return pd.DataFrame({name: own for name, own in columns.items() if any(own) or name in lacking})


def _ids(names: Sequence[str]) -> list[str]:
    """A name that is too long keeps its start and its end, as either may tell it from others."""
    ids: dict[str, str] = {}
    for name in names:
        stem = re.sub(r"[^A-Za-z0-9_.-]+", "_", _ascii(name)).lstrip("_.-") or "sequence"
        if len(stem) > _LONGEST_ID:
            stem = f"{stem[: _LONGEST_ID // 2]}.{stem[-(_LONGEST_ID // 2) :]}"
        key, numbers = stem, count(2)
        while key.lower() in ids:
            ending = f"_{next(numbers)}"
            key = stem[: _LONGEST_ID - len(ending)] + ending
        ids[key.lower()] = key
    return list(ids.values())


def _organism(member: Member) -> str:
    """The deepest name that holds, in NCBI's form."""
    if member.rank in ("species", "genus"):
        return member.name
    domain = split_lineage(member.lineage)[DOMAIN]
    unnamed = _UNNAMED.get(domain, _UNNAMED["Bacteria"])
    if member.rank in ("", "domain"):
        return unnamed
    return f"{member.name} {'sp.' if domain == 'Fungi' else unnamed}"


def _dates(cells: Sequence[str]) -> list[str]:
    """As year-month-day, unless the column leaves open which is the day and which the month."""
    others = {cell for cell in cells if cell and not _NCBI_DATE.fullmatch(cell)}
    readings = date_readings(others)
    days = {cell: {f"{reading[cell]:%Y-%m-%d}" for reading in readings} for cell in others}
    if unclear := sorted(cell for cell in others if len(days[cell]) != 1):
        logger.warning(f"In {_MODIFIERS}, write dates such as {unclear[0]!r} as 2025-03-31.")
    return [min(days[cell]) if len(days.get(cell, ())) == 1 else cell for cell in cells]


def _ascii(text: str) -> str:
    """NCBI takes no other letters. Accents go, and what has no plain form becomes a ?."""
    letters = unicodedata.normalize("NFKD", " ".join(text.split()).translate(_PLAIN))
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return plain.encode("ascii", "replace").decode()
