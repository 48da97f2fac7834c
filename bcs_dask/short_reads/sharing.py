"""What the samples of a run tell each other: their variants, and how often bases are misread."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from bcs_dask.short_reads.error_rates import Tally
from bcs_dask.short_reads.genes import GAP, GAP_LENGTH

MOST_VARIANTS = 5000  # the commonest. They go with each task, and each lost read meets them all.
_CODES = bytes.maketrans(b"ACGTn-", bytes([0, 1, 2, 3, 4, GAP]))

# One sample's part, as plain data for the journal: the reads of each variant, and its tallies.
Findings = dict[str, Any]


def findings_of(variants: Mapping[str, int], tallies: Mapping[str, Tally]) -> Findings:
    """A variant with an open base is not exact, and stays with its own sample."""
    return {
        "variants": {v: reads for v, reads in variants.items() if not set(v) & set("acgt")},
        "tallies": {shape: tally.as_plain() for shape, tally in tallies.items()},
    }


def joined_findings(parts: Iterable[Findings]) -> Findings:
    """Of a sample's several amplicons or genes, or of a run's samples."""
    reads: Counter[str] = Counter()
    tallies: dict[str, Tally] = defaultdict(Tally.empty)
    for findings in filter(None, parts):
        reads.update(findings["variants"])
        for shape, plain in findings["tallies"].items():
            tallies[shape] = tallies[shape].plus(Tally.from_plain(plain))
    return findings_of(reads, tallies)


@dataclass(frozen=True)
class Shared:
    variants: tuple[str, ...] = ()
    tallies: Mapping[str, Tally] = field(default_factory=dict)  # by the name of the reads' shape
    is_recurrent: tuple[bool, ...] = ()  # for each variant: more than one sample has it

    @classmethod
    def among(cls, samples: Iterable[Findings]) -> "Shared":
        """The same in whatever order the samples come."""
        havers: Counter[str] = Counter()

        def counted(findings: Findings) -> Findings:
            havers.update(findings["variants"].keys())
            return findings

        joined = joined_findings(map(counted, samples))
        reads = joined["variants"]
        tallies = {shape: Tally.from_plain(plain) for shape, plain in joined["tallies"].items()}
        commonest = sorted(reads, key=lambda variant: (-reads[variant], variant))[:MOST_VARIANTS]
        is_recurrent = tuple(havers[variant] > 1 for variant in commonest)
        return cls(tuple(commonest), dict(sorted(tallies.items())), is_recurrent)

    @cached_property
    def digest(self) -> str:
        tallies = [(shape, tally.as_plain()) for shape, tally in self.tallies.items()]
        plain = self.variants, self.is_recurrent, tallies
        return hashlib.sha256(ascii(plain).encode()).hexdigest()[:32]

    def has_more_than(self, findings: Findings) -> bool:
        """Whether solving that sample again could give it another row."""
        own = findings["variants"]
        return bool(own) and any(variant not in own for variant in self.variants)

    @cached_property
    def codes(self) -> list[np.ndarray]:
        marked = (v.replace("n" * GAP_LENGTH, "-" * GAP_LENGTH).encode() for v in self.variants)
        return [np.frombuffer(bytearray(letters.translate(_CODES)), np.uint8) for letters in marked]
