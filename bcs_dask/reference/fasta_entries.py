"""The headers and sequences of a FASTA file, read piece by piece."""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from bcs_dask.errors import BcsError
from bcs_dask.textfiles.content import open_content
from bcs_dask.textfiles.limits import (
    MAX_REFERENCE_BASES,
    MAX_REFERENCE_CHARACTERS,
    MAX_REFERENCES,
    MEGABYTE,
    usable_memory,
)
from bcs_dask.textfiles.streams import explained, peek
from bcs_dask.textfiles.text import decode_code_page, plain_spaces, unicode_encoding

_IUPAC = b"ACGTRYSWKMBDHVN"
_TO_DNA = bytes.maketrans(_IUPAC.lower() + b"UuXx?", _IUPAC + b"TTNNN")
_IN_OWN_CASE = bytes.maketrans(b"UuXx?", b"TtNnN")
_NOT_SEQUENCE = b"-.~ \t\n\x0b\x0c\x1a0123456789"  # gaps, layout, and GenBank's numbering
_MAX_TITLE = 2000  # characters kept; only lists of merged accessions are longer
# Files that were joined end to end may have a byte-order mark before a header.
_HEADER = re.compile("\n[ \t\ufeff]*>")
_COMMENT = re.compile(r"^[;#].*", re.MULTILINE)
# The least memory that a dictionary's build takes, in bytes, on the side that reads the file.
_FOR_EACH_RECORD, _FOR_EACH_BASE = 600, 2
_TOO_MANY = "Use the database's non-redundant set."
_TOO_LONG = "Cut the gene out of it: a reference holds genes, not genomes."


def read_entries(source: str | Path, *, keep_case: bool = False) -> list[tuple[str, str]]:
    """Each record's header, and its sequence as IUPAC DNA without gaps, by default in capitals."""
    titles, sequences = [], []
    with explained(source), open_content(source, "FASTA") as stream, _as_text(stream) as text:
        _check_size(text)
        for piece in _pieces(text):
            title, _, lines = piece.partition("\n")
            titles.append(title[:_MAX_TITLE])
            sequences.append(_sequence(titles[-1], lines, _IN_OWN_CASE if keep_case else _TO_DNA))
        if not any(sequences):
            raise BcsError("it holds no sequences. Check that it is the FASTA file you meant.")
    return list(zip(_decoded(titles, source), sequences, strict=True))


def _as_text(stream: IO[bytes]) -> io.TextIOWrapper:
    return io.TextIOWrapper(stream, unicode_encoding(peek(stream, 200)), errors="surrogateescape")


def _check_size(text: io.TextIOWrapper) -> None:
    """Go through the file once without keeping it, so that a refusal is quick and small."""
    records = characters = 0
    memory, last = usable_memory(), "\n"
    while block := text.read(2 * MAX_REFERENCE_CHARACTERS):
        if ">" not in block:
            break  # Reading will say what is wrong with a record of this length.
        block, last = last + block, block[-1]
        indented = any(space + ">" in block for space in " \t\ufeff" if space in block)
        records += len(_HEADER.findall(block)) if indented else block.count("\n>")
        characters += len(block) - block.count("-") - block.count(".")
        if records > MAX_REFERENCES:
            raise BcsError(f"it has more than the limit of {MAX_REFERENCES:,} records. {_TOO_MANY}")
        if _FOR_EACH_BASE * characters > memory:
            break
    if _FOR_EACH_RECORD * records + _FOR_EACH_BASE * characters > memory:
        raise BcsError(
            f"it needs more than the {memory // MEGABYTE:,} MB of memory that this process may "
            f"use, for {records:,} records or more. {_TOO_MANY}"
        )
    text.seek(0)


def _pieces(text: io.TextIOWrapper) -> Iterator[str]:
    """The text of each record, after its ``>``."""
    pending = _COMMENT.sub("", text.read(MAX_REFERENCE_CHARACTERS)).lstrip("\ufeff \t\n")
    if not pending:
        return
    if not pending.startswith(">"):
        raise BcsError(
            f"this is not FASTA: it begins with {pending[:20]!a} and not with a '>' header. "
            "Export the sequences as FASTA."
        )
    pending = pending[1:]
    while True:
        block = text.read(MAX_REFERENCE_CHARACTERS)
        *complete, pending = _HEADER.split(pending + block)
        yield from complete
        if len(pending) > MAX_REFERENCE_CHARACTERS:
            raise BcsError(
                f"the record {pending[:60].splitlines()[0]!r} is longer than the limit of "
                f"{MAX_REFERENCE_BASES:,} bases. {_TOO_LONG}"
            )
        if not block:
            yield pending
            return


def _sequence(title: str, lines: str, spelling: bytes) -> str:
    if ";" in lines or "#" in lines or not lines.isascii():
        lines = plain_spaces(_COMMENT.sub("", lines))
    sequence = lines.encode(errors="surrogateescape").translate(spelling, _NOT_SEQUENCE)
    if strays := sequence.translate(None, _IUPAC + _IUPAC.lower()):
        stray = strays.decode(errors="replace")[0]
        remedy = (
            "Start each header on a new line." if ">" in lines else "Give DNA or RNA, not protein."
        )
        raise BcsError(f"the record {title[:60]!r} has {stray!r}, which is not a base. {remedy}")
    if len(sequence) > MAX_REFERENCE_BASES:
        raise BcsError(
            f"the record {title[:60]!r} is longer than the limit of {MAX_REFERENCE_BASES:,} "
            f"bases. {_TOO_LONG}"
        )
    return sequence.decode()


def _decoded(titles: list[str], source: str | Path) -> list[str]:
    """Headers with bytes that were not UTF-8 are read again, in a code page."""
    joined = "\n".join(titles)
    if re.search("[\udc80-\udcff]", joined):
        joined = decode_code_page(joined.encode(errors="surrogateescape"), source)
    return [title.strip() for title in plain_spaces(joined).split("\n")]
