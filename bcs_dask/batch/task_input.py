"""What the client sends to a worker for one sample."""

import hashlib
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

from bcs_dask.batch.dictionaries.catalog import Catalog
from bcs_dask.batch.failures import failure_of, require_unchanged
from bcs_dask.errors import TraceError
from bcs_dask.inputs.stored import TraceFile, short_digest
from bcs_dask.results.journal import Entry
from bcs_dask.traces.channels import Wish

if TYPE_CHECKING:
    from bcs_dask.batch.short_reads import ReadsInput


@dataclass(frozen=True)
class TraceInput:
    """One trace. Its content is fetched by the worker, or else by the client, which sends it."""

    name: str
    file: TraceFile
    primer: str = ""  # none if no primer fits it or any other file of the run
    locus: str | None = None
    failure: Entry | None = None  # known already: it could not be fetched or decoded
    content: bytes = b""


@dataclass(frozen=True)
class TaskInput:
    """One sample, or one file whose primer is sought."""

    key: str
    files: tuple[TraceInput, ...]
    catalog: Catalog
    method: Literal["refined", "paper"]
    members: tuple[str, ...] = ()
    slots: tuple[int, ...] = ()
    primers: tuple[str, ...] = ()  # to choose from; none stands for the common ones
    channels: Wish = "auto"
    read_files: tuple[TraceFile, ...] = ()  # FASTQ
    reads: "ReadsInput | None" = None
    digests: tuple[str, ...] | None = None  # of the traces and then the FASTQ files, once fetched


def fetched(given: TaskInput) -> TaskInput:
    """With the content of its traces, and the digests. A file that cannot be read has none."""
    files, digests = [], []
    for trace in given.files:
        try:
            content = trace.file.read_bytes()
            require_unchanged(trace.file)
        except TraceError as error:
            files.append(replace(trace, failure=failure_of(error, retry=True)))
            digests.append("")
        else:
            files.append(replace(trace, content=content))
            digests.append(short_digest(hashlib.sha256(content)))
    return replace(given, files=tuple(files), digests=(*digests, *map(digest_of, given.read_files)))


def digest_of(file: TraceFile) -> str:
    try:
        return file.digest()
    except TraceError:
        return ""
