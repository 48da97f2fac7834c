"""Cells that a spreadsheet would run, and the apostrophe that keeps them text."""

import re
import unicodedata

_NUMBER = re.compile(r"[+-](\d+[.,]?\d*|\.\d+)([eE][+-]?\d+)?")
_WORDS = re.compile(r"[\w .-]*")
_CELL_ARITHMETIC = re.compile(r"[+-](?:[A-Za-z]{0,3}\d++[ .-]*+)+")


def is_formula(text: str) -> bool:
    # Spreadsheets skip leading spaces, and some take full-width signs for the plain ones.
    text = unicodedata.normalize("NFKC", text).strip()
    if text.startswith(("=", "@")):
        return True
    if not text.startswith(("+", "-")) or _NUMBER.fullmatch(text):
        return False
    return not _WORDS.fullmatch(text[1:]) or bool(_CELL_ARITHMETIC.fullmatch(text))


def guarded(text: str) -> str:
    """For a table that is read back. What looks guarded already gets one more apostrophe."""
    return f"'{text}" if is_formula(text.lstrip("'")) else text


def unguarded(cell: str) -> str:
    """The text that ``guarded`` was given."""
    return cell[1:] if cell.startswith("'") and is_formula(cell.lstrip("'")) else cell
