"""Which samples of short reads are solved again, with what the run's samples found alone.

An entry keeps its sample's own findings, and a digest of what it was last solved with. So a run
gives the same result whether it is new, resumed, or had fewer samples before.
"""

import logging
from collections.abc import Sequence, Set
from dataclasses import replace

from bcs_dask.results.journal import Entry, Finished, Journal
from bcs_dask.short_reads.sharing import Shared

logger = logging.getLogger(__name__)

SOLVED_WITH = "solved with"  # among an entry's findings; absent if it was solved alone


def plan(journal: Journal, keys: Set[str], pool: bool) -> tuple[Shared, dict[str, list[str]]]:
    """What is shared, and the samples that do not yet rest on just that, with their primers."""

    def usable(entry: Entry) -> bool:
        return bool(entry.findings) and not entry.retry

    shared = Shared.among(e.findings for e in journal.entries(keys) if pool and usable(e))
    return shared, {
        entry.key: entry.primers
        for entry in filter(usable, journal.entries(keys))
        if entry.findings.get(SOLVED_WITH, "") != _mark(entry, shared)
    }


def with_own_findings(
    results: Sequence[Finished], journal: Journal, shared: Shared
) -> list[Finished]:
    """A result that failed by mishap is left out: the sample keeps the one that it had."""
    before = {entry.key: entry for entry in journal.entries({r.entry.key for r in results})}
    kept = []
    for result in results:
        first = before[result.entry.key]
        if result.entry.findings and not result.entry.retry:
            findings = first.findings | {SOLVED_WITH: _mark(first, shared)}
            kept.append(replace(result, entry=replace(result.entry, findings=findings)))
        else:
            logger.warning(
                "A sample keeps the result that it has alone, since it could not be solved with "
                f"the others' variants. Run the same command again. {' '.join(result.entry.notes)}"
            )
    return kept


def _mark(entry: Entry, shared: Shared) -> str:
    return shared.digest if shared.has_more_than(entry.findings) else ""
