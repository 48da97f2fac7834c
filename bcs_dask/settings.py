"""Settings: an argument or flag overrides the environment, which overrides the settings file."""

import math
import os
import tomllib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Literal

from dask.utils import parse_bytes, parse_timedelta

from bcs_dask.embedded import EMBEDDED
from bcs_dask.errors import UsageError
from bcs_dask.textfiles import read_text

PREFIX = "BCS_"
# Settings on opposite sides of one choice. The side that is set at the higher level wins.
RIVALS = [
    ({"workers"}, {"scheduler"}),
    ({"slurm"}, {"workers", "scheduler"}),
    ({"dictionary"}, {"reference", "taxonomy"}),
]


def _text(value: Any) -> str:
    if not isinstance(value, str | os.PathLike):
        raise ValueError("text in quotes")
    return os.fspath(value)


def _texts(value: Any) -> tuple[str, ...]:
    return tuple(filter(None, map(_text, value if isinstance(value, list | tuple) else [value])))


def _path(value: Any) -> str:
    return os.path.expanduser(_text(value))


def _paths(value: Any) -> tuple[str, ...]:
    return tuple(map(_path, value if isinstance(value, list | tuple) else [value]))


def _named_paths(value: Any) -> dict[str, str]:
    try:
        if not isinstance(value, Mapping):
            value = dict(pair.split("=", 1) for pair in _paths(value))
    except ValueError:
        raise ValueError("NAME=FASTA") from None
    return {name: _path(path) for name, path in value.items()}


def _method(value: Any) -> str:
    word = str(value).lower()
    if word not in ("refined", "paper"):
        raise ValueError("'refined' or 'paper'")
    return word


def _channels(value: Any) -> str:
    word = str(value).lower().replace("analyzed", "analysed")
    if word not in ("auto", "raw", "analysed"):
        raise ValueError("'auto', 'raw' or 'analysed'")
    return word


def _switch(value: Any) -> bool:
    word = str(value).lower()
    if word not in ("true", "yes", "1", "false", "no", "0"):
        raise ValueError("true or false")
    return word in ("true", "yes", "1")


def _count(value: Any) -> int:
    if not str(value).isdecimal() or int(value) < 1:
        raise ValueError("a whole number, 1 or more")
    return int(value)


def _whole(value: Any) -> int:
    if not str(value).isdecimal():
        raise ValueError("a whole number, 0 or more")
    return int(value)


def _seconds(value: Any) -> float:
    try:
        seconds = float(parse_timedelta(str(value)))
    except (ValueError, KeyError, IndexError):
        seconds = math.nan
    if not 0 < seconds < math.inf:
        raise ValueError("a time such as '30s' or '10 minutes'")
    return seconds


def _memory(value: Any) -> int:
    try:
        size = parse_bytes(str(value))
    except (ValueError, OverflowError):
        size = 0
    if size < parse_bytes("100MB"):  # less cannot start Python: the unit was forgotten
        raise ValueError("a size such as '2GB'")
    return size


def _table(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError("a table of the settings file")
    return value


def _setting(parse: Callable[[Any], Any], default: Any = None) -> Any:
    return field(default_factory=lambda: default, metadata={"parse": parse})


@dataclass(frozen=True)
class Settings:
    """Every key of the settings file, with its default. docs/clusters.md explains each."""

    samples: str | None = _setting(_path)
    pattern: str | None = _setting(_text)
    primer: tuple[str, ...] = _setting(_texts, ())
    method: Literal["refined", "paper"] = _setting(_method, "refined")
    channels: Literal["auto", "raw", "analysed"] = _setting(_channels, "auto")
    reference: tuple[str, ...] = _setting(_paths, ())
    taxonomy: tuple[str, ...] = _setting(_paths, ())
    dictionary: str | None = _setting(_path)
    members: str | None = _setting(_path)
    model: str | None = _setting(_path)
    loci: Mapping[str, str] | None = _setting(_named_paths)
    alleles: str | None = _setting(_path)
    drop_near_duplicates: bool = _setting(_switch, False)
    pair: bool = _setting(_switch, False)
    add: bool = _setting(_switch, False)
    pool: bool = _setting(_switch, True)
    cells: bool = _setting(_switch, False)
    copy_numbers: str | None = _setting(_path)
    library: tuple[str, ...] = _setting(_paths, ())
    strain_differences: int = _setting(_whole, 2)
    strict: bool = _setting(_switch, False)

    workers: int | None = _setting(_count)
    scheduler: str | None = _setting(_text)
    memory_limit: int | None = _setting(_memory)
    dashboard: str | None = _setting(_text)
    # Generous, because a worker's first sample also pays for compiling and for the dictionary.
    sample_timeout: float = _setting(_seconds, 600.0)
    connect_timeout: float = _setting(_seconds, 10.0)
    worker_wait: float = _setting(_seconds, 20.0)
    worker_io: bool = _setting(_switch, True)
    slurm: Mapping[str, Any] | None = _setting(_table)
    dask: Mapping[str, Any] | None = _setting(_table)

    def only_primer(self) -> str | None:
        """For the commands that work from one primer."""
        if len(self.primer) > 1:
            raise UsageError(f"Give one primer here, not {' and '.join(self.primer)}.")
        return self.primer[0] if self.primer else None


PARSERS = {setting.name: setting.metadata["parse"] for setting in fields(Settings)}


def load_settings(config: str | Path | None = None, **given: Any) -> Settings:
    """Merge the file (``config``, or else BCS_CONFIG), the environment and ``given``.

    A value in ``given`` that is None or empty counts as not given.
    """
    config = config or os.environ.get(f"{PREFIX}CONFIG")
    stated = {key: value for key, value in given.items() if value not in (None, (), [], {})}
    levels = [
        (f"{config}: ", _from_file(str(config)) if config else {}),
        ("Environment: ", _from_environment()),
        ("", {key: _parse(key, value, key) for key, value in stated.items()}),
    ]
    merged: dict[str, Any] = {}
    for origin, level in levels:
        for one, other in RIVALS:
            ours, theirs = one & level.keys(), other & level.keys()
            if ours and theirs:
                raise UsageError(f"{origin}give either {min(ours)} or {min(theirs)}, not both.")
            overruled = other if ours else one if theirs else set()
            merged = {key: value for key, value in merged.items() if key not in overruled}
        merged |= level
    return Settings(**merged)


def stated_for_samples(settings: Settings) -> dict[str, Any]:
    """Those that change results, and are not at their default. The others come after them."""
    names, usual = [setting.name for setting in fields(Settings)], Settings()
    stated = ((name, getattr(settings, name)) for name in names[: names.index("strict")])
    return {name: value for name, value in stated if value != getattr(usual, name)}


def check_keys(keys: Iterable[str], known: Iterable[str], place: str) -> None:
    """Refuse a key that is not known, and name the nearest that is."""
    known = sorted(known)
    for key in keys:
        if key not in known:
            nearest = get_close_matches(key.lower(), known, n=1)
            hint = f"Did you mean {nearest[0]!r}?" if nearest else f"Known: {', '.join(known)}."
            if key in PARSERS:
                hint = "It belongs above the first table."
            raise UsageError(f"{place}: unknown key {key!r}. {hint}")


def _parse(key: str, value: Any, label: str) -> Any:
    try:
        return PARSERS[key](value)
    except ValueError as expected:
        raise UsageError(f"{label} must be {expected}, not {value!r}.") from None


def _from_environment() -> dict[str, Any]:
    settings = {}
    for name, text in os.environ.items():
        key = name.removeprefix(PREFIX).lower()
        if not name.startswith(PREFIX) or not text:
            continue
        if key in PARSERS:
            several = PARSERS[key] in (_texts, _paths, _named_paths)
            settings[key] = _parse(key, text.split(",") if several else text, name)
        # Only a near miss is an error: Kubernetes, for one, sets BCS_SCHEDULER_PORT by itself.
        elif nearest := get_close_matches(key, PARSERS, n=1, cutoff=0.85):
            raise UsageError(f"{name} is not a setting. Did you mean {PREFIX}{nearest[0].upper()}?")
    return settings


def _from_file(config: str) -> dict[str, Any]:
    try:
        table = tomllib.loads(read_text(config))
    except (ValueError, RecursionError) as error:
        raise UsageError(
            f'{config} is not valid TOML: {error}. Write each setting as key = "value", and a '
            "path that holds backslashes in 'single quotes'."
        ) from None
    check_keys(table, PARSERS, config)
    settings = {key: _parse(key, value, f"{config}: {key}") for key, value in table.items()}
    folder = os.path.dirname(config)
    return {
        key: _beside(folder, value) if PARSERS[key] in (_path, _paths, _named_paths) else value
        for key, value in settings.items()
    }


def _beside(folder: str, value: Any) -> Any:
    """Take relative paths from the file's folder, so that the file works from anywhere."""
    if isinstance(value, tuple):
        return tuple(_beside(folder, path) for path in value)
    if isinstance(value, dict):
        return {name: _beside(folder, path) for name, path in value.items()}
    return value if value == EMBEDDED or "://" in value else os.path.join(folder, value)
