"""Each file's primer, from its own evidence and from that of the other files of the run."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping

ROUNDS = 20
# Files that any primer is credited with beforehand. A lone file from another primer then needs
# about eight nats of its own against a plate.
STRAY = 0.03
# A file whose best primer has fewer nats than the first may be junk that fits by chance. The run's
# commonest then stands too, the second behind, which spares a lone one a dictionary of its own.
ODD, BEHIND = -2.0, 6.0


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
