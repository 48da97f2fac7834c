"""Group trace files into samples: by a sheet, by a pattern, or one sample for each file."""

import csv
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import fsspec

from bcs_dask.errors import UsageError
from bcs_dask.inputs.arriving import has_unfinished_name
from bcs_dask.inputs.fastq_files import is_fastq, name_samples, pair_up
from bcs_dask.inputs.matching import FileIndex, match_files
from bcs_dask.inputs.pairs import Pair, find_pairs, is_forward
from bcs_dask.inputs.sheet import COLUMNS, Assignment, read_sheet, sheets_among
from bcs_dask.inputs.stored import TraceFile, path_parts
from bcs_dask.inputs.trace_files import find_files
from bcs_dask.reference.primers import resolve_primer
from bcs_dask.textfiles.streams import explained

_EXAMPLE_PATTERN = "'(?P<sample>.+)_(?P<primer>27F|1492R)'"
_NAMES_IN_A_NOTE = 10
_PAIRS_LISTED = 192  # a plate of 384 wells; samples.tsv has the files of any number


@dataclass(frozen=True, slots=True)
class Reaction:
    file: TraceFile
    primer: str | None = None  # as the user wrote it; None leaves it to be detected
    locus: str | None = None


@dataclass(frozen=True, slots=True)
class Sample:
    name: str
    reactions: tuple[Reaction, ...]
    members: tuple[str, ...] = ()
    control: bool = False
    metadata: dict[str, str] = field(default_factory=dict)
    problem: str = ""  # fails a sample without reactions, and is a warning for any other


class Gathered(NamedTuple):
    samples: list[Sample]
    notes: list[str]  # for the user, on the batch as a whole
    remarks: list[str]  # for the summary at the end
    sheets: list[str]  # that lie among the files, if none was given
    unfinished: list[str]  # files that were passed over, as they are still being copied


class _Placed(NamedTuple):
    row: Assignment
    file: TraceFile | None
    problem: str = ""


def gather_samples(
    traces: Sequence[str | Path],
    *,
    sheet: str | Path | None = None,
    pattern: str | None = None,
    primer: str | None = None,
    pair: bool = False,
    leave_out: Collection[str] = (),
) -> Gathered:
    """The samples of a batch. ``primer`` is for the files that sheet or pattern give none."""
    if sheet is not None and pattern is not None:
        raise UsageError("--samples and --pattern both say how to group files. Give one of them.")
    files, notes, remarks, tables = find_files(traces, _named_in(sheet))
    if not (files := [file for file in files if file.name not in leave_out]):
        raise UsageError("Every file is left out.")
    unfinished = [file.name for file in files if has_unfinished_name(file)]
    if not (files := [file for file in files if not has_unfinished_name(file)]):
        raise UsageError(f"{unfinished[0]} is still being copied, by its name. Wait for it.")
    sheets = [] if sheet or pattern else sheets_among(tables, files)
    remarks += [
        f"{name} looks like a sample sheet, and was not used. To use it, add --samples {name}"
        for name in sheets
    ]
    if sheet is not None:
        placed = _by_sheet(files, sheet, notes)
    elif pattern is not None:
        placed = _by_pattern(files, pattern, notes)
    else:
        placed = [_Placed(Assignment(file.name, file.name, ""), file) for file in files]
    for text, where in {row.primer: row.where for row, *_ in reversed(placed)}.items():
        if text:
            with explained(where):
                resolve_primer(text)
    loose = [file for row, file, _ in placed if file and not (row.sample or is_fastq(file.name))]
    pairs = find_pairs(loose)
    if pair:
        placed = _with_pairs(placed, pairs)
        remarks += _paired(pairs, loose, notes)
    elif pairs:
        remarks.append(
            f"{sum(len(each.files) for each in pairs)} files look like forward and reverse reads "
            f"of {len(pairs)} sample(s), such as {_listed(pairs[0])}. Each was taken by itself: "
            "add --pair to solve them together."
        )
    others = _other_ends(pairs, primer) if pair else set()
    groups = defaultdict(list)
    for each in _with_default_names(placed):
        groups[each.row.sample].append(each)
    samples = [_sample(name, group, primer, others) for name, group in groups.items()]
    return Gathered(samples, notes, remarks, sheets, unfinished)


def _named_in(sheet: str | Path | None) -> Callable[[TraceFile], bool]:
    """Tells the FASTQ files that a sheet names, or whose mate it names."""

    @cache
    def named() -> set[str]:
        rows = read_sheet(sheet, is_fastq) if sheet is not None else []
        return {_mates_key(path_parts(row.file)[-1]) for row in rows if is_fastq(row.file)}

    return lambda file: _mates_key(file.parts[-1]) in named()


def _mates_key(name: str) -> str:
    marks = r"(?<![a-z0-9])(r?[12]|forward|reverse|fwd|rev)(?=[._])|[fr](?=\.f(ast)?q)"
    return re.sub(marks, "", name.casefold())


def _with_pairs(placed: list[_Placed], pairs: list[Pair]) -> list[_Placed]:
    taken = {row.sample for row, *_ in placed}
    names = {
        file: pair.files[0].name if pair.name in taken else pair.name
        for pair in pairs
        for file in pair.files
    }
    return [
        _Placed(replace(row, sample=names[file]), file)
        if file and not row.sample and file in names
        else _Placed(row, file, problem)
        for row, file, problem in placed
    ]


def _paired(pairs: list[Pair], loose: list[TraceFile], notes: list[str]) -> list[str]:
    """Lists the pairs among the notes, and returns the remarks."""
    notes += [f"Paired as {pair.name}: {_listed(pair)}" for pair in pairs[:_PAIRS_LISTED]]
    if len(pairs) > _PAIRS_LISTED:
        notes.append(f"{len(pairs) - _PAIRS_LISTED} more pairs are listed in samples.tsv.")
    paired = {file for pair in pairs for file in pair.files}
    remarks = [f"Paired {len(paired)} files into {len(pairs)} sample(s)."] if pairs else []
    alone = [file.name for file in loose if file not in paired]
    _note(remarks, "No mate was found by name, so give --samples or --pattern for any", alone)
    return remarks


def _listed(pair: Pair) -> str:
    return " + ".join(file.name for file in pair.files)


def _other_ends(pairs: list[Pair], primer: str | None) -> set[TraceFile]:
    """Paired files that the one stated primer cannot have read, so that theirs is detected."""
    forward = is_forward(resolve_primer(primer).name) if primer else None
    if forward is None:
        return set()
    return {file for pair in pairs for file in (pair.files[1:] if forward else pair.files[:-1])}


def _by_sheet(files: list[TraceFile], sheet: str | Path, notes: list[str]) -> list[_Placed]:
    index = FileIndex(files)
    if not (rows := read_sheet(sheet, index.has)):
        raise UsageError(f"{sheet}: there is nothing below the header. Add a row for each file.")
    found, doubts = match_files(rows, index)
    if not any(found):
        raise UsageError(
            f"{sheet}: none of its files, such as {rows[0].file!r}, is among the traces, such as "
            f"{files[0].name}. Check that the sheet and the traces belong together."
        )
    notes += doubts
    placed = []
    for row, file in zip(rows, found, strict=True):
        if file:
            unnamed = "The sheet gives this file no sample, so it is named after the file."
            placed.append(_Placed(row, file, "" if row.sample else unnamed))
        elif row.sample:
            what = f"{row.file} is not among the traces" if row.file else "the row names no file"
            placed.append(_Placed(row, None, f"{row.where}: {what}. Add it, or correct the row."))
    uses = Counter(found)
    row_of = {file: row for row, file, _ in placed if file}
    for lane in pair_up(file for file in files if is_fastq(file.name)):
        if named := [file for file in lane.reads if uses[file]]:
            unnamed_mates = [file for file in lane.files if not uses[file]]
            placed += [_Placed(replace(row_of[named[0]], primer=""), f) for f in unnamed_mates]
            uses.update(unnamed_mates)
    absent = [row.file or row.sample for row, file in zip(rows, found, strict=True) if not file]
    _note(notes, f"Rows of {sheet} without a file", absent)
    _note(notes, f"Left out for having no row in {sheet}", [f.name for f in files if not uses[f]])
    _note(notes, f"In more than one row of {sheet}", [f.name for f in files if uses[f] > 1])
    return placed


def _by_pattern(files: list[TraceFile], pattern: str, notes: list[str]) -> list[_Placed]:
    expression = _compile(pattern)
    sample_group = expression.groupindex.get("sample", 1)
    placed = []
    for file in files:
        folder = "/".join(file.parts[:-1]) + "/" if "/" in pattern.replace("^/", "") else ""
        match = expression.search(folder + file.stem) or expression.search(folder + file.parts[-1])
        if match and match[sample_group]:
            groups = match.groupdict("")
            groups.pop("sample", None)
            primer, locus = groups.pop("primer", ""), groups.pop("locus", "")
            sample = match[sample_group]
            row = Assignment(file.name, file.name, sample, primer, locus, metadata=groups)
            placed.append(_Placed(row, file))
        else:
            problem = "The pattern does not match this file's name, so it is a sample of its own."
            placed.append(_Placed(Assignment(file.name, file.name, ""), file, problem))
    unmatched = [row.file for row, _, problem in placed if problem]
    if len(unmatched) == len(files):
        raise UsageError(
            f"The pattern '{pattern}' matches no file name, such as {files[0].parts[-1]}. "
            f"It is a regular expression, like {_EXAMPLE_PATTERN}."
        )
    folders = defaultdict(set)
    for file, (row, *_) in zip(files, placed, strict=True):
        folders[row.sample].add(file.parts[:-1])
    spread = [name for name, places in folders.items() if name and len(places) > 1]
    _note(notes, "Not matched by the pattern", unmatched)
    _note(notes, "Samples that the pattern joins from more than one folder", spread)
    return placed


def _compile(pattern: str) -> re.Pattern[str]:
    advice = f"Give a regular expression with a group for the sample, like {_EXAMPLE_PATTERN}."
    try:
        expression = re.compile(pattern)
    except re.error as error:
        raise UsageError(f"The pattern '{pattern}' is not valid: {error}. {advice}") from None
    first_is_free = expression.groups and 1 not in expression.groupindex.values()
    if "sample" not in expression.groupindex and not first_is_free:
        raise UsageError(f"The pattern '{pattern}' does not say which part is the sample. {advice}")
    return expression


def _note(notes: list[str], subject: str, names: list[str]) -> None:
    if names:
        more = ", ..." if len(names) > _NAMES_IN_A_NOTE else "."
        notes.append(f"{subject} ({len(names)}): {', '.join(names[:_NAMES_IN_A_NOTE])}{more}")


def _with_default_names(placed: list[_Placed]) -> list[_Placed]:
    unnamed = [file for row, file, _ in placed if file and not row.sample]
    taken = {row.sample for row, *_ in placed}
    names = name_files([file for file in unnamed if not is_fastq(file.name)], taken=taken)
    names |= name_samples(file for file in unnamed if is_fastq(file.name))
    return [
        _Placed(replace(row, sample=names[file]) if file and not row.sample else row, file, problem)
        for row, file, problem in placed
    ]


def name_files(files: Iterable[TraceFile], *, taken: Iterable[str] = ()) -> dict[TraceFile, str]:
    """Each file's stem, with as much of its folder in front as tells it from the others.

    Files that differ only in their extension keep it.
    """
    parts = {file: (*file.parts[:-1], file.stem) for file in files}
    twins = Counter(parts.values())
    parts = {file: file.parts if twins[path] > 1 else path for file, path in parts.items()}
    names: dict[TraceFile, str] = {}
    used = set(taken)
    for depth in range(1, max(map(len, parts.values()), default=0) + 1):
        tries = {file: "/".join(path[-depth:]) for file, path in parts.items() if file not in names}
        counts = Counter(tries.values())
        names |= {
            file: name for file, name in tries.items() if counts[name] == 1 and name not in used
        }
        used.update(names.values())
    # Only an archive with one path twice, or two spellings of one accent, gets this far.
    for number, file in enumerate([file for file in parts if file not in names], start=1):
        names[file] = f"{file.stem} ({number})"
    return names


def _sample(name: str, group: list[_Placed], primer: str | None, others: set[TraceFile]) -> Sample:
    """One sample from its rows. Where they differ in a column of metadata, all values are kept."""
    reactions: dict[TraceFile, Reaction] = {}
    for row, file, _ in group:
        if file:
            usual = None if file in others else primer
            reaction = Reaction(file, row.primer or usual, row.locus or None)
            if reactions.setdefault(file, reaction) != reaction:
                raise UsageError(
                    f"{row.where}: {row.file} is listed again with another primer or locus. "
                    "Correct or remove one of the rows."
                )
    rows = [row for row, *_ in group]
    return Sample(
        name,
        tuple(reactions.values()),
        members=_distinct(member for row in rows for member in row.members),
        control=any(row.control for row in rows),
        metadata={
            key: "|".join(_distinct(row.metadata[key] for row in rows)) for key in rows[0].metadata
        },
        problem=" ".join(_distinct(problem for *_, problem in group)),
    )


def _distinct(texts: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, texts)))


def write_sheet(samples: Sequence[Sample], path: str | Path) -> None:
    """Write the grouping as a sheet that ``--samples`` reads back."""
    rows = [
        {
            **sample.metadata,
            "file": reaction.file.name if reaction else "",
            "sample": sample.name,
            "primer": reaction and reaction.primer,
            "locus": reaction and reaction.locus,
            "members": "|".join(sample.members),
            "control": "yes" if sample.control else "",
        }
        for sample in samples
        for reaction in sample.reactions or (None,)
    ]
    columns = dict.fromkeys([*COLUMNS, *(key for row in rows for key in row)])
    # Without a byte-order mark Excel takes UTF-8 for a code page; plain ASCII needs none.
    encoding = "utf-8" if str(rows).isascii() else "utf-8-sig"
    with fsspec.open(str(path), "w", encoding=encoding, newline="") as stream:
        writer = csv.DictWriter(stream, columns, delimiter="\t", lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
