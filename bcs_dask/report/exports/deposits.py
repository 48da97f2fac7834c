"""Which samples have a sequence that is fit for GenBank, and why the others have none."""

import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import xarray as xr

from bcs_dask.amounts.columns import mocks
from bcs_dask.amounts.host import is_host
from bcs_dask.embedded import EMBEDDED, EMBEDDED_ITS
from bcs_dask.naming.advice import is_note_on_relative
from bcs_dask.outcome import HOST, Member, Outcome
from bcs_dask.report.wording import percent
from bcs_dask.results.reading import outcomes_of, sample_infos
from bcs_dask.results.schema import NOTE_SEPARATOR
from bcs_dask.sample_info import SampleInfo
from bcs_dask.taxonomy.lineage import is_prokaryote
from bcs_dask.variants.differences import settled_bases
from bcs_dask.variants.graded import Graded
from bcs_dask.variants.overlap import GAP

# NCBI's own limits.
SHORTEST, LONGEST_16S, LEAST_16S = 200, 1600, 0.9
# Ours. Differing copies of one organism's gene give fewer second peaks than this.
MOST_SECOND_PEAKS, MOST_DOUBTFUL = 0.015, 0.02


class Screened(NamedTuple):
    member: Member  # as the embedded reference names it
    is_reversed: bool
    parents: tuple[str, str] | None  # of a chimera
    covered: float  # the share of it that is the gene


Screen = Callable[[str], Screened | None]  # None for what is neither 16S nor ITS


class Deposit(NamedTuple):
    sample: SampleInfo
    member: Member
    letters: str  # on the gene's forward strand
    is_part: bool  # whether the sample's reads do not overlap, so that this is only the longest


class Refusal(NamedTuple):
    sample: str
    reason: str


def deposits(ds: xr.Dataset, screen: Screen) -> Iterator[Deposit | Refusal]:
    """One for each sample."""
    infos = sample_infos(ds)
    outcomes, mock_names = outcomes_of(ds, [info.name for info in infos]), mocks(infos).keys()
    references: Any = ds.attrs.get("provenance", {}).get("reference", ())
    has_own_names = not {EMBEDDED, EMBEDDED_ITS}.issuperset(references)
    for info in infos:
        outcome, is_control = outcomes[info.name], info.control or info.name in mock_names
        if reason := "It is a control." if is_control else _fault_of_sample(outcome):
            yield Refusal(info.name, reason)
            continue
        member = outcome.members[0]
        own, is_part = _longest_part(Graded.of(member))
        screened = screen(own.letters) if len(own) >= SHORTEST else None
        if (reason := _fault_of_sequence(own, screened)) or not screened:
            yield Refusal(info.name, reason)
            continue
        own = own.other_strand() if screened.is_reversed else own
        named = screened.member if has_own_names or member.is_known_member else member
        yield Deposit(info, named, own.shown, is_part)


def _fault_of_sample(outcome: Outcome) -> str:
    if not outcome.members:
        return f"It has no result ({outcome.call})."
    if outcome.call != "pure":
        return f"It is not pure ({outcome.call}). Streak it, or read it again."
    if HOST in outcome.members[0].flags:
        return "It is the host's DNA."
    if not outcome.members[0].own_sequence:
        return "The method gave no sequence."
    # An organism that the reference lacks is the one that is most worth depositing.
    if notes := [note for note in outcome.notes if not is_note_on_relative(note)]:
        return f"It is doubtful. {' '.join(notes).replace(NOTE_SEPARATOR, ' ')}"
    return ""


def _longest_part(own: Graded) -> tuple[Graded, bool]:
    """NCBI takes no sequence that joins reads over a gap, and none that ends in N."""
    parts = [
        found.span() for found in re.finditer(f"[^N](?:N{{0,{len(GAP) - 1}}}[^N])*", own.shown)
    ]
    start, end = max(parts, key=lambda span: span[1] - span[0], default=(0, 0))
    return own[start:end], len(parts) > 1


def _fault_of_sequence(own: Graded, screened: Screened | None) -> str:
    if len(own) < SHORTEST:
        return f"It is too short: {len(own)} bases, where NCBI asks for {SHORTEST}."
    second_peaks = len(re.findall("[^ACGTN]", own.shown))
    if second_peaks > MOST_SECOND_PEAKS * len(own):
        return f"It has {second_peaks} second peaks, and may be of two strains. Streak it."
    doubtful = len(own) - settled_bases(own.letters) - second_peaks
    if doubtful > MOST_DOUBTFUL * len(own):
        return f"{doubtful} of its {len(own)} bases are doubtful. Read it again."
    if not screened:
        return "It is neither 16S nor fungal ITS, which are what this submission takes."
    if screened.parents:
        return "It looks like a chimera: it starts like {} and ends like {}.".format(
            *screened.parents
        )
    if is_host(screened.member.name, screened.member.lineage):
        return "It is the host's DNA."
    if is_prokaryote(screened.member.lineage):
        covered = min(screened.covered, LONGEST_16S / len(own))
        if covered < LEAST_16S or len(own) > LONGEST_16S:
            return f"Only {percent(covered)} of it is 16S. Cut off the rest, which may be vector."
    return ""
