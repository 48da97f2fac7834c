"""One row for each organism behind several amplicons."""

import numpy as np
from scipy import special

from bcs_dask.outcome import Member
from bcs_dask.short_reads.amplicons.candidates import Candidates
from bcs_dask.short_reads.amplicons.mixture import MEMBER, Mixture, Pick
from bcs_dask.short_reads.amplicons.variants import Amplicon
from bcs_dask.short_reads.genes import GAP_LENGTH, Genes
from bcs_dask.short_reads.rows import Amount, by_species, row_of, whole_numbers

LEAST_OVERLAP = 12  # bases, for two amplicons of a member to be written as one stretch
LONE_READS = 5  # for a variant that fits no member to be a row of its own


def solve_together(
    amplicons: list[Amplicon], genes: Genes
) -> tuple[list[Member], list[list[float]]]:
    """The members, and for each amplicon the reads that they would give of each variant."""
    candidates = Candidates(amplicons, genes)
    mixture = Mixture(candidates)
    mixture.solve()
    gains = [mixture.worth(pick) for pick in mixture.picks]
    own_counts = mixture.counts.copy()
    hosts = _place_the_rest(mixture, genes)
    mixture.refit()
    design = mixture.design()
    fractions = np.array([pick.fraction for pick in mixture.picks])
    reads = whole_numbers(fractions * (design.T @ (mixture.counts / (mixture.shares + 1e-300))))
    errors = _errors(mixture, fractions / fractions.sum())
    members = []
    for index, pick in enumerate(mixture.picks):
        sequence = _joined([candidates.variants[row].letters for row in sorted(pick.variants)])
        amount = Amount(pick.fraction / fractions.sum(), errors[index], reads[index], 0.5)
        if index < len(gains):
            amount = amount._replace(real=special.expit(gains[index] - MEMBER))
        members.append(row_of(genes, sequence, amount))
    fitted = mixture.expected[hosts] * own_counts / mixture.counts[hosts]
    by_amplicon = [fitted[candidates.amplicon_of == a].tolist() for a in range(len(amplicons))]
    return by_species(member for member in members if member.reads), by_amplicon


def _place_the_rest(mixture: Mixture, genes: Genes) -> np.ndarray:
    """Give each variant that no member has a place, and say with which variant it is counted.

    It is another copy of a member's gene, or fills a member's missing amplicon, or stands alone.
    """
    candidates, hosts = mixture.candidates, np.arange(len(mixture.counts))
    taken = mixture.shares > 1e-10
    for row in sorted(np.flatnonzero(~taken).tolist(), key=lambda row: -mixture.counts[row]):
        amplicon, hits = candidates.amplicon_of[row], candidates.variants[row].hits
        share = mixture.counts[row] / mixture.yields[amplicon]
        genera = {genes.genera[record] for record in hits.records[hits.edits <= hits.edits[0] + 1]}
        lacking = [
            pick
            for pick in mixture.picks
            if amplicon not in candidates.amplicon_of[pick.variants]
            and genes.genera[candidates.records[pick.candidate]] in genera
        ]
        if lacking:
            pick = min(lacking, key=lambda pick: abs(np.log(pick.fraction / share)))
            pick.variants = np.sort(np.r_[pick.variants, row])
        elif (host := candidates.nearest(row, np.flatnonzero(taken))) >= 0:
            mixture.counts[host] += mixture.counts[row]
            hosts[row] = host
            continue
        elif mixture.counts[row] >= LONE_READS or not mixture.picks:
            takers = candidates.takers[row]
            mixture.picks.append(Pick(takers[0] if len(takers) else 0, np.array([row]), share))
        else:
            continue
        taken[row] = True
    return hosts


def _errors(mixture: Mixture, fractions: np.ndarray) -> np.ndarray:
    """The standard errors of the fractions' logits, with the yields as unknown as they are."""
    rows = np.flatnonzero(mixture.shares > 1e-10)
    by_member = mixture.design()[rows].toarray() * fractions
    by_yield = np.eye(len(mixture.yields))[mixture.candidates.amplicon_of[rows]]
    slopes = np.hstack([by_member / by_member.sum(axis=1, keepdims=True), by_yield])
    weights = 1 / (mixture.scatter**2 + 1 / mixture.expected[rows])
    information = slopes.T @ (weights[:, None] * slopes) + 0.1 * np.eye(slopes.shape[1])
    covariance = np.linalg.inv(information)[: len(fractions), : len(fractions)]
    with_total = covariance @ fractions
    variances = covariance.diagonal() - 2 * with_total + fractions @ with_total
    return np.sqrt(variances.clip(0)) / np.maximum(1 - fractions, 1e-9)


def _joined(stretches: list[str]) -> str:
    whole = stretches[0]
    for stretch in stretches[1:]:
        sizes = range(min(len(whole), len(stretch)), LEAST_OVERLAP - 1, -1)
        shared = next((size for size in sizes if whole.endswith(stretch[:size])), 0)
        if stretch not in whole:
            whole += stretch[shared:] if shared else "n" * GAP_LENGTH + stretch
    return whole
