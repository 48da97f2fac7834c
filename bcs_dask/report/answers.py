"""The answer in one plain sentence, for a member, a sample and a batch."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import pandas as pd

from bcs_dask.amounts.host import NO_BACTERIA
from bcs_dask.naming.without_sequence import HOLDS
from bcs_dask.outcome import HOST, LEFT_OUT, RELATIVE, TIED, TRACE, TRACE_BELOW
from bcs_dask.report import wording
from bcs_dask.report.wording import counted, listed, percent, split_list

_NAMED = 4  # members in a sentence
_NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
_WITHOUT_MEMBERS = {
    "blank": "This blank is clean: nothing was found in it.",
    "poor signal": "There is no answer: the signal is too poor to read.",
    "unreadable": "There is no answer: the file could not be read.",
    "not solved": "There is no answer yet: the program could not finish this sample.",
    "too complex": "There is no answer: the sample has too many members to tell apart.",
}


def sample_answer(sample: Any, members: Sequence[Any]) -> str:
    """From its rows of the two tables."""
    present = [member for member in members if member.fraction > 0]
    hosts = [member for member in members if HOST in split_list(member.flags)]
    present = [member for member in present if member not in hosts]
    if not present:
        if any(LEFT_OUT in split_list(m.flags) for m in members if m not in hosts):
            return "Nothing is left once the blanks' organisms are left out."
        if hosts:
            return NO_BACTERIA
        if sample.variant:
            return "The trace is readable, but its sequence fits nothing in the reference."
        return _WITHOUT_MEMBERS.get(
            sample.call, "There is no answer: nothing in the reference fits."
        )
    present.sort(key=lambda member: -member.fraction)
    # A trace of the amplicons may be much of the cells, or of what is left beside the host.
    least = TRACE_BELOW * sum(member.fraction for member in present)
    main = [
        m for m in present if TRACE not in split_list(m.flags) or m.fraction >= least
    ] or present
    subject = "This blank is not clean: it holds" if sample.control else "This sample holds"
    number = _NUMBERS[len(main)] if len(main) < len(_NUMBERS) else f"{len(main):,}"
    number = "at least " * (sample.call == "too complex") + number
    if len(main) == 1:
        found = f"{number} organism, {main[0].label}"
    else:
        shown = main if len(main) <= _NAMED + 1 else main[:_NAMED]
        names = listed([f"{member.label} ({percent(member.fraction)})" for member in shown])
        found = f"{number} organisms{':' if shown is main else ', mostly'} {names}"
    if faint := len(present) - len(main):
        found += f", with {'a trace of another' if faint == 1 else f'traces of {faint:,} more'}"
    if host := sum(member.fraction for member in hosts):
        found += f", beside {percent(host)} of host DNA"
    return _stopped(f"{subject} {found}")


def batch_answer(samples: pd.DataFrame, abundance: pd.DataFrame) -> str:
    counts = wording.count_verdicts(samples)
    parts = {
        "pure": ("holds one organism", "hold one organism"),
        "mixed": ("is mixed", "are mixed"),
        "doubtful": ("needs a second look", "need a second look"),
        "failed": ("has no answer", "have no answer"),
        "blank": ("is a clean blank", "are clean blanks"),
    }
    said = [
        f"{n:,} {parts[verdict][n > 1]}{wording.of_them_mixed(verdict, samples)}"
        for verdict, n in counts.items()
        if n
    ]
    sentence = f"Of {counted(len(samples), 'sample')}, {listed(said) or 'none is finished'}"
    holders = Counter(name for _, name in dict.fromkeys(_clear_labels(abundance)))
    for name, n in holders.most_common(1):
        if n > 1:
            sentence += f"; {name} is found most often, in {n:,}"
    return _stopped(sentence)


def _clear_labels(abundance: pd.DataFrame) -> list[tuple[str, str]]:
    rows = abundance[["sample", "label", "fraction", "flags"]].itertuples(index=False, name=None)
    return [row[:2] for row in rows if row[2] > 0 and {TRACE, HOST}.isdisjoint(split_list(row[3]))]


def tied_species(member: Any) -> tuple[str, ...]:
    """The species of a tie. Those of a mere guess are not given, lest one be taken for a find."""
    if len(candidates := split_list(member.candidates)) > 1:
        return candidates
    alternatives = split_list(member.alternatives)
    if candidates or not alternatives or member.confidence < HOLDS:
        return ()
    return (member.species, *alternatives)


def first_few(names: Sequence[str], most: int) -> list[str]:
    """The last entry may say how many more there are."""
    return (
        list(names) if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1} more"]
    )


def flags_to_show(member: Any) -> list[str]:
    """The others are told in words."""
    return [flag for flag in split_list(member.flags) if flag not in (RELATIVE, TIED)]


def how_sure(member: Any) -> str:
    """A few words to stand beside the member's label."""
    chance = member.label_confidence
    if math.isnan(chance) and tied_species(member):  # from a release that had no labels
        chance = member.confidence
    words = [f"confidence {wording.confidence(chance)}"] * (not math.isnan(chance))
    if HOST in split_list(member.flags):
        return ", ".join(words)
    if member.presence < HOLDS:
        words.append("it may not be there at all")
    elif RELATIVE in split_list(member.flags) and not member.candidates:
        words.append("probably a species that the reference lacks")
    elif not (member.candidates or tied_species(member)):
        nearest = (member.species, *split_list(member.alternatives))
        genera = sorted({species.partition(" ")[0] for species in nearest})
        are_few = member.rank != "genus" and 1 < len(genera) < _NAMED
        words.append(f"nearest to {listed(genera)}" if are_few else "the species is not certain")
    return ", ".join(words)


def may_be_a_phantom(member: Any) -> bool:
    """Then its nearest species is not put forward, lest it be taken for a find."""
    return not (member.presence >= HOLDS or member.confidence >= HOLDS or member.candidates)


def nearest_record(member: Any) -> str:
    """Such as "nearest record Listeria innocua (NR_116805.1), 99.7 % of 684 bases"."""
    if not member.reference or math.isnan(member.identity):
        return ""
    record = member.reference
    if not may_be_a_phantom(member) and member.reference != member.species:
        record = f"{member.species} ({record})"
    bases = "identical" if math.isnan(member.compared) else f"of {member.compared:,.0f} bases"
    return f"nearest record {record}, {wording.identity(member.identity)} {bases}"


def in_library(member: Any) -> str:
    """Whether the lab holds it, if the table has those columns."""
    status = getattr(member, "library_status", "")
    if not status or not member.library_nearest:
        return "Too little of it can be compared with the library." * bool(status)
    differences = wording.counted(int(member.library_differences), "difference")
    about = f"{member.library_nearest} ({differences} in {member.library_compared:,.0f} bases)"
    if status == "held":
        others = len(wording.split_list(member.library_match)) - 1
        return f"The same as the held strain {about}{f' and {others} more' * bool(others)}."
    if status == "new":
        return f"New to the library. The nearest is {about}."
    return f"It may be the held strain {about}, but the two overlap too little to tell."


def in_cells(member: Any) -> str:
    """Its share of the cells and what that rests on, if the table has those columns."""
    if math.isnan(getattr(member, "cell_fraction", math.nan)):
        return ""
    source = {
        "mock": f"by its factor of {member.copies:.2g} in the mocks",
        "none": "with no copy number known",
    }.get(member.copies_from, f"by the {member.copies:.2g} gene copies of its {member.copies_from}")
    span = wording.interval(member.cell_fraction_low, member.cell_fraction_high)
    words = f"{percent(member.cell_fraction)} of the cells ({span}), {source}"
    amount = getattr(member, "amount", math.nan)
    return words if math.isnan(amount) else f"{words}; an amount of {amount:.3g}"


def _stopped(sentence: str) -> str:
    return sentence if sentence.endswith(".") else f"{sentence}."
