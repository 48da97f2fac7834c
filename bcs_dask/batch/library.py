"""``--library``: the strains that a lab holds, from earlier results or from FASTA files."""

import posixpath
from collections.abc import Iterator

from bcs_dask.errors import UsageError
from bcs_dask.outcome import HOST
from bcs_dask.results import joining
from bcs_dask.results.schema import LIST_SEPARATOR
from bcs_dask.settings import Settings
from bcs_dask.variants.differences import settled_bases
from bcs_dask.variants.graded import decisive_letters
from bcs_dask.variants.library import FEWEST_BASES, Library


def read_library(settings: Settings) -> Library | None:
    """A wrong one is refused here, before any work."""
    strains: dict[str, str] = {}
    taken: set[str] = set()
    for place in dict.fromkeys(settings.library):
        is_results = joining.is_results(place)
        found = list(_of_results(place) if is_results else _of_fasta(place))
        if all(settled_bases(letters) < FEWEST_BASES for _, letters in found):
            raise UsageError(
                f"The library {place} holds no {'pure sample' if is_results else 'sequence'} with "
                f"{FEWEST_BASES} settled bases or more, so nothing can be compared with it."
            )
        source = posixpath.basename(place.replace("\\", "/").rstrip("/"))
        for name, letters in found:
            name = name.replace(LIST_SEPARATOR, "_")
            strains[joining.free_name([name, f"{source}/{name}"], taken)] = letters
    return Library(strains, settings.strain_differences) if strains else None


def _of_fasta(file: str) -> Iterator[tuple[str, str]]:
    from bcs_dask.batch.identify.sequences import read_samples  # slow, and most runs have none

    return ((sample.name, letters) for sample, letters in read_samples([file]) if letters)


def _of_results(place: str) -> Iterator[tuple[str, str]]:
    """Each pure sample's own sequence. The journal has it also in a store of format 2."""
    run = joining.open_run(joining.finished_store(place))
    letters = {
        entry.key: decisive_letters(main)
        for entry in run.journal.entries(run.batch.keys())
        for main in entry.outcome().members[:1]
        if entry.call == "pure" and HOST not in main.flags
    }
    for key, sample in run.batch.samples:
        if letters.get(key) and not sample.control:
            yield sample.name, letters[key]
