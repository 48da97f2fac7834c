"""A result store from made-up outcomes, written the way a run writes it."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from bcs_dask import BcsError
from bcs_dask.outcome import Member, Outcome, Peaks, ReadFit
from bcs_dask.report.outputs import outputs
from bcs_dask.results.change import changing
from bcs_dask.results.folder import Folder
from bcs_dask.results.journal import pack
from bcs_dask.results.output_names import of_last_run, stage_outputs
from bcs_dask.results.publishing import commit
from bcs_dask.results.reading import open_results, read_outcome
from bcs_dask.results.writing import claim
from bcs_dask.sample_info import SampleInfo

ATTRS = {
    "versions": {"bcs-dask": "0.1.0"},
    "settings": {"method": "refined", "primer": "1492R"},
    "provenance": {},
}
BESIDE = ("abundance.tsv", "samples.tsv", "report.html", "picks.tsv")


def member(species, fraction=1.0, **fields):
    own = {"sequence": "ACgT", "variant": f"v{species}", "name": species, "rank": "species"}
    own |= {"differences": 0, "identity": 0.99, "reads": 70, "runners_up": ("a (1, 9 %)", "b")}
    own |= {"label": species, "candidates": ("G a", "G b"), "label_confidence": 0.9}
    own |= {
        "presence": 0.95,
        "bases": 3,
        "compared": 2,
        "own_sequence": "ARNT",
        "qualities": "I+!5",
    }
    return Member(species, "Genus", fraction, 0.1, 0.9, 0.8, "id", "d__B", **own | fields)


def outcome(*members, steps=50):
    rng = np.random.default_rng(steps)
    shares = rng.random((len(members), 4, steps))
    scan = rng.random((2, 7))
    fit = ReadFit(
        "a.ab1", "27F", 0.9, 30.5, 8, rng.random((4, steps)), shares.sum(0), shares, 20, *scan
    )
    peaks = Peaks(np.array([1.5, 2.25, 3]), "Agn", np.array([False, True, True]))
    whole = rng.random((4, steps + 9))
    fit = replace(fit, whole=whole, whole_first_base=2.5, peaks=(peaks,) * len(members))
    figures = {"explained": 0.9, "gap": 1e-4, "detection_limit": 0.02}
    return Outcome("mixed", members, (fit,), short_reads={"kept": [1, 2]}, **figures)


def write_results(
    out, outcomes, *, wells=None, metadata=None, controls=(), files=None, attrs=ATTRS, **how
):
    """``outcomes``, ``wells``, ``metadata`` and ``files`` are by sample. Returns the Dataset."""
    samples = [
        (
            name,
            SampleInfo(
                name,
                (files[name],) if files else (),
                name in controls,
                (metadata or {}).get(name, {}),
            ),
        )
        for name in outcomes
    ]
    with claim(out, **how) as store, store.batch(samples, attrs):
        free = store.journal.free_slots()
        store.add(
            [
                pack(
                    name,
                    outcome,
                    [next(free) for _ in outcome.reads],
                    primers=[read.primer for read in outcome.reads],
                    well=(wells or {}).get(name, ""),
                )
                for name, outcome in outcomes.items()
                if not store.journal.is_done(name)
            ]
        )
        store.publish()
    return open_results(out)


def write_plate(out, name):
    """One sample, whose name stands in every file, and whose length is that of its trace."""

    def render(ds, location):
        yield dict.fromkeys(BESIDE, ds["sample"].item().encode())

    write_results(out, {name: outcome(member(name), steps=len(name))}, render=render)


def assert_belongs_together(out, may_be_unfinished=False):
    """Of a folder of ``write_plate``. Returns its plate's name, if it has a store to read."""
    names, name = [content and content.decode() for content in Folder(out).read_each(BESIDE)], None
    with suppress(*[BcsError] * may_be_unfinished):
        name = (results := open_results(out))["sample"].item()
    if name:
        found = read_outcome(results, name)
        assert found.members[0].species == name
        written = outcome(member(name), steps=len(name)).reads[0]
        np.testing.assert_allclose(found.reads[0].measured, written.measured, rtol=1e-3)
    assert set(names) <= ({name, None} if may_be_unfinished else {name})
    return name


def write_outputs(ds, out, lookups):
    """The files beside the store, as a run places them."""
    with changing(Folder(out)) as change:
        stage_outputs(change.out, change.staged, outputs(ds, str(out), lookups))
        commit(change, of_last_run(change.out))
