"""The members of a sample of fragments."""

import numpy as np
from scipy import special

from bcs_dask.fastq.reads import UNKNOWN
from bcs_dask.short_reads.error_rates import ErrorRates
from bcs_dask.short_reads.fragments.consensus import Pile
from bcs_dask.short_reads.fragments.mixture import MEMBER, Mixture, column
from bcs_dask.short_reads.fragments.pieces import Pieces, Strain
from bcs_dask.short_reads.fragments.pursuit import Pursuit
from bcs_dask.short_reads.genes import Genes
from bcs_dask.short_reads.kernels.pileup import ADDED, DELETED, MARGIN
from bcs_dask.short_reads.layout import Layout
from bcs_dask.short_reads.rows import Amount, by_species, row_of, whole_numbers
from bcs_dask.short_reads.solution import FEWEST_READS, NOISY, Point, Solution

ROUNDS, OFFERING_ROUNDS = 14, 10  # in the last few, no more records are offered
FIRST_BASES, FIRST_ROUNDS = 1_000_000, 2  # enough for the error rates and the common members
MOST_BASES = 40_000_000  # of distinct reads: enough to find a member of 0.01 %, within 1 GB
BADLY_FITTED = 18.0  # nats: three clear differences
SEEN = 0.5  # reads over a base, for it to count as read
SLACK = 3  # edits beyond the nearest record
STRETCH = 150  # bases that are counted together for the page
FAINTEST_DEPTH = 2.0
UNEVEN = 0.02  # the error of a log fraction from not knowing just where a gene ends


def solve_fragments(layout: Layout, genes: Genes) -> Solution:
    rates, start = _first_look(layout, genes)
    pieces = Pieces(layout, genes, rates, _at_most(layout, MOST_BASES))
    total = layout.reads.counts[layout.placed].sum()
    scale = total / pieces.counts.sum()
    solution = Solution("fragments", observed=scale * pieces.coverage, unit="stretch of a member")
    if found := _pursue(pieces, genes, start, ROUNDS):
        _describe(solution, *found, genes, scale)
    solution.fates[NOISY] = total - sum(member.reads for member in solution.members)
    return solution


def _at_most(layout: Layout, bases: int) -> np.ndarray:
    """The placed reads, or a random part of them with so many bases."""
    rows = np.random.default_rng(0).permutation(layout.placed)
    return np.sort(rows[layout.lengths[:, rows].sum(axis=0).cumsum() <= bases])


def _first_look(layout: Layout, genes: Genes) -> tuple[ErrorRates, list[Strain]]:
    """The error rates, and members to start from, out of a few of the reads."""
    rates = ErrorRates.cautious()
    pieces = Pieces(layout, genes, rates, _at_most(layout, FIRST_BASES))
    if not (found := _pursue(pieces, genes, [], FIRST_ROUNDS)):
        return rates, []
    mixture, piles, _ = found
    gaps = sum(pile.votes[:, DELETED:].sum() for pile in piles)
    return ErrorRates.learned(np.sum([pile.tally for pile in piles], axis=0), gaps), mixture.strains


def _pursue(
    pieces: Pieces, genes: Genes, start: list[Strain], rounds: int
) -> tuple[Mixture, list[Pile], np.ndarray] | None:
    """The mixture, each strain's pile, and the nats by which each is needed."""
    pursuit = Pursuit(pieces, genes)
    strains = [pieces.strain(s.gene, s.record, s.start, s.changes, s.share) for s in start]
    doubtful, found = [] if start else [np.arange(len(pieces.reads))], None
    for done in range(rounds):
        fewest = pieces.fewest_edits(strains)
        offers = pursuit.offers(doubtful, fewest) if done < OFFERING_ROUNDS else []
        new = [pieces.strain(genes.gene(r), r, genes.spans[r, 0]) for r in offers]
        if not (new or strains):
            break
        mixture = Mixture(pieces, strains + new)
        worth = mixture.prune()
        piles = _piles(mixture)
        found = mixture, piles, worth
        revised = (pile.revised(pieces, mixture.best_nats) for pile in piles)
        before, strains = strains, [strain for strain in revised if strain]
        if done and strains == before:
            break
        dissenters = np.concatenate([pile.dissenters(pieces.rates.gaps) for pile in piles])
        doubtful = [np.flatnonzero(mixture.best_nats > BADLY_FITTED), np.unique(dissenters)]
    return found


def _piles(mixture: Mixture) -> list[Pile]:
    posterior, piles = mixture.posterior(), []
    for index, strain in enumerate(mixture.strains):
        chances = np.zeros(posterior.shape[0])
        rows, values = column(posterior, index)
        chances[rows] = values
        piles.append(Pile.of(mixture.pieces, strain, chances))
    return piles


def _describe(
    solution: Solution,
    mixture: Mixture,
    piles: list[Pile],
    worth: np.ndarray,
    genes: Genes,
    scale: float,
) -> None:
    """``scale`` is how many reads each one that was used stands for."""
    pieces = mixture.pieces
    mixture.settle(200)
    posterior = mixture.posterior()
    reads = posterior.T @ mixture.counts
    information = (posterior.T @ (posterior * mixture.counts[:, None])).toarray()
    variances = np.linalg.inv(information + 0.1 * np.eye(len(reads))).diagonal()
    sequences = [_as_read(pile) for pile in piles]
    hits = [genes.search(codes, SLACK) for _, codes in sequences]
    # A long gene gives more fragments than a short one.
    counts = whole_numbers(scale * reads)
    counts *= (counts >= FEWEST_READS) & [len(found.records) > 0 for found in hits]
    amounts = reads / mixture.lengths * (counts > 0)
    fractions = amounts / max(amounts.sum(), 1e-300)
    solution.fitted = np.zeros(genes.length)
    members = []
    for index, count in enumerate(counts):
        if not count:
            continue
        rest = max(1 - fractions[index], 1e-9)
        error = np.sqrt(max(variances[index] - 1 / reads.sum(), 0) / rest**2 + UNEVEN**2)
        amount = Amount(fractions[index], error, count, special.expit(3 * worth[index] / MEMBER))
        members.append(member := row_of(genes, sequences[index][0], amount))
        _add_fit(solution, piles[index], member.species, pieces, scale)
    solution.members = by_species(members)
    solution.faintest = min(FAINTEST_DEPTH / pieces.coverage.max(), 1.0)


def _as_read(pile: Pile) -> tuple[str, np.ndarray]:
    """The letters, in lower case where no read was seen, and the codes, unknown there."""
    gene = pile.strain.gene
    seen = pile.votes[MARGIN + np.arange(len(gene)), np.minimum(gene, 3)] >= SEEN
    seen &= gene < UNKNOWN
    within = slice(seen.argmax(), len(gene) - seen[::-1].argmax())
    letters = np.frombuffer(b"acgtnACGT", np.uint8)[gene + 5 * seen]
    return letters[within].tobytes().decode(), np.where(seen, gene, np.uint8(UNKNOWN))[within]


def _add_fit(solution: Solution, pile: Pile, species: str, pieces: Pieces, scale: float) -> None:
    """The model has a member's reads spread evenly over its gene, but for the ramps at its ends."""
    depth = scale * pile.votes[MARGIN:-MARGIN, :ADDED].sum(axis=1)
    size, places = pieces.reads.lengths.mean(), np.arange(len(depth))
    even = np.minimum(np.minimum(places, places[::-1]) + 1, size)
    positions = pile.strain.start + places
    even *= np.interp(positions, np.arange(len(pieces.coverage)), pieces.coverage) > 0
    even *= depth.sum() / max(even.sum(), 1)
    solution.fitted += np.interp(np.arange(len(solution.fitted)), positions, even, 0, 0)
    for start in range(0, len(depth), STRETCH):
        part = slice(start, start + STRETCH)
        label = f"{species}, {max(positions[start], 0) + 1} to {positions[part][-1] + 1}"
        solution.points.append(Point(label, depth[part].sum() / size, even[part].sum() / size))
