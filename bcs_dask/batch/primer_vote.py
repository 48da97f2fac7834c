"""Each file's primer, from its own evidence and from that of the other files of the run."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping

from bcs_dask.reference.primers import DETECTED_PRIMERS, known_primer

ROUNDS = 20
# Files that any primer is credited with beforehand. A lone file from another primer then needs
# about eight nats of its own against a plate.
STRAY = 0.03
# A file whose best primer has fewer nats than the first may be junk that fits by chance. The run's
# commonest then stands too, the second behind, which spares a lone one a dictionary of its own.
ODD, BEHIND = -2.0, 6.0
NAMED = 6.0  # Nats against a primer, where the file's name has another. One name in 400 misleads.


def with_its_name(nats: Mapping[str, float], file_name: str) -> dict[str, float]:
    """A trace's nats for each primer, with those that its file's name adds.

    A name counts for a primer that fits the trace, or for a trace that no primer plainly fits.

    >>> with_its_name({"ITS3": 0.0, "ITS4": -3.0}, "30_ITS2.ITS4.ab1")
    {'ITS3': -6.0, 'ITS4': -3.0}
    """
    words = (known_primer(word) for word in re.split(r"[^A-Za-z0-9]+", file_name))
    named = {p.name for p in words if p in DETECTED_PRIMERS and p is not None}
    if not named or not nats:
        return dict(nats)
    top = max(nats.values())
    unseen = dict.fromkeys(named, top - BEHIND / 2) if top < ODD else {}
    return {p: own - NAMED * (p not in named) for p, own in (unseen | dict(nats)).items()}


def vote(evidence: Mapping[str, Mapping[str, float]], settled: Iterable[str]) -> dict[str, str]:
    """The primer of each file, given the nats of each primer that fits it.

    ``settled`` has the primer of each of the run's other files. A file that no primer fits clearly
    gets the commonest, from which the whole reference may still fit it; or none, if there is none.
    """
    known = Counter(filter(None, settled))
    files = {key: dict(sorted(evidence[key].items())) for key in sorted(evidence)}
    counts: Mapping[str, float] = known
    chances: dict[str, dict[str, float]] = {}
    for _ in range(ROUNDS):
        chances = {
            key: _chances(own, counts, chances.get(key, {})) for key, own in files.items() if own
        }
        totals: dict[str, float] = dict(known)
        for own in chances.values():
            for primer, chance in own.items():
                totals[primer] = totals.get(primer, 0) + chance
        counts = totals
    commonest = max(sorted(counts), key=counts.__getitem__, default="")
    best = {key: max(own, key=own.__getitem__) for key, own in chances.items()}
    return {key: best.get(key, commonest) for key in files}


def _chances(
    nats: Mapping[str, float], counts: Mapping[str, float], own_votes: Mapping[str, float]
) -> dict[str, float]:
    top = max(nats.values())
    if top < ODD and counts:
        nats = {max(sorted(counts), key=counts.__getitem__): top - BEHIND, **nats}
    weights = {
        primer: math.exp(score - top) * (counts.get(primer, 0) - own_votes.get(primer, 0) + STRAY)
        for primer, score in nats.items()
    }
    return {primer: weight / sum(weights.values()) for primer, weight in weights.items()}
