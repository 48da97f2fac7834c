"""Which trace a sheet means by what it has in its file column."""

from collections import defaultdict
from collections.abc import Sequence

from bcs_dask.errors import UsageError
from bcs_dask.inputs.archives import TAR_NAME
from bcs_dask.inputs.fastq_files import is_fastq
from bcs_dask.inputs.sheet import Assignment
from bcs_dask.inputs.stored import TraceFile, path_parts, stem_of
from bcs_dask.textfiles.text import plain_spaces


def match_files(
    rows: Sequence[Assignment], index: "FileIndex"
) -> tuple[list[TraceFile | None], list[str]]:
    """Each row's file, or None, and notes on matches that the user should check."""
    matches = [index.find(row) for row in rows]
    # A sheet written on another computer has that computer's folders. Such a row gets the one file
    # of its name, unless a row with other folders asks for that file too.
    claims = defaultdict(set)
    for row, (file, _) in zip(rows, matches, strict=True):
        claims[file].add(_folded(row.file)[:-1])
    found = [file if sure or len(claims[file]) == 1 else None for file, sure in matches]
    moved = [
        (row, file)
        for row, file, (_, sure) in zip(rows, found, matches, strict=True)
        if file and not sure
    ]
    notes = [
        f"{len(moved)} file(s) of the sheet were found by name in another folder, such as "
        f"{row.file} at {file.name}."
        for row, file in moved[:1]
    ]
    return found, notes


def _folded(path: str) -> tuple[str, ...]:
    """Windows and macOS ignore case, and an archive is often named for its folder."""
    return tuple(
        TAR_NAME.sub("", part.casefold().removesuffix(".zip"))
        for part in path_parts(plain_spaces(path))
        if part != ".."
    )


class FileIndex:
    """Files under each ending of their path, with and without the extension."""

    def __init__(self, files: Sequence[TraceFile]) -> None:
        self._by_name = {file.name: file for file in files}
        self._by_ending: dict[tuple[str, ...], list[TraceFile]] = defaultdict(list)
        self._folders: set[str] = set()
        for file in files:
            *folders, name = _folded("/".join(file.parts))
            self._folders.update(folders[-1:])
            for spelling in {name, stem_of(name), name.removesuffix(".gz")}:
                for start in range(len(folders) + 1):
                    self._by_ending[(*folders[start:], spelling)].append(file)

    def has(self, typed: str) -> bool:
        """Whether some file has this name, in whatever folder."""
        return _folded(typed)[-1:] in self._by_ending

    def find(self, row: Assignment) -> tuple[TraceFile | None, bool]:
        """The file with the most of the row's folders, and whether those left no doubt."""
        parts = _folded(row.file)
        if len(parts) > 1 and row.file in self._by_name:
            return self._by_name[row.file], True
        for start in range(len(parts)):
            if candidates := self._by_ending.get(parts[start:]):
                by_name_alone = start == len(parts) - 1 > 0
                if by_name_alone and parts[-2] in self._folders:
                    break  # that folder is here, and it lacks the file
                return _only(row, candidates), not by_name_alone
        return None, True


def _only(row: Assignment, candidates: list[TraceFile]) -> TraceFile:
    """Among files that differ only in case or extension, the one spelled as the row has it."""
    if len(candidates) == 1:
        return candidates[0]
    typed = path_parts(row.file)[-1]
    exact = [file for file in candidates if file.parts[-1] == typed] or [
        file for file in candidates if file.stem == typed
    ]
    exact = [file for file in exact if not is_fastq(file.name)] or exact
    if len(exact) != 1:
        raise UsageError(
            f"{row.where}: {row.file!r} could be {candidates[0].name} or {candidates[1].name}. "
            "Add the folder or the extension that tells them apart."
        )
    return exact[0]
