"""Which FASTQ files are mates, and which sample they belong to.

Names say which files may be mates, and the ids of their reads decide.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache, partial
from itertools import combinations, product
from typing import TYPE_CHECKING, NamedTuple

from bcs_dask.errors import TraceError

if TYPE_CHECKING:
    from bcs_dask.fastq.kinship import Glimpse
    from bcs_dask.inputs.stored import TraceFile

_EXTENSION = re.compile(r"(?i)\.(fastq|fq)(\.(gz|bz2|xz))?$")
_WORDS = r"(?:[._ -][A-Za-z][\w.-]*)?"  # that a trimmer adds


class _Naming(NamedTuple):
    pattern: re.Pattern[str]
    is_sure: bool  # such files are mates even if their reads cannot be looked at


# Illumina writes Mock_S280_L001_R1_001, archives SRR123_1, and labs gut_F or gut1F.
_NAMINGS = tuple(
    _Naming(re.compile(f"(?P<head>{head})(?P<mate>{mate})(?P<tail>{tail})"), is_sure)
    for head, mate, tail, is_sure in (
        (r".*(?:^|[._ -])", r"(?i:(?:R|read|pair|mate)[._-]?[1-4])", r"(?:[._ -].*)?", True),
        (r".*(?:^|[._ -])", r"(?i:forward|reverse|fwd|rev|for|fw|rv|left|right)", _WORDS, True),
        (r".+[._]", r"[1-4]", f"[PU]?{_WORDS}", True),
        (r".*[._ -]", r"(?i:\d{2,4}[FR]|[FR]\d{2,4})", _WORDS, False),
        (r".+", r"(?i:R[12])", _WORDS, False),
        (r".+", r"(?i:[FR])", _WORDS, False),
        (r".+", r"[12]", _WORDS, False),
    )
)
_SECOND = re.compile(r"(?i)rev.*|rv|right|\d*r|r\d\d+")  # A digit sorts by itself.
_MATE_AGAIN = re.compile(r"(?i)(?<=_val)_[12]|(?<=_unpaired)_[12]")  # by Trim Galore
_LANE = re.compile(r"(_S\d+)?(_L\d{3})?[._ -]?$")
_NUMBER = re.compile(r"(_L\d{3})?[._ -]?$")
# Of a sample, though it has no mate: a lane of single reads, or a trimmer's orphans.
_ALONE = re.compile(r"(?P<head>.*[._ -])((?i:R[12])_\d{3}|[12]U|(?i:R?[12][._]unpaired))")
_NO_SAMPLE = re.compile(r"(?i)(.*_I[12](_\d{3})?|Undetermined_S0_.*)")
_FROM_SEQUENCER = re.compile(r"_\d{3}")  # after the mark. Such files are mates, or damaged.
_INDEX = re.compile(r"(?i)barcode|index")
_THREADS = 8  # for a look at many files
_LOOK = 2**16  # bytes fetched at a time for a look at a remote file's start


class Lane(NamedTuple):
    reads: tuple[TraceFile, ...]  # one file, or two mates with the first reads first
    indices: tuple[TraceFile, ...] = ()  # of index reads
    head: str | None = None  # what the names have before the mate's mark

    @property
    def files(self) -> tuple[TraceFile, ...]:
        return self.reads + self.indices


def is_fastq(name: str) -> bool:
    return _EXTENSION.search(name) is not None


def holds_no_sample(file: TraceFile) -> bool:
    """Index reads, and reads whose index was not recognised, which a wildcard sweeps in."""
    return _NO_SAMPLE.fullmatch(_stem(file)) is not None


def pair_up(files: Iterable[TraceFile], *, of_one_sample: bool = False) -> list[Lane]:
    """Each file with its mate, or alone. Within one sample, mates may have any names."""
    order = {file: place for place, file in enumerate(files)}
    left = list(order)
    lanes: list[Lane] = []
    # Mates mostly lie in one folder. If they do not, their reads must show that they are mates.
    for in_one_folder, naming in product((True, False), _NAMINGS):
        groups = defaultdict(list)
        for file in left:
            if match := naming.pattern.fullmatch(_MATE_AGAIN.sub("", _stem(file))):
                mate = (bool(_SECOND.fullmatch(match["mate"])), match["mate"].lower())
                groups[file.parts[:-1] * in_one_folder, match["head"], match["tail"]].append(
                    (mate, file)
                )
        tries = [
            ([file for _, file in sorted(group, key=lambda entry: entry[0])], head, tail, naming)
            for (_, head, tail), group in groups.items()
            if (len(group) > 1 if in_one_folder else len(group) == len(dict(group)) == 2)
        ]
        with ThreadPoolExecutor(_THREADS) as pool:
            lanes += filter(None, pool.map(lambda given: _lane_of(*given), tries))
        paired = {file for lane in lanes for file in lane.files}
        left = [file for file in left if file not in paired]
    for pair in combinations(tuple(left), 2) if of_one_sample else ():
        if set(pair) <= set(left) and _are_mates(*pair, is_sure=False):
            lanes.append(Lane(pair))
            left = [file for file in left if file not in pair]
    indices = [file for file in left if _INDEX.search(_stem(file)) and glimpse(file).is_index]
    lanes += [Lane((file,)) for file in left if file not in indices]
    for index in indices:
        _add_index(lanes, index)
    return sorted(lanes, key=lambda lane: min(map(order.__getitem__, lane.files)))


def _lane_of(files: list[TraceFile], head: str, tail: str, naming: _Naming) -> Lane | None:
    """None if the files are so many samples."""
    is_sure = naming.is_sure and len({file.parts[:-1] for file in files}) == 1
    if is_sure and len(files) == 2 and _FROM_SEQUENCER.fullmatch(tail):
        return Lane(tuple(files), (), head)
    indices = tuple(file for file in files if glimpse(file).is_index)
    reads = tuple(file for file in files if file not in indices)
    is_lane = _are_mates(*reads, is_sure=is_sure) if len(reads) == 2 else len(reads) == 1
    return Lane(reads, indices, head) if is_lane else None


def _add_index(lanes: list[Lane], index: TraceFile) -> None:
    """To the reads that it belongs to, or else as a lane of its own."""
    from bcs_dask.fastq.kinship import share_ids

    for place, lane in enumerate(lanes):
        file = lane.reads[0]
        if file.parts[:-1] == index.parts[:-1] and share_ids(glimpse(file), glimpse(index)):
            lanes[place] = lane._replace(indices=(*lane.indices, index))
            return
    lanes.append(Lane((index,)))


def _are_mates(*files: TraceFile, is_sure: bool) -> bool:
    from bcs_dask.fastq.kinship import share_ids, start_alike

    one, other = map(glimpse, files)
    if not (one.ids and other.ids):
        return is_sure
    return share_ids(one, other) and not start_alike(one, other)


def glimpse(file: TraceFile) -> Glimpse:
    """Of a file that cannot be read it is empty, and its sample will tell why."""
    from bcs_dask.fastq.kinship import Glimpse

    try:
        return sure_glimpse(file)
    except TraceError:
        return Glimpse()


@lru_cache(maxsize=1024)
def sure_glimpse(file: TraceFile) -> Glimpse:
    """Raises TraceError, so that a failure is not remembered."""
    from bcs_dask.fastq.kinship import Glimpse  # Biopython is slow to import
    from bcs_dask.fastq.records import FastqFile, first_records
    from bcs_dask.results.outages import ride_out

    start = partial(first_records, FastqFile(file.name, partial(file.open, _LOOK)))
    return Glimpse.of(ride_out(start, file.copy or file.source))


def name_samples(files: Iterable[TraceFile]) -> dict[TraceFile, str]:
    """Each file's sample. Mates and lanes share one, but not files of one name in two folders."""
    spellings = {file: _spellings(lane) for lane in pair_up(files) for file in lane.files}
    names: dict[TraceFile, str] = {}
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


def _spellings(lane: Lane) -> list[str]:
    """Names for a sample, from the plainest to one that no other sample has."""
    file, head = lane.reads[0], lane.head
    plain = numbered = _stem(file)
    # Alone, soil_1 and soil_R1 are more likely the first of several samples than a first mate.
    if head is None and (alone := _ALONE.fullmatch(plain)):
        head = alone["head"]
    if head is not None:
        folder = "".join(file.parts[-2:-1]) or plain
        plain, numbered = (end.sub("", head, count=1) or folder for end in (_LANE, _NUMBER))
    folders = file.parts[:-1]
    above = ["/".join(folders[-depth:]) for depth in range(1, len(folders) + 1)]
    return [plain, numbered, *(f"{path}/{numbered}" for path in above)]


def _stem(file: TraceFile) -> str:
    return _EXTENSION.sub("", file.parts[-1])
