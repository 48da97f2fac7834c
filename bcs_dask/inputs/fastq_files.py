"""What the names of FASTQ files say: which are mates, and which sample they belong to."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Protocol, TypeVar

_EXTENSION = re.compile(r"(?i)\.(fastq|fq)(\.(gz|bz2|xz))?$")
# Illumina writes Mock_S280_L001_R1_001, archives SRR123_1, and trimmers add words of their own.
_MATES = (
    re.compile(r"(?i)(?P<head>.*(?:^|[._ -]))R(?P<mate>[12])(?P<tail>(?:[._ -].*)?)"),
    re.compile(r"(?i)(?P<head>.*(?:^|[._ -]))(?P<mate>forward|reverse|fwd|rev)(?P<tail>)"),
    re.compile(r"(?P<head>.+[._])(?P<mate>[12])(?P<tail>(?:[._][A-Za-z]+)?)"),
)
_SECOND = ("2", "reverse", "rev")
_LANE = re.compile(r"(_S\d+)?(_L\d{3})?[._ -]$")
_NUMBER = re.compile(r"(_L\d{3})?[._ -]$")
_NO_SAMPLE = re.compile(r"(?i)(.*_I[12]_\d{3}|Undetermined_S0_.*)")


class Named(Protocol):
    @property
    def parts(self) -> tuple[str, ...]: ...


File = TypeVar("File", bound=Named)


def is_fastq(name: str) -> bool:
    return _EXTENSION.search(name) is not None


def holds_no_sample(file: Named) -> bool:
    """Index reads, and reads whose index was not recognised, which a wildcard sweeps in."""
    return _NO_SAMPLE.fullmatch(_stem(file)) is not None


def pair_up(files: Iterable[File]) -> list[tuple[File, ...]]:
    """Each file with its mate, first reads first, or alone."""
    groups = defaultdict(list)
    for file in files:
        match = _mate(file)
        key = (match["head"], match["tail"]) if match else (file.parts[-1],)
        groups[file.parts[:-1], key].append(
            (bool(match and match["mate"].lower() in _SECOND), file)
        )
    pairs: list[tuple[File, ...]] = []
    for group in groups.values():
        group.sort(key=lambda entry: entry[0])
        if [second for second, _ in group] == [False, True]:
            pairs.append(tuple(file for _, file in group))
        else:
            pairs += [(file,) for _, file in group]
    return pairs


def name_samples(files: Iterable[File]) -> dict[File, str]:
    """Each file's sample. Mates and lanes share one; files in different folders never do."""
    spellings = {file: _spellings(pair) for pair in pair_up(files) for file in pair}
    names: dict[File, str] = {}
    for level in range(max(map(len, spellings.values()), default=0)):
        tries = {
            file: choices[min(level, len(choices) - 1)]
            for file, choices in spellings.items()
            if file not in names
        }
        owners = defaultdict(set)
        for file, name in tries.items():
            owners[name].add(spellings[file][-1])
        taken = set(names.values())
        names |= {
            f: name for f, name in tries.items() if len(owners[name]) == 1 and name not in taken
        }
    return {file: names.get(file, choices[-1]) for file, choices in spellings.items()}


def _spellings(pair: tuple[Named, ...]) -> list[str]:
    """Names for a sample, from the plainest to one that no other sample has."""
    file, match = pair[0], _mate(pair[0])
    plain = numbered = _stem(file)
    # Alone, soil_1 and soil_R1 are more likely the first of several samples than a first mate.
    if match and (len(pair) == 2 or re.fullmatch(r"_\d{3}", match["tail"])):
        folder = "".join(file.parts[-2:-1]) or plain
        plain, numbered = (end.sub("", match["head"]) or folder for end in (_LANE, _NUMBER))
    folders = file.parts[:-1]
    above = ["/".join(folders[-depth:]) for depth in range(1, len(folders) + 1)]
    return [plain, numbered, *(f"{path}/{numbered}" for path in above)]


def _stem(file: Named) -> str:
    return _EXTENSION.sub("", file.parts[-1])


def _mate(file: Named) -> re.Match[str] | None:
    return next(filter(None, (pattern.fullmatch(_stem(file)) for pattern in _MATES)), None)
