"""What a worker does for a sample of short reads. Nothing here raises for a bad file."""

from bcs_dask.batch.dictionaries.delivery import delivered
from bcs_dask.batch.short_reads import ReadsInput, read
from bcs_dask.fastq.reads import DistinctReads
from bcs_dask.outcome import Outcome
from bcs_dask.reference.primers import resolve_primer
from bcs_dask.short_reads.gene_store import open_genes
from bcs_dask.short_reads.genes import Genes
from bcs_dask.short_reads.known import with_known
from bcs_dask.short_reads.sample import solve_sample
from bcs_dask.short_reads.solution import FOREIGN
from bcs_dask.short_reads.together import join_outcomes

MOST = 0.5  # of the reads


def solve_reads(given: ReadsInput, traces: Outcome | None = None) -> Outcome:
    """``traces`` is the outcome of the sample's traces, if it has any."""
    reads = read(given.files) if given.sent is None else given.sent
    if isinstance(reads, str):
        outcome, genes = Outcome("unreadable", notes=(reads,)), None
    else:
        outcome, genes = _from_first_that_fits(reads, given)
        outcome = with_known(outcome, given.known) if given.known else outcome
    return join_outcomes(traces, outcome, genes) if traces else outcome


def _from_first_that_fits(reads: DistinctReads, given: ReadsInput) -> tuple[Outcome, Genes]:
    primers = [resolve_primer(text) for text in given.primers]
    references = (open_genes(delivered(entry)) for entry in given.genes_entries)
    tries = ((solve_sample(reads, genes, primers), genes) for genes in references)
    outcome, genes = next(tries)
    if outcome.short_reads["counts"][FOREIGN] <= MOST * outcome.short_reads["total"]:
        return outcome, genes
    return next((other for other in tries if other[0].explained > MOST), (outcome, genes))
