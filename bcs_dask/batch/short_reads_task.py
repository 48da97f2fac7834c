"""What a worker does for a sample of short reads. Nothing here raises for a bad file."""

from typing import Any, NamedTuple

from bcs_dask.batch.dictionaries.delivery import delivered
from bcs_dask.batch.second_genes import SUFFIXES
from bcs_dask.batch.short_reads import ReadsInput, read
from bcs_dask.outcome import Outcome
from bcs_dask.reference.primers import Primer, resolve_primer
from bcs_dask.results.journal import Entry
from bcs_dask.short_reads.gene_store import open_genes
from bcs_dask.short_reads.genes import Genes
from bcs_dask.short_reads.known import with_known
from bcs_dask.short_reads.sample import describe_layout, solve_among
from bcs_dask.short_reads.sharing import joined_findings
from bcs_dask.short_reads.together import join_outcomes
from bcs_dask.short_reads.two_genes import by_gene

DESCRIBED = 3000  # reads that a dry run looks at


class Answer(NamedTuple):
    outcome: Outcome
    findings: dict[str, Any]
    suffix: str = ""  # for the sample's name, if this is its file's smaller gene
    retry: bool = False  # as an entry's


def solve_reads(given: ReadsInput, traces: Outcome | None = None) -> list[Answer]:
    """The sample's, and then any of a second gene. ``traces`` is the outcome of its traces."""
    reads = read(given.files) if given.sent is None else given.sent
    if isinstance(reads, Entry):
        outcome = join_outcomes(traces, reads.outcome(), None) if traces else reads.outcome()
        return [Answer(outcome, {}, retry=reads.retry)]
    references, primers = _prepared(given)
    parts = by_gene(reads, references)
    solved = {
        gene: solve_among(own, references[gene], primers, given.shared) for gene, own in parts
    }
    main, *others = solved
    if others and not solved[others[0]].outcome.members:  # Its reads are then the sample's losses.
        solved, others = {main: solve_among(reads, references[main], primers, given.shared)}, []
    outcomes = {gene: each.outcome for gene, each in solved.items()}
    if given.known:  # Names are looked up in the first reference.
        outcomes[min(outcomes)] = with_known(outcomes[min(outcomes)], given.known)
    outcome = join_outcomes(traces, outcomes[main], references[main]) if traces else outcomes[main]
    findings = joined_findings(each.findings for each in solved.values())
    return [Answer(outcome, findings), *(Answer(outcomes[n], {}, SUFFIXES[n]) for n in others)]


def describe_reads(given: ReadsInput) -> tuple[str, str]:
    """What would be cut off a sample's reads, and what is wrong with its files."""
    reads = read(given.files, DESCRIBED)
    if isinstance(reads, Entry) or not len(reads.counts):
        return "", " ".join(reads.notes) if isinstance(reads, Entry) else "It has no reads."
    references, primers = _prepared(given)
    found = {
        SUFFIXES[gene].lstrip("_"): ", ".join(describe_layout(own, references[gene], primers))
        or "nothing to cut"
        for gene, own in by_gene(reads, references)
    }
    told = (f"{gene}: {words}" if len(found) > 1 else words for gene, words in found.items())
    return "; ".join(told), ""


def _prepared(given: ReadsInput) -> tuple[list[Genes], list[Primer]]:
    references = [open_genes(delivered(entry)) for entry in given.genes_entries]
    return references, [resolve_primer(text) for text in given.primers]
