"""What the cache holds, in words and bytes."""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from bcs_dask.cache.places import RELEASE
from bcs_dask.cache.upkeep import old_entries, releases

_KINDS = {
    "dictionaries": "dictionary",
    "pssms": "PSSMs for the paper's method",
    "compact": "copy to send to workers",
    "members": "known members",
    "models": "peak model",
    "species": "sequences for advice on ties",
    "genes": "reference for short reads",
    "unpacked": "index for short reads",
    "probes": "probes that detect primers",
}


class Entry(NamedTuple):
    kind: str
    primer: str
    reference: str
    bytes: int
    path: str


def list_entries(cache: Path) -> Iterator[Entry]:
    """This release's entries one by one, and those of each other release together."""
    for path in sorted(cache.glob(f"{RELEASE}/*/*")):
        if size := _size(path):  # Locks are empty.
            is_whole = path.suffix != ".partial"
            kind = _KINDS.get(path.parent.name, path.parent.name) if is_whole else "unfinished"
            yield Entry(
                kind, *_made_for(cache / RELEASE / "dictionaries" / path.stem), size, str(path)
            )
    for folder in releases(cache):
        if folder.name != RELEASE:
            yield Entry(f"entries of {folder.name}", "", "", _size(folder), str(folder))
    if old := old_entries(cache):
        yield Entry("entries of the first release", "", "", sum(map(_size, old)), str(cache))


def _made_for(dictionary: Path) -> tuple[str, str]:
    with suppress(OSError, ValueError, KeyError):
        header = json.loads((dictionary / "header.json").read_bytes())
        return header["primer"], header["source"]
    return "", ""


def _size(path: Path) -> int:
    total = 0
    for file in (path, *path.rglob("*")):
        with suppress(OSError):  # A run may be renaming it.
            total += file.stat().st_size if file.is_file() else 0
    return total
