"""What a worker does for a sample of short reads. Nothing here raises for a bad file."""

from bcs_dask.batch.dictionaries.delivery import delivered
from bcs_dask.batch.short_reads import ReadsInput, read
from bcs_dask.outcome import Outcome
from bcs_dask.reference.primers import resolve_primer
from bcs_dask.short_reads.gene_store import open_genes
from bcs_dask.short_reads.known import with_known
from bcs_dask.short_reads.sample import solve_sample
from bcs_dask.short_reads.together import join_outcomes


def solve_reads(given: ReadsInput, traces: Outcome | None = None) -> Outcome:
    """``traces`` is the outcome of the sample's traces, if it has any."""
    reads = read(given.files) if given.sent is None else given.sent
    if isinstance(reads, str):
        outcome = Outcome("unreadable", notes=(reads,))
    else:
        genes = open_genes(delivered(given.genes_entry))
        outcome = solve_sample(reads, genes, [resolve_primer(text) for text in given.primers])
        outcome = with_known(outcome, given.known) if given.known else outcome
    return join_outcomes(traces, outcome) if traces else outcome
