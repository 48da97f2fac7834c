"""``bcs plate``."""

import gzip
import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bcs_dask.batch.dictionaries.catalog import ReferenceChoice, prepare_catalog
from bcs_dask.cluster.connection import open_cluster
from bcs_dask.errors import UsageError
from bcs_dask.peaks.model import PeakModel
from bcs_dask.reference.letters import to_letters
from bcs_dask.reference.primers import resolve_primer
from bcs_dask.report.tsv import one_line, to_tsv
from bcs_dask.results.folder import Folder
from bcs_dask.settings import Settings, load_settings
from bcs_dask.simulate.plate import Design, Well, truth_table, well_trace
from bcs_dask.simulate.plate_members import Ingredient, ingredients, random_members
from bcs_dask.simulate.plate_reads import gene_ingredients, well_reads
from bcs_dask.simulate.reads import Library
from bcs_dask.traces.abif import encode_abif
from bcs_dask.version import __version__

TRACES, READS = "traces", "reads"
TRUTH, MEMBERS, RECIPE = "truth.tsv", "members.fasta", "simulated.json"
USUAL_PRIMER = "1492R"
RANDOM_POOL = 48  # species drawn from the reference when none are given
_OWN_FILE = re.compile(r"sim\d*-[A-H]\d\d(\.ab1|_S\d+_L001_R[12]_001\.fastq\.gz)")


def simulate_plate(
    out: str | Path,
    *,
    members: str | Path | None = None,
    primer: str | None = None,
    wells: int = 96,
    richness: int | Sequence[int] = (),
    minor: float | None = None,
    seed: int = 0,
    reference: str | Path | Sequence[str | Path] = (),
    taxonomy: str | Path | Sequence[str | Path] = (),
    model: str | Path | None = None,
    workers: int | None = None,
    reads: str | None = None,
    read_length: int | None = None,
    depth: int | None = None,
    error: float | None = None,
) -> pd.DataFrame:
    """Write mixed traces to ``out/traces`` and what they hold to ``out/truth.tsv``; return that.

    Parameters
    ----------
    out
        A folder.
    members
        A FASTA file or a list of names, whose traces are simulated, or a folder of pure traces,
        which are blended. Without it, species are drawn from the reference.
    primer
        1492R, unless given.
    wells, seed
        The number of samples, and the seed of the random numbers.
    richness
        The number of members in a well, or several to take in turn.
    minor
        Fixes the share of one member of each mixture.
    reference, taxonomy, model, workers
        As for `run`.
    reads
        With amplicon, amplicons or fragments, each well gets paired FASTQ files in ``out/reads``
        instead.
    read_length, depth, error
        Of those: the bases of a read, the number of pairs, and the share of wrong bases.

    Examples
    --------
    >>> truth = simulate_plate("plate", wells=8, richness=2, minor=0.05)  # doctest: +SKIP
    """
    design = Design(wells, np.atleast_1d(richness).tolist(), minor)
    if seed < 0:
        raise UsageError(f"The seed must be 0 or more, not {seed}.")
    library = _library(reads, primer or model, length=read_length, depth=depth, error=error)
    folder = Folder(out)
    _refuse_foreign(folder)
    given = {"reference": reference, "taxonomy": taxonomy, "model": model, "members": members}
    settings = load_settings(None, primer=primer, workers=workers, **given)
    choice = ReferenceChoice(**{name: getattr(settings, name) for name in given})
    rng = np.random.default_rng(seed)
    pool_size = max([RANDOM_POOL, *design.richness])
    recipe: dict[str, Any] = {"bcs_dask": __version__, "seed": seed, **vars(design)}
    if library:
        recipe["reads"] = vars(library)
        pool = gene_ingredients(choice, library, pool_size, rng)
        layout = design.lay_out(pool, rng)
        place, files = READS, _read_files(layout, library, rng)
    else:
        recipe["primer"] = resolve_primer(settings.only_primer() or USUAL_PRIMER).name
        pool = _trace_ingredients(settings, choice, recipe["primer"], pool_size, rng)
        layout = design.lay_out(pool, rng)
        place, files = TRACES, _trace_files(layout, choice.peak_model, rng)

    folder.write({RECIPE: json.dumps(recipe | choice.provenance(), indent=1).encode()})
    folder.remove([TRUTH])  # written last, so that an interrupted plate has no truth
    for earlier in (folder / TRACES, folder / READS):
        earlier.remove(filter(_OWN_FILE.fullmatch, earlier.names()))
    for name, content in files:
        (folder / place).write({name: content})
    truth = truth_table(layout)
    folder.write({MEMBERS: _fasta(pool), TRUTH: to_tsv(truth).encode()})
    return truth


def _library(design: str | None, for_traces: object, **given: Any) -> Library | None:
    given = {name: value for name, value in given.items() if value is not None}
    if design is None and given:
        raise UsageError("--read-length, --depth and --error are for short reads. Add --reads.")
    if design is not None and for_traces:
        raise UsageError("--primer and --model are for traces, so they cannot go with --reads.")
    return None if design is None else Library(design, **given)


def _trace_ingredients(
    settings: Settings, choice: ReferenceChoice, primer: str, count: int, rng: np.random.Generator
) -> list[Ingredient]:
    with open_cluster(settings) as client:
        catalog = prepare_catalog(client, choice, {(primer, None)})
        blank = catalog.read("", np.empty((4, 0)), primer)
    known = blank.known or random_members(blank.dictionary, count, rng)
    return ingredients(known, blank.dictionary, settings.members or "")


def _refuse_foreign(folder: Folder) -> None:
    with folder.explaining_errors():
        names = [name for name in folder.names() if not name.startswith(".")]
    if names and RECIPE not in names:
        raise UsageError(
            f"{folder.location} holds files, and they are not a simulated plate. Nothing was "
            "changed. Name a new or empty folder."
        )


def _trace_files(
    layout: Sequence[Well], model: PeakModel, rng: np.random.Generator
) -> Iterator[tuple[str, bytes]]:
    for well in layout:
        content = encode_abif(well_trace(well, model, rng), sample=well.sample, well=well.position)
        yield f"{well.sample}.ab1", content


def _read_files(
    layout: Sequence[Well], library: Library, rng: np.random.Generator
) -> Iterator[tuple[str, bytes]]:
    for number, well in enumerate(layout, start=1):
        for mate, content in enumerate(well_reads(well, library, rng), start=1):
            packed = gzip.compress(content, compresslevel=1, mtime=0)
            yield f"{well.sample}_S{number}_L001_R{mate}_001.fastq.gz", packed


def _fasta(pool: Sequence[Ingredient]) -> bytes:
    return b"".join(
        b">%s\n%s\n" % (one_line(member.name).encode(), to_letters(member.bases)) for member in pool
    )
