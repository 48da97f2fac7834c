"""A result store from made-up outcomes, written the way a run writes it."""

from bcs_dask.results.journal import pack
from bcs_dask.results.reading import open_results
from bcs_dask.results.writing import claim
from bcs_dask.sample_info import SampleInfo

ATTRS = {
    "versions": {"bcs-dask": "0.1.0"},
    "settings": {"method": "refined", "primer": "1492R"},
    "provenance": {},
}


def write_results(
    out, outcomes, *, wells=None, metadata=None, controls=(), files=None, attrs=ATTRS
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
    with claim(out) as store, store.batch(samples, attrs):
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
            ]
        )
    return open_results(out)
