"""What the store records about a sample, besides its outcome."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple


class Origin(NamedTuple):
    """Where one of a sample's files was, and what the sheet or the pattern said of it."""

    place: str  # its whole path or URL, and then any path inside an archive
    version: str  # changes whenever the file does
    primer: str = ""
    locus: str = ""


@dataclass(frozen=True, slots=True)
class SampleInfo:
    name: str
    files: tuple[str, ...] = ()
    control: bool = False
    metadata: Mapping[str, str] = field(default_factory=dict)
    problem: str = ""  # with its files or its row of the sheet
    origins: tuple[Origin, ...] = ()  # one for each file; by these --add knows a sample again
    members: tuple[str, ...] = ()  # that the sheet lists
