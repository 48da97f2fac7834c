"""The sheet's columns that mean something here. Each stays metadata too."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

from bcs_dask.sample_info import SampleInfo
from bcs_dask.textfiles.tables import heading_key

EXPECTED, TOTAL, REPLICATE_OF = "expected", "total", "replicate_of"

_MISSING = re.compile(r"(?i)|-|n/?a|n\.?d\.?|nan|none")
_NUMBER = re.compile(r"(?i)(\d[\d,.]*|\.\d+)(?:e([+-]?\d{1,2})|[x×*·]10\^([+-]?\d{1,2}))?")
_IN_THREES = re.compile(r"[1-9]\d{0,2}([,.])\d{3}(?:\1\d{3})*([,.]\d+)?")
_EITHER_WAY = re.compile(r"[1-9]\d{0,2},\d{3}")
_PART = re.compile(r"(.*\S)\s*=\s*(\d+(?:[.,]\d+)?(?:[eE][+-]?\d{1,2})?|\.\d+)\s*%?")


_heading_key = lru_cache(maxsize=256)(heading_key)  # A survey asks the same few of every sample.


def has_column(metadata: Mapping[str, str], column: str) -> bool:
    return _heading_key(column) in map(_heading_key, metadata)


def cell_of(metadata: Mapping[str, str], column: str) -> str:
    """Whatever the heading's case and spacing. A word for "no value" is an empty cell."""
    key = _heading_key(column)
    cells = (cell.strip() for name, cell in metadata.items() if _heading_key(name) == key)
    return next((cell for cell in cells if not _MISSING.fullmatch(cell)), "")


def composition_of(cell: str) -> dict[str, float]:
    """The shares in "Escherichia coli=1; strain7=2". Empty for any other text."""
    parts = [_PART.fullmatch(part.strip()) for part in re.split(r"[;\n]", cell) if part.strip()]
    amounts = {" ".join(p[1].split()): float(p[2].replace(",", ".")) for p in parts if p}
    if len(amounts) < len(parts) or any("=" in name for name in amounts):
        return {}
    return {name: amount / sum(amounts.values()) for name, amount in amounts.items() if amount}


def totals_of(cells: Sequence[str]) -> list[float]:
    """NaN for an empty cell. Raises ValueError, with the cell, if one is no plain number.

    Whether 1,200 is over a thousand is told by the column's other cells, or not at all.
    """
    parts = {cell: _NUMBER.fullmatch(re.sub(r"[\s']", "", cell)) for cell in cells if cell}
    if strange := [cell for cell, found in parts.items() if not found]:
        raise ValueError(strange[0])
    found = {cell: match for cell, match in parts.items() if match}
    marks = {_decimal_mark(match[1]) for match in found.values()} - {""}
    numbers = {}
    for cell, match in found.items():
        mark = _decimal_mark(match[1]) or ("".join(marks) if "," in match[1] else ".")
        if len(mark) != 1:
            raise ValueError(cell)
        digits = match[1].replace(",."[mark == ","], "").replace(mark, ".")
        try:
            numbers[cell] = float(f"{digits}e{match[2] or match[3] or 0}")
        except ValueError:
            raise ValueError(cell) from None
    return [numbers.get(cell, math.nan) for cell in cells]


def _decimal_mark(digits: str) -> str:
    """Empty if the digits have none, or do not show which it is."""
    if digits.isdecimal() or _EITHER_WAY.fullmatch(digits):
        return ""
    grouped = _IN_THREES.fullmatch(digits)
    if grouped and len(re.findall("[,.]", digits)) > 1:
        return ",."[grouped[1] == ","]
    return "," if "," in digits else "."


def totals(samples: Sequence[SampleInfo]) -> dict[str, float]:
    """By sample. Empty if the column holds anything but numbers."""
    try:
        numbers = totals_of([cell_of(sample.metadata, TOTAL) for sample in samples])
    except ValueError:
        return {}
    return {s.name: n for s, n in zip(samples, numbers, strict=True) if not math.isnan(n)}


def mocks(samples: Sequence[SampleInfo]) -> dict[str, dict[str, float]]:
    """The composition of each sample that has one. A blank is no mock."""
    cells = ((s.name, cell_of(s.metadata, EXPECTED)) for s in samples if not s.control)
    return {name: shares for name, cell in cells if cell and (shares := composition_of(cell))}


def notes_on_columns(samples: Sequence[SampleInfo], wants_cells: bool) -> Iterator[str]:
    """Says why a column of one of these names has no effect."""
    cells = (cell_of(sample.metadata, EXPECTED) for sample in samples)
    if strange := [cell for cell in cells if cell and not composition_of(cell)]:
        yield (
            f"The sheet's column {EXPECTED} is only metadata for {len(strange):,} sample(s): "
            f"{strange[0]!r} is no composition. For a mock, write 'Escherichia coli=1; strain7=2'."
        )
    try:
        totals_of([cell_of(sample.metadata, TOTAL) for sample in samples])
    except ValueError as error:
        yield (
            f"The sheet's column {TOTAL} is only metadata: {str(error)!r} is not plainly a number. "
            "For absolute amounts, write numbers such as 1200 or 1.2e8, without a unit."
        )
    if not wants_cells and totals(samples):
        yield f"The sheet has a column {TOTAL}. With --cells, it gives each member's amount."
    names = {cell_of(sample.metadata, REPLICATE_OF) for sample in samples} - {""}
    if names and not replicates(samples):
        yield (
            f"The sheet's column {REPLICATE_OF} is only metadata, as it joins no two samples. "
            "Give replicates one name there."
        )


def replicates(samples: Sequence[SampleInfo]) -> dict[str, list[int]]:
    """The places of the samples under each name. A sample that bears that name is one of them."""
    names = [cell_of(sample.metadata, REPLICATE_OF) for sample in samples]
    sets: dict[str, list[int]] = {name: [] for name in names if name}
    for place, (name, sample) in enumerate(zip(names, samples, strict=True)):
        sets.get(name or sample.name, []).append(place)
    return {name: places for name, places in sets.items() if len(places) > 1}
