"""The files of a run's drops: what is known of each, and which stand for the same one."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import Any

Facts = Mapping[str, Mapping[str, Any]]  # by file: detected, problem, start_digest and size

_IN_DROP = re.compile(r"traces/(\d+)/(.*)", re.DOTALL)


def drop_of(file: str) -> int:
    return int(match[1]) if (match := _IN_DROP.fullmatch(file)) else 0


def as_dropped(file: str) -> str:
    """Its path as the user knows it."""
    return match[2] if (match := _IN_DROP.fullmatch(file)) else file


def name_of(file: str) -> str:
    return file.rpartition("/")[2]


def replaced(facts: Facts) -> dict[str, str]:
    """Each file that came twice, or was mended, with the one that counts in its place."""

    def are_one(one: str, other: str) -> bool:
        if drop_of(one) == drop_of(other):
            return False
        if facts[one]["start_digest"] == facts[other]["start_digest"]:
            return True
        # A01 of another plate is no mended A01, so their folders must not differ.
        short, long = sorted((as_dropped(one), as_dropped(other)), key=len)
        return bool(facts[one]["problem"]) and f"/{long}".endswith(f"/{short}")

    def merit(file: str) -> tuple[bool, int, int]:
        return not facts[file]["problem"], facts[file]["size"], -drop_of(file)

    heirs: dict[str, str] = {}
    for namesakes in _by_name(facts).values():
        kept: list[str] = []
        for file in sorted(namesakes, key=merit, reverse=True):
            if heir := next((better for better in kept if are_one(file, better)), None):
                heirs[file] = heir
            else:
                kept.append(file)
    return heirs


def not_meant_by(sheet: str, files: Collection[str]) -> set[str]:
    """Of files with one name, a sheet means those of the drop nearest to its own."""

    def distance(file: str) -> tuple[int, int]:
        return abs(drop_of(file) - drop_of(sheet)), drop_of(file)

    groups = _by_name(files).values()
    return {
        file for group in groups for file in group if distance(file) > min(map(distance, group))
    }


def _by_name(files: Iterable[str]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for file in files:
        groups[name_of(file)].append(file)
    return groups
