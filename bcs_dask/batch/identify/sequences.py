"""Each sequence of some FASTA files as a sample with one member."""

import re
from collections.abc import Sequence
from pathlib import Path

from bcs_dask.batch.identify.namer import Namer, fits
from bcs_dask.naming.advice import notes_on_relatives
from bcs_dask.outcome import Member, Outcome
from bcs_dask.reference.fasta_entries import read_entries
from bcs_dask.results.joining import free_name
from bcs_dask.sample_info import SampleInfo
from bcs_dask.variants.graded import Graded

DESCRIPTION = "description"  # the column for what follows the id in a header
_AMBIGUOUS = re.compile("[^ACGTNacgtn]")
# Differing copies of one organism's gene give fewer letters such as R and Y than this share.
_MOST_AMBIGUOUS = 0.015
_EMPTY = "The record has a header but no sequence."
_NO_FIT = (
    "No record of the reference is related to this sequence. It may be too short, or of another "
    "gene: if so, give --reference."
)


def read_samples(files: Sequence[str | Path]) -> list[tuple[SampleInfo, str]]:
    """A sample is called by its header's first word, or by all of it where that is taken."""
    samples, taken = [], set[str]()
    for file in files:
        for title, letters in read_entries(file, keep_case=True):
            word, description = [*title.split(maxsplit=1), "", ""][:2]
            name = free_name([word or "unnamed", *[title] * bool(title)], taken)
            metadata = {DESCRIPTION: description} if description else {}
            # Among capitals a small letter is in doubt. Many programs write only small ones.
            letters = letters.upper() if letters.replace("N", "").islower() else letters
            samples.append((SampleInfo(name, (str(file),), False, metadata), letters))
    return samples


def outcome_of(sequence: str, namer: Namer) -> Outcome:
    if not sequence:
        return Outcome("unreadable", notes=(_EMPTY,))
    member = namer(Member.unnamed(sequence, 1.0, (1.0, 1.0), presence=1.0))
    member = Graded.from_letters(sequence).given_to(member)
    if not fits(member):
        return Outcome("no fit", notes=(_NO_FIT,), sequence=sequence)
    notes = notes_on_relatives([member])
    if (ambiguous := len(_AMBIGUOUS.findall(sequence))) > _MOST_AMBIGUOUS * len(sequence):
        notes.append(
            f"The sequence has {ambiguous} letters that stand for several bases, so it may come "
            "from a mixture. Give its trace to bcs run."
        )
    return Outcome("pure", (member,), notes=tuple(notes))
