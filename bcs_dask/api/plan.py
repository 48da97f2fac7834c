"""Organisms in, the primers that separate them out."""

import logging
import os
import re
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np
import xarray as xr

from bcs_dask.batch.dictionaries.members import sequences_by_member
from bcs_dask.cluster.connection import open_cluster
from bcs_dask.cluster.stream import Progress, map_tasks
from bcs_dask.dictionary.typed_names import Names
from bcs_dask.errors import UsageError
from bcs_dask.peaks.model import load_model
from bcs_dask.reference.fasta import Record, read_references
from bcs_dask.reference.genes import sources_for
from bcs_dask.reference.primers import COMMON_PRIMERS, Primer, note_tails, resolve_primer
from bcs_dask.settings import Settings, load_settings
from bcs_dask.simulate.planning import compare_primers, detection_limit
from bcs_dask.taxonomy.name_lists import is_fasta, read_names
from bcs_dask.textfiles.streams import is_url

logger = logging.getLogger(__name__)

MOST_MEMBERS = 200  # every two are compared under every pair of primers


def plan(
    members: str | Path | Sequence[str | Path],
    *,
    primers: str | Sequence[str] = (),
    reference: str | Path | Sequence[str | Path] = (),
    taxonomy: str | Path | Sequence[str | Path] = (),
    model: str | Path | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Compare primers, and pairs of them, by how well they separate the members of a community.

    The result runs over ``primers``, best first. ``readable`` (primers, member) says who is read,
    ``differences`` (primers, member, other) counts the bases between two members, up to 30, and
    ``tied`` marks those too alike. For the best choice, ``detectable`` (member) is the least of 2,
    5, 10 and 20 % at which a known member was found in simulated samples, or else NaN.

    Parameters
    ----------
    members
        Species or ids of the reference, files that list those, or FASTA files.
    primers
        The nine common ones for 16S, unless given.
    reference, taxonomy, model, workers, progress
        As for `run`.

    Examples
    --------
    >>> plan(["Escherichia coli", "Salmonella enterica"]).primers[0]  # doctest: +SKIP
    """
    settings = load_settings(reference=reference, taxonomy=taxonomy, model=model, workers=workers)
    candidates = list(dict.fromkeys(map(resolve_primer, _as_list(primers)))) or COMMON_PRIMERS
    note_tails(_as_list(primers))
    peak_model = load_model(settings.model)
    organisms = _organisms(_as_list(members), settings, candidates[0])
    if not 2 <= len(organisms) <= MOST_MEMBERS:
        raise UsageError(f"A plan needs 2 to {MOST_MEMBERS} members, not {len(organisms)}.")
    options = compare_primers(organisms, candidates)
    if not options:
        raise UsageError(
            f"None of the primers {', '.join(primer.name for primer in candidates)} reads any of "
            "the members. Give this gene's with --primer, and a sequence that has their sites."
        )
    with open_cluster(settings, useful_workers=len(organisms)) as client:
        limit = partial(detection_limit, options[0], peak_model)
        limits = map_tasks(
            client, limit, range(len(organisms)), progress=progress, stage="Simulating members"
        )
    pairwise = ("primers", "member", "other")
    return xr.Dataset(
        {
            "readable": (pairwise[:2], np.array([option.readable for option in options])),
            "differences": (pairwise, np.array([option.differences for option in options])),
            "tied": (pairwise, np.array([option.tied for option in options])),
            "detectable": ("member", limits),
        },
        coords={
            "primers": [option.label for option in options],
            "member": list(organisms),
            "other": list(organisms),
        },
    )


def _as_list(given: str | Path | Sequence[str | Path]) -> list[str]:
    return [str(item) for item in ([given] if isinstance(given, str | os.PathLike) else given)]


def _organisms(given: list[str], settings: Settings, primer: Primer) -> dict[str, list[Record]]:
    sources = sources_for(settings.reference, primer)

    @cache
    def reference() -> tuple[list[Record], Names]:
        records = read_references(sources, settings.taxonomy, note=logger.warning)
        return records, Names([r.id for r in records], [r.species for r in records])

    def named(typed: list[str]) -> dict[str, list[Record]]:
        records, names = reference()
        found = [names.find(name) for name in typed]
        names.note(typed)
        return {each.name: [records[number] for number in each.records] for each in found}

    organisms: dict[str, list[Record]] = {}
    for item in given:
        if not _is_file_name(item):
            organisms |= named([item])
        elif is_fasta(item):
            organisms |= sequences_by_member(read_references([item]))
        else:
            organisms |= named(read_names(item))
    return organisms


def _is_file_name(text: str) -> bool:
    """A mistyped file should be reported as missing, and not as an unknown species."""
    is_abbreviation = re.fullmatch(r"[A-Z][a-z]{0,5}\.(?!fasta|xlsx)[a-z]{4,}", text)  # E.coli
    has_extension = " " not in text and Path(text).suffix[1:].isalpha() and not is_abbreviation
    return is_url(text) or os.path.exists(os.path.expanduser(text)) or has_extension
