"""What a file holds, behind its compression or inside its archive."""

import io
import re
import tarfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, Literal

from bcs_dask.errors import BcsError
from bcs_dask.textfiles.limits import (
    MAX_TEXT_BYTES,
)
from bcs_dask.textfiles.streams import (
    ZIP_MAGIC,
    is_hidden,
    is_workbook,
    open_source,
    open_tar,
    open_zip,
    peek,
    read_limited,
    tar_entries,
    uncompressed,
)

Kind = Literal["FASTA", "table"]

TAR_HEADER = 512  # bytes
_PACKING = r"(\.(gz|bz2|xz))?$"
_NAMES = {
    "FASTA": re.compile(r"(?i)\.(fasta|fa|fna|fas|fsa|ffn|frn|seqs?|align|afa)" + _PACKING),
    "table": re.compile(r"(?i)\.(tsv|csv|tab|txt|tax|taxonomy)" + _PACKING),
}
_ABOUT = re.compile(r"(?i)(^|/)(readme|licen[cs]e|md5|citation|version|change)[^/]*$")
_UNTRIMMED = re.compile(r"(^|/)developer/|_dev\.")  # UNITE's second copy of each file
_TAXONOMY = re.compile(r"(?i)(tax|lineage)[^/]*$")
_OTHER_ARCHIVES = {b"7z\xbc\xaf\x27\x1c": "7z", b"Rar!\x1a\x07": "RAR", b"\x28\xb5\x2f\xfd": "zstd"}

Opener = Callable[[str], IO[bytes]]


@contextmanager
def open_content(source: str | Path, kind: Kind | None = None) -> Iterator[IO[bytes]]:
    """A file's bytes, unpacked. Of an archive with several files, the one of this kind."""
    with _opened(source) as (stream, names, open_member):
        yield stream if open_member is None else uncompressed(open_member(_choose(names, kind)))


def holds_taxonomy(source: str | Path) -> bool:
    """Whether this is an archive with one table of lineages beside its sequences, as Emu's is."""
    with _opened(source) as (_, names, _):
        return len(names) > 1 and len(list(filter(_TAXONOMY.search, _named(names, "table")))) == 1


def is_tar(start: bytes) -> bool:
    return start[257:262] == b"ustar"


@contextmanager
def _opened(source: str | Path) -> Iterator[tuple[IO[bytes], list[str], Opener | None]]:
    """The uncompressed stream and, if it is an archive, its files and a way to open them."""
    with open_source(source) as stored:
        # A pipe cannot be rewound after a look at its first bytes.
        stream = stored if stored.seekable() else io.BytesIO(read_limited(stored, MAX_TEXT_BYTES))
        start = peek(stream, 6)
        for magic, name in _OTHER_ARCHIVES.items():
            if start.startswith(magic):
                raise BcsError(f"this is a {name} archive. Unpack it, and name the file in it.")
        if start.startswith(ZIP_MAGIC):
            with open_zip(stream) as archive:
                stream.seek(0)
                yield (
                    stream,
                    _files(archive.namelist()),
                    None if is_workbook(archive) else archive.open,
                )
        elif is_tar(peek(stream := uncompressed(stream), TAR_HEADER)):
            try:
                with open_tar(stream) as tar:
                    extract: Any = tar.extractfile
                    yield stream, _files([e.name for e in tar_entries(tar) if e.isfile()]), extract
            except tarfile.TarError as error:
                raise OSError(str(error)) from None
        else:
            yield stream, [], None


def _files(names: list[str]) -> list[str]:
    return [name for name in dict.fromkeys(names) if not (name.endswith("/") or is_hidden(name))]


def _named(names: list[str], kind: Kind) -> list[str]:
    return [name for name in names if _NAMES[kind].search(name) and not _ABOUT.search(name)]


def _choose(names: list[str], kind: Kind | None) -> str:
    if "content.xml" in names:
        raise BcsError("this is an OpenDocument file. Save it as xlsx or CSV.")
    if any(name.endswith("/metadata.yaml") for name in names):  # a QIIME 2 artifact
        names = [name for name in names if re.fullmatch(r"[^/]+/data/[^/]+", name)] or names
    names = [name for name in names if not _ABOUT.search(name)] or names
    if kind:
        names = _named(names, kind) or names
        names = [name for name in names if not _UNTRIMMED.search(name)] or names
    if kind == "table" and len(names) > 1:
        names = list(filter(_TAXONOMY.search, names)) or names
    if len(names) != 1:
        listed = f" ({', '.join(names[:5])}{', ...' * (len(names) > 5)})" * bool(names)
        raise BcsError(
            f"the archive holds {len(names)} files that could be meant{listed}. "
            "Unpack it and name the one to use."
        )
    return names[0]
