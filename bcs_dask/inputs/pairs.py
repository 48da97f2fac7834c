"""Which traces are the forward and the reverse read of one sample, by their names alone.

Facilities add serial numbers, wells and barcodes, in which mates differ. Joining two samples is
worse than missing a pair, so such parts are overlooked only where no third file would then match.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from bcs_dask.inputs.stored import TraceFile

_SIGNS = "+-−±"
# With its signs, as in IPTG+, -IPTG or (-). A hyphen between two words, or alone, only parts them.
_SIGNED_WORD = re.compile(
    r"(?:(?<![^\s_.,(\[])[-+−±])?[^\W_]+(?:[-+−±]+(?![^\W_])|[+±]+)?|[+−±]+|(?<=\()-(?=\))"
)
_FORWARD, _REVERSE = "forward|fwd|for|fw|f", "reverse|rev|rv|r"
# Alone, or glued on: 27F, 16SF, S1rev, SeqR, rpoBF. The end of a plain word (water, LEAF) is not.
_MARK = re.compile(
    rf"(?P<head>|.*\d|.*\d[Ss]|ITS|.*[a-z][A-Z]?(?=[FR]))(?i:(?P<f>{_FORWARD})|{_REVERSE})"
)
_NUMBER_LAST = re.compile(r"(?i)((?P<f>f)|r)(\d{3,4}|2[5-9])")  # F27 and R1492, but no well
_UNMARKED = dict.fromkeys(("its1", "its3", "its5", "fd1", "fd2", "nl1", "lr0r", "t7"), True)
_UNMARKED |= dict.fromkeys(("its2", "its4", "rp1", "rp2", "rd1", "nl4", "lr5", "sp6"), False)
_USUAL = {"8f", "9f", "27f", "63f", "its1f", "its4r"}  # beside those with three digits or more
_GENE = re.compile(r"(?i)|1[68]S|ITS|seq|M13|primer")  # in front of a mark, but not the sample
_WELL = re.compile(r"[A-P](0[1-9]|1\d|2[0-4])")
_SHORT_WELL = re.compile(r"[A-P][1-9]")  # as likely a sample's name, unless it comes first
_PADDED = re.compile(r"0\d{2,}")  # as a facility numbers its reads
_PART_OF_A_NAME = re.compile(r"\d{1,4}|\d*[^\W\d_]")  # such as the 1, A or 1a of 10-1a
_SHORTEST_PRODUCT = 100  # bases; 112F and 113R are two samples
# What mates may differ in, the safest first.
_EXTRAS = ("primer", "serial", "well", "tail", "folder")


class Pair(NamedTuple):
    name: str
    files: tuple[TraceFile, ...]  # forward first; more than two if each has its own primer


class _Reading(NamedTuple):
    file: TraceFile
    is_forward: bool
    mark: str
    signs: str  # on the mark, as in S1_+27F
    head: str  # of the mark's word
    words: list[tuple[str, str, str]]  # each with what stands before it, and which extra it is
    folder: tuple[str, ...]


def is_forward(primer: str) -> bool | None:
    """What a word such as 27F says, if anything."""
    if primer.lower() in _UNMARKED:
        return _UNMARKED[primer.lower()]
    match = _MARK.fullmatch(primer) or _NUMBER_LAST.fullmatch(primer)
    return bool(match["f"]) if match else None


def find_pairs(files: Sequence[TraceFile]) -> list[Pair]:
    """Each pair has a name that no other has."""
    readings = list(filter(None, map(_read_name, files)))
    if len({reading.is_forward for reading in readings}) < 2:
        return []
    primers = _primer_marks(readings)
    paired: set[TraceFile] = set()
    found = []
    for overlooked in _choices():
        groups = defaultdict(list)
        for reading in readings:
            own = overlooked if reading.mark.lower() in primers else overlooked - {"primer"}
            words = tuple(word.casefold() for _, word in _kept(reading, own))
            head = "" if "primer" in own else reading.head.casefold()
            if words or not _GENE.fullmatch(head):
                folder = "folder" in own or reading.folder
                groups[folder, words, head, reading.signs].append((reading, own))
        for group in groups.values():
            mates = sorted((reading for reading, _ in group), key=lambda r: not r.is_forward)
            if _are_mates(mates, "primer" in overlooked) and paired.isdisjoint(
                mate.file for mate in mates
            ):
                paired.update(mate.file for mate in mates)
                found.append((_names(*group[0]), tuple(mate.file for mate in mates)))
        if len(paired) == len(readings):
            break
    place = {file: number for number, file in enumerate(files)}
    return _with_distinct_names(sorted(found, key=lambda pair: place[pair[1][0]]))


def _choices() -> Iterator[frozenset[str]]:
    for size in range(len(_EXTRAS) + 1):
        yield from map(frozenset, combinations(_EXTRAS, size))


def _read_name(file: TraceFile) -> _Reading | None:
    *folder, _ = file.parts
    stem = file.stem
    words = list(_SIGNED_WORD.finditer(stem))
    marks = [word for word in words if is_forward(word[0].strip(_SIGNS)) is not None]
    if marks:
        at = max(marks, key=lambda word: (_is_usual(word[0].strip(_SIGNS)), word.start()))
        mark, position = at[0].strip(_SIGNS), at.start()
        signs = at[0].replace(mark, "")
    else:  # as in 27F/HB512.ab1
        above = _SIGNED_WORD.findall(folder[-1]) if folder else []
        if not (said := [word for word in above if is_forward(word) is not None]):
            return None
        mark, position, signs = said[-1], len(stem), ""
        folder[-1] = " ".join(word for word in above if word != mark)
    described: list[tuple[str, str, str]] = []
    end = 0
    for word in words:
        text, extra = word[0], ""
        if word.start() == position:
            extra = "mark"
        elif word.start() > position and _is_code(text):
            extra = "tail"
        elif _WELL.fullmatch(text) or (not described and _SHORT_WELL.fullmatch(text)):
            extra = "well"
        elif not described and text.isdecimal():
            extra = "serial"
        described.append((stem[end : word.start()], text, extra))
        end = word.end()
    if described and described[0][2] in ("serial", "well") and _starts_the_name(described):
        described[0] = (*described[0][:2], "")
    glued = _MARK.fullmatch(mark)
    head = glued["head"] if glued and mark.lower() not in _UNMARKED else mark
    return _Reading(file, bool(is_forward(mark)), mark, signs, head, described, tuple(folder))


def _is_code(word: str) -> bool:
    return word.isalnum() and not word.isalpha()


def _starts_the_name(words: list[tuple[str, str, str]]) -> bool:
    """Whether what looks like a serial number or a well begins the name, as in 10-1."""
    (_, first, _), *rest = words
    name = [word for _, word, extra in rest if not extra]
    if not name:
        return False
    joint = rest[0][0]
    is_facilitys = bool(_PADDED.fullmatch(first) or _WELL.fullmatch(first))
    if all(map(_PART_OF_A_NAME.fullmatch, name)):
        return joint in ("-", ".") or not is_facilitys
    is_bound = joint in ("-", ".") and any(before == "_" for before, _, _ in rest)
    return is_bound and not is_facilitys


def _is_usual(mark: str) -> bool:
    numbered = re.fullmatch(r"(?i)[a-z]?\d{3,4}[fr]", mark) or _NUMBER_LAST.fullmatch(mark)
    return bool(numbered) or mark.lower() in _USUAL or mark.lower() in _UNMARKED


def _primer_marks(readings: list[_Reading]) -> set[str]:
    """The usual primers, and any mark that several files have, but in one direction only."""
    uses = Counter(reading.mark.lower() for reading in readings)
    sides = {(reading.head.lower(), reading.is_forward) for reading in readings}
    return {
        r.mark.lower()
        for r in readings
        if _is_usual(r.mark)
        or (uses[r.mark.lower()] > 1 and (r.head.lower(), not r.is_forward) not in sides)
    }


def _kept(reading: _Reading, overlooked: frozenset[str]) -> list[tuple[str, str]]:
    return [
        (before, word)
        for before, word, extra in reading.words
        if extra != "mark" and extra not in overlooked
    ]


def _are_mates(mates: list[_Reading], differ_in_primer: bool) -> bool:
    if mates[0].is_forward == mates[-1].is_forward:
        return False
    if len({mate.mark.lower() for mate in mates}) < len(mates):
        return False
    heads = [mates[0].head, mates[-1].head]
    if differ_in_primer and all(map(str.isdecimal, heads)):
        return abs(int(heads[0]) - int(heads[1])) >= _SHORTEST_PRODUCT
    return True


def _names(reading: _Reading, overlooked: frozenset[str]) -> list[str]:
    """From the plainest to the fullest."""
    is_named = "primer" not in overlooked and not _GENE.fullmatch(reading.head)
    parts = [
        (before, reading.head if extra == "mark" else word)
        for before, word, extra in reading.words
        if (is_named if extra == "mark" else extra not in overlooked)
    ]
    full = "".join(before + word for before, word in parts)
    full = full.removeprefix(parts[0][0]) if parts else reading.head
    full += reading.signs
    full += ")" * (full.count("(") - full.count(")")) + "]" * (full.count("[") - full.count("]"))
    # Some facilities put the customer's name in brackets, behind a number of their own.
    own = re.fullmatch(r"[\w-]*\d{6,}_\((.+)\)", full)
    folders = [folder for folder in reading.folder if folder]
    above = ["/".join(folders[-depth:]) for depth in range(1, len(folders) + 1)]
    return [*(own.groups() if own else ()), full, *(f"{path}/{full}" for path in above)]


def _with_distinct_names(found: list[tuple[list[str], tuple[TraceFile, ...]]]) -> list[Pair]:
    wishes = Counter(name for names, _ in found for name in names)
    return [
        Pair(next((name for name in names if wishes[name] == 1), files[0].name), files)
        for names, files in found
    ]
