"""The words for a result, the same in the terminal, on the page and in figures."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from bcs_dask.outcome import CONTAMINANT, COPIES, HOST, INSEPARABLE, TRACE, TRACE_BELOW
from bcs_dask.results.schema import LIST_SEPARATOR

VERDICTS = {
    "pure": "one organism",
    "mixed": "several organisms",
    "doubtful": "a result, but with a warning",
    "failed": "no result",
    "blank": "a clean control",
}

MIXED_CALLS = ("mixed", "too complex")

# The other flags are explained by the sample's own notes, or beside the member's name.
FLAG_NOTES = {
    TRACE: f"Under {100 * TRACE_BELOW:.0f} %: a faint member, or stray DNA from another well. It "
    "does not make the sample mixed.",
    COPIES: "It has second peaks: differing copies of its gene, or a very close relative. One "
    "trace cannot tell which.",
    HOST: "A mitochondrion or a chloroplast: DNA of the host, and no bacterium. It does not make "
    "the sample mixed.",
    CONTAMINANT: "Not among the members that you listed. Check the culture for contamination.",
    INSEPARABLE: "This read cannot tell it from another of your members: trust only their sum.",
}


def cautions(attrs: Mapping[str, Any]) -> list[str]:
    """What a reader must know about the whole batch."""
    found = []
    if attrs.get("settings", {}).get("method") == "paper":
        found.append(
            "The paper's method is a baseline: on real traces, most of its species are wrong."
        )
    if pending := attrs.get("pending"):
        found.append(
            f"The run is not finished, and lacks {counted(pending, 'sample')}. Start it again."
        )
    return found


def verdicts(samples: pd.DataFrame) -> list[str]:
    """One of ``VERDICTS`` for each row of the samples table. A warning makes a result doubtful."""
    by_status = {"failed": "failed", "warning": "doubtful"}
    return [
        by_status.get(status, call if call in VERDICTS else "doubtful")
        for status, call in zip(samples["status"], samples["call"], strict=True)
    ]


def describe_result(verdict: str, call: str) -> str:
    """The verdict, with the call where that says more: "pure", or "failed: no fit"."""
    if verdict == call:
        return verdict
    return f"{call}, but {verdict}" if call in VERDICTS else f"{verdict}: {call}"


def count_verdicts(samples: pd.DataFrame) -> dict[str, int]:
    """A warning casts doubt on "pure", but a mixture with one counts as mixed and as doubtful."""
    counts = Counter(verdicts(samples)) + Counter(mixed=count_doubtful_mixtures(samples))
    return {verdict: counts[verdict] for verdict in VERDICTS}


def count_doubtful_mixtures(samples: pd.DataFrame) -> int:
    rows = zip(verdicts(samples), samples["call"], strict=True)
    return sum(verdict == "doubtful" and call in MIXED_CALLS for verdict, call in rows)


def of_them_mixed(verdict: str, samples: pd.DataFrame) -> str:
    """To stand after the count of a verdict, where counts overlap."""
    number = count_doubtful_mixtures(samples) if verdict == "doubtful" else 0
    return f" ({number:,} of them mixed)" * bool(number)


def percent(fraction: float) -> str:
    if math.isnan(fraction):
        return ""
    return f"{100 * fraction:.1f} %" if 0 < fraction < 0.0095 else f"{100 * fraction:.0f} %"


def interval(low: float, high: float) -> str:
    if math.isnan(low + high):
        return ""
    ends = dict.fromkeys(f"{100 * end:.0f}" for end in (low, high))
    return f"{' to '.join(ends)} %"


def confidence(chance: float) -> str:
    """Two digits, but never a rounded 1.00, which would read as certainty."""
    return "" if math.isnan(chance) else f"{min(chance, 0.99):.2f}"


def identity(share: float) -> str:
    """Rounded down, so that 100 % means no difference at all."""
    return "" if math.isnan(share) else f"{math.floor(round(1000 * share, 3)) / 10:g} %"


def listed(words: Sequence[str], joint: str = "and") -> str:
    return f"{', '.join(words[:-1])} {joint} {words[-1]}" if len(words) > 1 else "".join(words)


def split_list(cell: str) -> tuple[str, ...]:
    """The entries of a table cell that joins several with ``|``."""
    return tuple(filter(None, cell.split(LIST_SEPARATOR)))


def file_name(path: str) -> str:
    """The last part of a path, whichever system wrote the results."""
    return re.split(r"[/\\]", path.rstrip("/\\"))[-1]


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
