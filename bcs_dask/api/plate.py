"""``bcs plate``."""

import json
import re
from collections.abc import Sequence
from pathlib import Path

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
from bcs_dask.settings import load_settings
from bcs_dask.simulate.plate import Design, Well, truth_table, well_trace
from bcs_dask.simulate.plate_members import Ingredient, ingredients, random_members
from bcs_dask.traces.abif import encode_abif
from bcs_dask.version import __version__

TRACES, TRUTH, MEMBERS, RECIPE = "traces", "truth.tsv", "members.fasta", "simulated.json"
USUAL_PRIMER = "1492R"
RANDOM_POOL = 48  # species drawn from the reference when none are given
_OWN_TRACE = re.compile(r"sim\d*-[A-H]\d\d\.ab1")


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
) -> pd.DataFrame:
    """Write mixed traces to ``out/traces`` and what they hold to ``out/truth.tsv``; return that.

    ``members`` is a FASTA file or a list of names, whose traces are simulated, or a folder of pure
    traces, which are blended; without it, species are drawn from the reference. ``richness`` is
    the number of members in a well, or several to take in turn. ``minor`` fixes the share of one
    member of each mixture. The primer is 1492R unless given.

    >>> truth = simulate_plate("plate", wells=8, richness=2, minor=0.05)  # doctest: +SKIP
    """
    design = Design(wells, np.atleast_1d(richness).tolist(), minor)
    if seed < 0:
        raise UsageError(f"The seed must be 0 or more, not {seed}.")
    folder = Folder(out)
    _refuse_foreign(folder)
    given = {"reference": reference, "taxonomy": taxonomy, "model": model, "members": members}
    settings = load_settings(None, primer=primer, workers=workers, **given)
    choice = ReferenceChoice(**{name: getattr(settings, name) for name in given})
    primer = resolve_primer(settings.only_primer() or USUAL_PRIMER).name
    with open_cluster(settings) as client:
        catalog = prepare_catalog(client, choice, {(primer, None)})
        blank = catalog.read("", np.empty((4, 0)), primer)

    rng = np.random.default_rng(seed)
    pool_size = max([RANDOM_POOL, *design.richness])
    known = blank.known or random_members(blank.dictionary, pool_size, rng)
    pool = ingredients(known, blank.dictionary, settings.members or "")
    layout = design.lay_out(pool, rng)

    recipe = {"bcs_dask": __version__, "primer": primer, "seed": seed, **vars(design)}
    folder.write({RECIPE: json.dumps(recipe | choice.provenance(), indent=1).encode()})
    folder.remove([TRUTH])  # written last, so that an interrupted plate has no truth
    _write_traces(folder / TRACES, layout, choice.peak_model, rng)
    truth = truth_table(layout)
    folder.write({MEMBERS: _fasta(pool), TRUTH: to_tsv(truth).encode()})
    return truth


def _refuse_foreign(folder: Folder) -> None:
    with folder.explaining_errors():
        names = [name for name in folder.names() if not name.startswith(".")]
    if names and RECIPE not in names:
        raise UsageError(
            f"{folder.location} holds files, and they are not a simulated plate. Nothing was "
            "changed. Name a new or empty folder."
        )


def _write_traces(
    folder: Folder, layout: Sequence[Well], model: PeakModel, rng: np.random.Generator
) -> None:
    folder.remove(filter(_OWN_TRACE.fullmatch, folder.names()))
    for well in layout:
        content = encode_abif(well_trace(well, model, rng), sample=well.sample, well=well.position)
        folder.write({f"{well.sample}.ab1": content})


def _fasta(pool: Sequence[Ingredient]) -> bytes:
    return b"".join(
        b">%s\n%s\n" % (one_line(member.name).encode(), to_letters(member.bases)) for member in pool
    )
