"""Made-up samples, stored as a run stores them."""

from bcs_dask.naming.without_sequence import labelled
from bcs_dask.outcome import Outcome
from bcs_dask.results.reading import abundance_table, samples_table
from tests.report.outcomes import sequenced
from tests.results.stores import write_results

COLI, SUBTILIS, HARVEYI = "Escherichia coli", "Bacillus subtilis", "Vibrio harveyi"
HUMAN = "Mitochondria (human)"
_ORGANELLE = "d__Eukaryota; " + "".join(f"{r}__Mitochondria; " for r in "pcofg") + f"s__{HUMAN}"


def sample(shares, call=None, **facts):
    """Each share is measured to within a hundredth."""
    members = []
    for species, share in sorted(shares.items(), key=lambda pair: -pair[1]):
        own = {"presence": 1.0, "fraction_low": share - 0.01, "fraction_high": share + 0.01}
        own |= {"lineage": _ORGANELLE, "genus": "Mitochondria"} if species == HUMAN else {}
        members.append(labelled(sequenced(species, share, **own | facts)))
    call = call or ("mixed" if sum(share >= 0.04 for share in shares.values()) > 1 else "pure")
    return Outcome(call, tuple(members), detection_limit=0.01, explained=0.98)


def stored(out, outcomes, **options):
    """The Dataset, its rows by sample and species, and its samples by name."""
    results = write_results(out, outcomes, **options)
    rows = abundance_table(results).set_index(["sample", "species"])
    return results, rows, samples_table(results).set_index("sample")


def column(name, **cells):
    return {sample: {name: cell} for sample, cell in cells.items()}
