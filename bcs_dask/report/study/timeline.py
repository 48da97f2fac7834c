"""Whether a column of the sheet says when: as dates, or as numbers such as 7, 1,5 or "day 7"."""

import re
from collections.abc import Collection, Iterable, Mapping
from datetime import datetime

_MISSING = {"", "-", "na", "n/a", "nan", "nd"}
_NUMBER = re.compile(
    r"(?i)([^\W\d]*[ _]?|[^\W\d]+-)([+-]?\d{1,15}(?:[.,]\d+)?(?:e[+-]?\d\d?)?) ?([^\W\d]*)"
)
_TIME_WORDS = re.compile(
    r"(?i)|t|tp|time|d|days?|h|hr?s?|hours?|min|w|wk|weeks?|months?|years?|p|passage|gen|transfer"
)
_TIME_TITLE = re.compile(
    r"(?i)t|tp|time(point)?|date|days?|dpi|hpi|hours?|minutes?|weeks?|months?|years?|age|visit"
    r"|passage|generation|transfer"
)
_NAMES = re.compile(
    r"(?i)plate|mouse|mice|animal|subject|patient|donor|cage|tube|flask|well|batch|run|rep(licate)?"
    r"|id|no|nr|number|group|site|plot|strain|isolate|colony|total"
)
_BARE, _NO_TIME = re.compile(r"[\d.,+-]{1,7}"), 3  # a number without a unit, which is no date
_DAYS = ["%Y/%m/%d", "%d.%m.%Y", "%d.%m.%y", "%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y"]
_DAYS += ["%d-%m-%Y", "%d-%b-%Y", "%d-%b-%y", "%d %b %Y", "%d %B %Y", "%b %d, %Y", "%Y-%m"]


def time_columns(times: Mapping[str, Mapping[str, float] | Mapping[str, str]]) -> list[int]:
    """Of columns with their ``times_of``, the places of those to draw over, the likeliest first.

    Plates and mice have numbers too. Any other number, such as a dose, may be drawn over.
    """

    def doubt(title: str) -> int:
        if any(_TIME_TITLE.fullmatch(word) for word in _words(title)):
            return 0
        are_bare = all(_BARE.fullmatch(cell.strip()) for cell in times[title])
        return _NO_TIME if are_bare and any(map(_NAMES.fullmatch, _words(title))) else 1 + are_bare

    ranked = sorted((doubt(title), place) for place, title in enumerate(times) if times[title])
    return [place for level, place in ranked if level < _NO_TIME]


def _words(title: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title))


def times_of(cells: Iterable[str]) -> dict[str, float] | dict[str, str]:
    """Each cell as a number, or as an ISO date. Empty unless all are, and they differ."""
    filled = sorted({cell for cell in cells if cell.strip().lower() not in _MISSING})
    times = _numbers(filled) or _dates(filled)
    return times if len(set(times.values())) > 1 else {}


def _numbers(cells: Collection[str]) -> dict[str, float]:
    parts = {cell: found for cell in cells if (found := _NUMBER.fullmatch(cell.strip()))}
    # "mouse 3" and "A01" are names. Of "2 days" and "3 h", neither is on the other's scale.
    units = {(found[1].strip(" _-") + found[3]).lower() for found in parts.values()}
    if len(parts) < len(cells) or len({unit[:1] for unit in units}) > 1:
        return {}
    if not all(map(_TIME_WORDS.fullmatch, units)):
        return {}
    return {cell: float(found[2].replace(",", ".")) for cell, found in parts.items()}


def date_readings(cells: Collection[str]) -> list[dict[str, datetime]]:
    """Each way in which all these are dates."""
    readings = []
    for form in (None, *_DAYS, *(f"{day} %H:%M" for day in _DAYS)):
        try:
            readings.append({cell: _date(cell.strip(), form) for cell in cells})
        except ValueError:
            continue
    return readings


def _dates(cells: Collection[str]) -> dict[str, str]:
    """Where 3/4/2025 may be March or April, the reading that spans less time is the likelier."""
    if not (cells and (readings := date_readings(cells))):
        return {}
    best = min(readings, key=lambda dates: max(dates.values()) - min(dates.values()))
    return {cell: date.isoformat() for cell, date in best.items()}


def _date(text: str, form: str | None) -> datetime:
    date = datetime.strptime(text, form) if form else datetime.fromisoformat(text)
    return date.replace(tzinfo=None)
