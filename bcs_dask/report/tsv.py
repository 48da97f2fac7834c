"""Tables as tab-separated text that no name can break and no spreadsheet will run."""

import re

import pandas as pd

from bcs_dask.textfiles.formulas import is_formula

# Control characters and Unicode's line separators: some reader ends a cell or a row at each.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]")
_LONGEST_WHOLE = 1e15


def number_text(number: float) -> str:
    """Six digits, but a count in full."""
    whole = float(number).is_integer() and abs(number) < _LONGEST_WHOLE
    return f"{number:.0f}" if whole else f"{number:.6g}"


def one_line(text: str) -> str:
    r"""Spell out tabs, line ends and other control characters, as ``\t``, ``\n`` or ``\x1b``."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def defuse(text: str) -> str:
    """``text`` on one line, behind an apostrophe if a spreadsheet would run it."""
    if text[:1].isalnum() and text.isascii() and text.isprintable():  # nearly every cell
        return text
    return ("'" if is_formula(text) else "") + one_line(text)


def to_tsv(table: pd.DataFrame) -> str:
    """The table without its index. A missing value is an empty cell."""
    cells = table.map(lambda cell: defuse(cell) if isinstance(cell, str) else cell)
    return cells.to_csv(
        sep="\t",
        index=False,
        header=[defuse(name) for name in table.columns],
        float_format=number_text,
        lineterminator="\n",
    )
