"""Joins the members of all samples into variants: one id and one sequence for each organism.

The best-read sequences lead. Each other one joins a leader from which no decisive base parts it.
A row keeps its own names, which rest on its own sample.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from bcs_dask.outcome import INSEPARABLE, Member, Outcome
from bcs_dask.taxonomy.lineage import GENUS, split_lineage
from bcs_dask.variants.differences import differences, parts_of, settled_bases
from bcs_dask.variants.graded import decisive_letters
from bcs_dask.variants.ids import variant_id
from bcs_dask.variants.overlap import edits_in_overlap, masked, overlap_of

RAGGED = 15  # bases at either end of a read, which are not held against it
COVERED = 0.85  # of a sequence, what its leader must have too
MOST_OPEN = 0.01  # of its bases, what may differ where one of the two is open
WORD = 20  # bases that find the leaders worth comparing
RAREST, LISTED, COMPARED = 12, 32, 6  # words asked, leaders under each, and leaders compared
VOTERS = 12  # the best read of a leader's followers, which settle its open bases
SURE_VOTES = 4  # for a sure base, against one for an open one
# A row is linked only if it is likely to be real, and its signal settles most of its bases.
LEAST_PRESENCE, LEAST_SETTLED = 0.5, 0.5
DOUBTED = 3  # sure differences may be misreadings, and count only where their quality is decisive
TASK_SIZE = 100  # sequences


class Candidate(NamedTuple):
    """One distinct sequence, as its best row has it."""

    variant: str
    sequence: str
    name: str
    species: frozenset[str]  # that fit it
    rows: int
    own: str  # its own sequence, in capitals where that is decisive


Revise = Callable[[Outcome], Outcome]
Task = list[list[Candidate]]  # families, each with its best-read sequences first
Joins = dict[str, tuple[str, str]]  # for each id, its leader's and their common sequence
MapTasks = Callable[[Callable[[Task], Joins], list[Task]], Iterable[Joins]]


def pool(outcomes: Iterable[Outcome], map_tasks: MapTasks = map) -> Revise:
    """What the batch makes of each outcome. No member is added, dropped or moved."""
    best: dict[str, Member] = {}
    rows: Counter[str] = Counter()
    for member in chain.from_iterable(outcome.members for outcome in outcomes):
        if _may_be_linked(member):
            best[member.variant] = min(member, best.get(member.variant, member), key=_standing)
            rows[member.variant] += 1
    joined: Joins = {}
    for joins in map_tasks(join_families, list(_tasks(best.values(), rows))):
        joined |= joins
    variants = dict(best)
    settled: dict[str, Member] = {}
    for own, (leader, sequence) in joined.items():
        variant = replace(best[leader], variant=variant_id(sequence), sequence=sequence)
        variants[own] = settled.setdefault(variant.variant, variant)
    variants |= {own: settled[own] for own in settled.keys() - joined.keys()}

    def revise(outcome: Outcome) -> Outcome:
        members, taken = [], set()
        for member in outcome.members:
            variant = variants.get(member.variant, member) if _may_be_linked(member) else member
            # What one trace has told apart stays apart.
            members.append(member if variant.variant in taken else _as_variant(member, variant))
            taken.add(variant.variant)
        return replace(outcome, members=tuple(members))

    return revise


def _may_be_linked(member: Member) -> bool:
    """Open bases fit any leader, so a faint row would take a sequence that it has not shown."""
    letters = len(member.sequence) - member.sequence.count("n")
    is_weak = member.presence < LEAST_PRESENCE or _settled_bases(member) < LEAST_SETTLED * letters
    return bool(member.variant) and INSEPARABLE not in member.flags and not is_weak


def _settled_bases(member: Member) -> int:
    return settled_bases(member.sequence)


def _standing(member: Member) -> tuple:
    """Lowest for the best read. The rest only makes the order the same in every run."""
    confidence = 0 if math.isnan(member.confidence) else round(member.confidence, 6)
    return -_settled_bases(member), -confidence, member.sequence, member.name, member.species


def _as_variant(member: Member, leader: Member) -> Member:
    return replace(member, variant=leader.variant, sequence=leader.sequence)


def _tasks(members: Iterable[Member], rows: Counter[str]) -> Iterator[Task]:
    families = defaultdict(list)
    # Variants from short reads are exact, and one base is enough to tell two apart.
    for member in sorted((m for m in members if math.isnan(m.reads)), key=_standing):
        species = frozenset((member.species, *member.alternatives))
        own = decisive_letters(member)
        candidate = Candidate(
            member.variant, member.sequence, member.name, species, rows[member.variant], own
        )
        families[tuple(split_lineage(member.lineage)[:GENUS])].append(candidate)
    task: Task = []
    for family in filter(lambda family: len(family) > 1, families.values()):
        task.append(family)
        if sum(map(len, task)) >= TASK_SIZE:
            yield task
            task = []
    if task:
        yield task


def join_families(task: Task) -> Joins:
    return dict(chain.from_iterable(map(_joins, task)))


def _joins(family: list[Candidate]) -> Iterator[tuple[str, tuple[str, str]]]:
    """Each sequence is compared with a few leaders, however many there are."""
    leaders: list[Candidate] = []
    followers: dict[Candidate, list[Candidate]] = defaultdict(list)
    listed: dict[str, list[int]] = defaultdict(list)
    counts: Counter[str] = Counter()
    for candidate in family:
        letters = candidate.sequence.upper()
        words = [letters[k : k + WORD] for k in range(len(letters) - WORD + 1)]
        known = sorted((w for w in words[:: WORD // 2] if w in counts), key=counts.__getitem__)
        votes: dict[int, float] = defaultdict(float)
        for word in known[:RAREST]:
            for number in listed[word]:
                votes[number] += 1 / counts[word]
        near = [leaders[k] for k in sorted(votes, key=lambda k: -votes[k])[:COMPARED]]
        fits = {leader: _open_differences(candidate, leader) for leader in near}
        least = min(fits.values(), default=math.inf)
        fitting = [leader for leader in near if fits[leader] == least < math.inf]
        # A stretch that two organisms of different names share is of neither in particular.
        if len({leader.name for leader in fitting}) == 1:
            followers[fitting[0]].append(candidate)
            continue
        for word in dict.fromkeys(words):
            counts[word] += 1
            if counts[word] <= LISTED:
                listed[word].append(len(leaders))
        leaders.append(candidate)
    for leader, others in followers.items():
        sequence = _settled(leader, others[:VOTERS])
        yield from ((one.variant, (leader.variant, sequence)) for one in (leader, *others))


def _settled(leader: Candidate, followers: list[Candidate]) -> str:
    """The leader's sequence, with each open base as most of them read it."""
    letters = list(leader.sequence)
    votes = {k: Counter({base: leader.rows}) for k, base in enumerate(letters) if base in "acgt"}
    for follower in followers if votes else ():
        if overlap := overlap_of(leader.sequence, follower.sequence):
            theirs = (its for own, its in overlap.columns if own)
            for place, base in enumerate(theirs, overlap.starts[0]):
                if place in votes and base not in ("", "n"):
                    votes[place][base.lower()] += follower.rows * SURE_VOTES ** base.isupper()
    for place, counts in votes.items():
        letters[place] = counts.most_common(1)[0][0]
    return "".join(letters)


def _open_differences(candidate: Candidate, leader: Candidate) -> float:
    """Infinite if the two cannot be of one organism."""
    parts = _parts(leader.sequence)
    found = [min(_differences(own, its) for its in parts) for own in _parts(candidate.sequence)]
    total, sure = map(sum, zip(*found, strict=True))
    if sure > DOUBTED or (sure and differences(candidate.own, leader.own).bases):
        return math.inf
    return math.inf if total and candidate.species.isdisjoint(leader.species) else total


def _parts(sequence: str) -> list[bytes]:
    """The stretches between gaps, with their ends left open."""
    return [
        (part[:RAGGED].lower() + part[RAGGED:-RAGGED] + part[RAGGED:][-RAGGED:].lower()).encode()
        for part in parts_of(sequence)
    ]


def _differences(own: bytes, its: bytes) -> tuple[float, float]:
    """In all, and at bases that both are sure of."""
    edits = edits_in_overlap(own, its.upper(), masked(its))
    fits = edits.bases >= COVERED * len(own) and edits.total <= MOST_OPEN * len(own)
    return (edits.total, edits.sure) if fits else (math.inf, math.inf)
