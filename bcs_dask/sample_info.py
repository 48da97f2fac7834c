"""What the store records about a sample, besides its outcome."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class SampleInfo:
    name: str
    files: tuple[str, ...] = ()
    control: bool = False
    metadata: Mapping[str, str] = field(default_factory=dict)
    problem: str = ""  # with its files or its row of the sheet
