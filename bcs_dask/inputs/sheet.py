"""Sample sheets: which file belongs to which sample."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from bcs_dask.errors import UsageError
from bcs_dask.inputs.fastq_files import is_fastq
from bcs_dask.inputs.stored import TraceFile
from bcs_dask.textfiles import read_table

COLUMNS = ("file", "sample", "primer", "locus", "members", "control")
_TABLES_TRIED = 8
_MATE = "mate file"  # a row may name both mates
_DIRECTIONS = {"forward", "reverse"}  # in QIIME 2's older manifests, where each has a row

_ALIASES = {
    **dict.fromkeys(("file name", "files", "trace", "trace file"), "file"),
    # QIIME 2's manifests, and the sheets of nf-core/ampliseq
    **dict.fromkeys(("absolute filepath", "forward absolute filepath"), "file"),
    **dict.fromkeys(("fastq 1", "forward reads"), "file"),
    **dict.fromkeys(("reverse absolute filepath", "fastq 2", "reverse reads"), _MATE),
    **dict.fromkeys(("sample name", "sample id", "samples", "id"), "sample"),
    **dict.fromkeys(("primers", "primer name"), "primer"),
    "member": "members",
    "controls": "control",
}
# Spreadsheets write TRUE and FALSE in their user's language. Only a blank counts as a control:
# the taxa of a positive control are no contaminants.
_BLANK = re.compile(
    r"(?i)yes|y|true|t|1(\.0)?|x|blank|ntc|control|neg(ative)?([ _-]control)?|wahr|ja|vrai|oui"
)
_NOT_BLANK = re.compile(
    r"(?i)|no|n|false|f|0(\.0)?|-|n/?a|sample|pos(itive)?([ _-]control)?|falsch|nein|faux|non"
)
_PLAIN_COMMENT = re.compile(r"#(\s|#|q2:|$)")
_ABSENT_FILE = re.compile(r"(?i)[^#].*\.(ab1|abi|scf|ztr|fastq|fq)(\.\w+)?")


@dataclass(frozen=True)
class Assignment:
    """What a sheet's row, or a pattern, says of one file."""

    where: str  # the row or the file, for messages
    file: str
    sample: str
    primer: str = ""
    locus: str = ""
    members: tuple[str, ...] = ()
    control: bool = False
    metadata: dict[str, str] = field(default_factory=dict)


def sheets_among(tables: Sequence[TraceFile], files: Sequence[TraceFile]) -> list[str]:
    """The names of those that can be read as a sample sheet. A table for each trace is none."""
    stems = {file.stem for file in files}
    tried = [table for table in tables if table.is_local and table.stem not in stems]
    tried.sort(key=lambda table: (table.name.lower().endswith(".txt"), len(table.parts)))
    return [table.name for table in tried[:_TABLES_TRIED] if _is_sheet(table.name)]


def _is_sheet(path: str) -> bool:
    try:
        rows = read_sheet(path, lambda name: False)
    except UsageError:
        return False
    # With these two columns it is the samples.tsv of an earlier run.
    return bool(rows) and not {"status", "call"} <= rows[0].metadata.keys()


def read_sheet(path: str | Path, is_present: Callable[[str], bool]) -> list[Assignment]:
    """``is_present`` says whether a cell of the file column names one of the batch's files."""

    def is_comment(cells: dict[str, str]) -> bool:
        """Of a line that begins with #, as the row of a sample called #12 does."""
        if _PLAIN_COMMENT.match(next(iter(cells.values()))):
            return True
        file = cells["file"]
        return not (is_present(file) or (_ABSENT_FILE.fullmatch(file) and cells["sample"]))

    table = read_table(
        path,
        required=COLUMNS[:2],
        optional=(*COLUMNS[2:], _MATE),
        aliases=_ALIASES,
        is_comment=is_comment,
    )
    rows = []
    for line, cells in table.to_dict("index").items():
        file, sample, primer, locus, members, control = (cells.pop(name, "") for name in COLUMNS)
        mate = cells.pop(_MATE, "")
        if cells.get("direction") in _DIRECTIONS and is_fastq(file):
            del cells["direction"]
        if not (file or sample) or sample.startswith("#q2:"):  # its column may have been moved
            continue
        where = f"{path}, line {line}"
        if not (_BLANK.fullmatch(control) or _NOT_BLANK.fullmatch(control)):
            raise UsageError(
                f"{where}: the control column says {control!r}. "
                "Write yes for a blank, and no or nothing for any other sample."
            )
        names = tuple(name.strip() for name in re.split(r"[|;,\n]", members) if name.strip())
        is_blank = bool(_BLANK.fullmatch(control))
        for each in (file, mate)[: 1 + bool(mate)]:
            rows.append(Assignment(where, each, sample, primer, locus, names, is_blank, cells))
    return rows
