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
    primer: str = ""  # none if no primer fits it or any other file of the run
    locus: str | None = None
    failure: Entry | None = None  # known already: it could not be fetched or decoded


@dataclass(frozen=True)
class TaskInput:
    """The input of one task."""

    key: str
    files: tuple[TraceInput, ...]
    catalog: Catalog
    method: Literal["refined", "paper"]
    members: tuple[str, ...] = ()
    slots: tuple[int, ...] = ()
    primers: tuple[str, ...] = ()  # to choose from; none stands for the common ones
