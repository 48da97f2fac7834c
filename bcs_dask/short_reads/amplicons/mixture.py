"""The fewest records whose variants, in non-negative fractions, give the reads of all amplicons.

A variant's expected reads are its amplicon's yield times the summed fractions of the members that
give it. Members are added, exchanged and dropped one at a time while the whole gets likelier.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bcs_dask.short_reads.amplicons.candidates import UNEXPLAINED, Candidates
from bcs_dask.short_reads.kernels.cover import best_gains

MEMBER = 6.0  # nats that a member must gain
LADDER = np.geomspace(1e-5, 1.3, 256)  # the fractions that are tried
# The scatter of a member's log share between amplicons, from their primers' likings. It starts so
# wide that only the sequences count, and is then learned.
FIRST_SCATTER, USUAL_SCATTER, LEAST_SCATTER = 1.0, 0.3, 0.05
TAILS = 4.0  # degrees of freedom of that scatter
WORST_MISFIT = UNEXPLAINED / 2  # nats: any count is better explained than not at all
# Times the reads of the largest amplicon. One that shares no member with the others has no other
# bound on its yield, and its members would vanish.
MOST_YIELD = 4.0
ROUNDS, ITERATIONS = 6, 150


@dataclass
class Pick:
    """One member."""

    candidate: int
    variants: np.ndarray  # at most one of each amplicon
    fraction: float


class Mixture:
    def __init__(self, candidates: Candidates) -> None:
        self.candidates = candidates
        self.counts = np.array([variant.reads for variant in candidates.variants], float)
        self.yields = np.bincount(candidates.amplicon_of, self.counts)
        self.scatter = FIRST_SCATTER
        self.picks: list[Pick] = []
        self._refresh()

    def solve(self) -> None:
        for done in range(ROUNDS):
            before = self._state()
            self._grow()
            self.refit()
            for pick in sorted(self.picks, key=lambda pick: pick.fraction):
                self._exchange(pick)
            self.refit()
            self._drop_needless()
            self.scatter = self._learned_scatter()
            self._refresh()
            if done and before == self._state():
                break

    def worth(self, pick: Pick) -> float:
        """What the best candidate for a member's place gains, against leaving it empty."""
        self._move(pick, -1)
        gains = self._gains(self._takers(pick.variants))[0]
        self._move(pick, 1)
        return float(gains.max())

    def design(self) -> sparse.csr_array:
        """(variant, member): which gives which."""
        rows = np.concatenate([np.zeros(0, int), *(pick.variants for pick in self.picks)])
        columns = np.repeat(np.arange(len(self.picks)), [len(p.variants) for p in self.picks])
        shape = (len(self.counts), len(self.picks))
        return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape)

    @property
    def expected(self) -> np.ndarray:
        return self.shares * self.yields[self.candidates.amplicon_of]

    def refit(self) -> None:
        """Fractions and yields in turn, by multiplicative steps that keep them non-negative."""
        design, amplicon_of = self.design(), self.candidates.amplicon_of
        transposed = design.T.tocsr()
        most = MOST_YIELD * np.bincount(amplicon_of, self.counts).max()
        fractions = np.array([pick.fraction for pick in self.picks])
        for step in range(ITERATIONS if self.picks else 0):
            yields = self.yields[amplicon_of]
            expected = yields * (design @ fractions) + 1e-9
            weights = (expected > 1e-8) / (1 + self.scatter**2 * expected)
            if step > ITERATIONS / 5:  # an outlier can be told only once the rest are near
                weights /= 1 + self._squared_misfits(self.counts, expected) / TAILS
            if step % 3:
                fractions *= transposed @ (weights * yields * self.counts / expected)
                fractions /= transposed @ (weights * yields) + 1e-300
            else:
                seen, due = (np.bincount(amplicon_of, weights * n) for n in (self.counts, expected))
                self.yields *= (seen + 1e-9) / (due + 1e-9) * fractions.sum()
                self.yields = np.minimum(self.yields, most)
                fractions /= fractions.sum()
        for pick, fraction in zip(self.picks, fractions, strict=True):
            pick.fraction = max(float(fraction), 1e-9)
        self._refresh()

    def _state(self) -> set[tuple[int, ...]]:
        return {tuple(pick.variants) for pick in self.picks}

    def _squared_misfits(self, counts: np.ndarray, expected: np.ndarray) -> np.ndarray:
        variance = self.scatter**2 + 2 / (counts + expected + 1)
        return np.log((counts + 0.5) / (expected + 0.5)) ** 2 / variance

    def _losses(self, rows: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """Nats against these variants, if they had these (variant, trial) shares."""
        yields = self.yields[self.candidates.amplicon_of[rows], None]
        misfits = self._squared_misfits(self.counts[rows, None], yields * shares)
        losses = np.minimum((TAILS + 1) / 2 * np.log1p(misfits / TAILS), WORST_MISFIT)
        return np.where(shares > 1e-10, losses, self.candidates.unexplained[rows, None])

    def _refresh(self, rows: np.ndarray | None = None) -> None:
        """What a further member of each fraction would gain from these variants, or all."""
        if rows is None:
            rows = np.arange(len(self.counts))
            self.shares = self.design() @ np.array([pick.fraction for pick in self.picks])
            self._by_rung = np.empty((len(rows), len(LADDER)), np.float32)
            # A member may well be missing where it would have had only a few reads.
            self._missed = (self.yields[:, None] * LADDER / 2).astype(np.float32)
        now = self.shares[rows, None]
        self._by_rung[rows] = self._losses(rows, now) - self._losses(rows, now + LADDER)

    def _move(self, pick: Pick, sign: int) -> None:
        self.shares[pick.variants] += sign * pick.fraction
        self._refresh(pick.variants)

    def _takers(self, variants: np.ndarray) -> np.ndarray:
        return np.unique(np.concatenate([self.candidates.takers[row] for row in variants]))

    def _gains(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        own = self.candidates
        return best_gains(chosen, own.options, own.absences, self._by_rung, self._missed)

    def _add(self, candidate: int, rung: int) -> Pick:
        starts, *columns = self.candidates.options
        amplicons, variants, prices = (
            c[starts[candidate] : starts[candidate + 1]] for c in columns
        )
        absent = np.minimum(self.candidates.absences[candidate], self._missed[:, rung])
        gains = self._by_rung[variants, rung] - prices + absent[amplicons]
        order = np.argsort(-gains, kind="stable")[: np.count_nonzero(gains > 0)]
        best = order[np.unique(amplicons[order], return_index=True)[1]]
        pick = Pick(candidate, variants[best], LADDER[rung])
        self.picks.append(pick)
        self._move(pick, 1)
        return pick

    def _grow(self) -> None:
        gains, rungs = self._gains(np.arange(len(self.candidates.records)))
        while gains.max() > MEMBER and len(self.picks) < len(self.counts):
            best = int(gains.argmax())
            touched = self._takers(self._add(best, rungs[best]).variants)
            gains[touched], rungs[touched] = self._gains(touched)

    def _exchange(self, pick: Pick) -> None:
        self.picks = [other for other in self.picks if other is not pick]
        self._move(pick, -1)
        chosen = self._takers(pick.variants)
        gains, rungs = self._gains(chosen)
        if gains.max() > MEMBER:
            self._add(chosen[gains.argmax()], rungs[gains.argmax()])

    def _drop_needless(self) -> None:
        """A member with no variant of its own must be missed even once the others have adjusted."""
        everything = np.arange(len(self.counts))
        for pick in sorted(self.picks, key=lambda pick: pick.fraction):
            if np.any(self.shares[pick.variants] < pick.fraction * (1 + 1e-6)):
                continue
            before = self._losses(everything, self.shares[:, None]).sum()
            picks, yields = self.picks, self.yields.copy()
            self.picks = [Pick(**vars(other)) for other in picks if other is not pick]
            self.refit()
            if self._losses(everything, self.shares[:, None]).sum() < before + MEMBER:
                for old, new in zip((p for p in picks if p is not pick), self.picks, strict=True):
                    old.fraction = new.fraction
                self.picks = [other for other in picks if other is not pick]
            else:
                self.picks, self.yields = picks, yields
                self._refresh()

    def _learned_scatter(self) -> float:
        rows = np.flatnonzero(self.shares > 0)
        freedom = len(rows) - len(self.picks) - len(self.yields) + 1
        if freedom < 8:
            return USUAL_SCATTER
        counts, expected = self.counts[rows], self.expected[rows]
        squares = np.log((counts + 0.5) / (expected + 0.5)) ** 2 * len(rows) / freedom
        trials = np.geomspace(LEAST_SCATTER, FIRST_SCATTER, 40)
        variances = trials[:, None] ** 2 + 2 / (counts + expected + 1)
        losses = np.log(variances) + (TAILS + 1) * np.log1p(squares / variances / TAILS)
        return float(trials[losses.sum(axis=1).argmin()])
