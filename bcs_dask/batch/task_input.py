"""What the client sends to a worker for one task."""

from dataclasses import dataclass
from typing import Literal

from bcs_dask.batch.dictionaries.catalog import Catalog
from bcs_dask.results.journal import Entry


@dataclass(frozen=True)
class TraceInput:
    """One file, sent with its task, since a worker may share no disk with the client."""

    name: str
    content: bytes = b""
    primer: str = ""
    locus: str | None = None
    failure: Entry | None = None  # known already: it could not be fetched, or no primer fits


@dataclass(frozen=True)
class TaskInput:
    """The input of one task."""

    key: str
    files: tuple[TraceInput, ...]
    catalog: Catalog
    method: Literal["refined", "paper"]
    members: tuple[str, ...] = ()
    slots: tuple[int, ...] = ()
