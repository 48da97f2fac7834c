"""Sample sheets: which file belongs to which sample."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from bcs_dask.errors import UsageError
from bcs_dask.textfiles import read_table

COLUMNS = ("file", "sample", "primer", "locus", "members", "control")

_ALIASES = {
    **dict.fromkeys(("file name", "files", "trace", "trace file"), "file"),
    **dict.fromkeys(("sample name", "sample id", "samples"), "sample"),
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


def read_sheet(path: str | Path) -> list[Assignment]:
    table = read_table(path, required=COLUMNS[:2], optional=COLUMNS[2:], aliases=_ALIASES)
    rows = []
    for line, cells in table.to_dict("index").items():
        file, sample, primer, locus, members, control = (cells.pop(name, "") for name in COLUMNS)
        if not (file or sample):
            continue
        where = f"{path}, line {line}"
        if not (_BLANK.fullmatch(control) or _NOT_BLANK.fullmatch(control)):
            raise UsageError(
                f"{where}: the control column says {control!r}. "
                "Write yes for a blank, and no or nothing for any other sample."
            )
        names = tuple(name.strip() for name in re.split(r"[|;,\n]", members) if name.strip())
        is_blank = bool(_BLANK.fullmatch(control))
        rows.append(Assignment(where, file, sample, primer, locus, names, is_blank, cells))
    if not rows:
        raise UsageError(f"{path}: there is nothing below the header. Add a row for each file.")
    return rows
