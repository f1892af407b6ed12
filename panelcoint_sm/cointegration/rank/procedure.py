"""The entities' trace statistics for every rank, and their two combinations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import gammaincc

from panelcoint_sm._typing import Bools, Floats, Ints, Tail
from panelcoint_sm.inference.distributions import NORMAL, Distribution, chi_squared, table_rows
from panelcoint_sm.inference.procedure import Draws, Null, Outcome, Procedure
from panelcoint_sm.kernels.factors import FactorChoice, extract_factors
from panelcoint_sm.kernels.filters import integrate
from panelcoint_sm.kernels.johansen import detrended_trace, johansen
from panelcoint_sm.kernels.regression import orthonormal_basis, partial_out
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling.rank import RankDGP
from panelcoint_sm.resampling.signs import for_each_entity, period_signs


def statistic_names(rank: int) -> list[str]:
    return ["fisher", "lr_bar"] if rank == 0 else [f"fisher_{rank}", f"lr_bar_{rank}"]


@dataclass(frozen=True)
class RankOutcome(Outcome):
    """The ``traces`` (N, K) and their asymptotic p-values; and the ranks that the panel's and the
    entities' p-values choose, once there are any."""

    traces: Floats
    pvalues: Floats
    rank: int = 0
    ranks: Ints | None = None


class RankProcedure(Procedure[RankOutcome]):
    """The variables are y and then x. With ``n_factors`` it is Arsova and Örsal's test."""

    def __init__(self, sample: PanelArrays, trend: str, lags: Ints, n_factors: int) -> None:
        self.sample = sample
        self.trend = trend
        self.lags = lags
        self.n_factors = n_factors
        self.k = 1 + sample.x.shape[1]
        names = [name for rank in range(self.k) for name in statistic_names(rank)]
        self.tails: Mapping[str, Tail] = dict.fromkeys(names, "right")
        case = "detrended" if n_factors else trend
        d = np.arange(self.k, 0, -1)
        # For "rc" these are from Doornik's surfaces. Breitung's case 2 is of demeaned series.
        self.moments = table_rows("rank_moments", case)[d - 1].T
        terms = np.array([d**2, d, np.sqrt(d), np.ones(self.k), d == 1, d == 2])
        self.gamma_moments = table_rows("rank_surfaces", case) @ terms

    def run(self, y: Floats) -> RankOutcome:
        return self._outcome(*self._traces(self.variables(y), range(self.k)))

    def run_many(self, ys: Floats) -> Draws:
        """A draw has a panel (N, K, T) for each rank, on which that rank is tested."""
        outcomes = []
        for panels in ys:
            parts = [self._traces(panel, [rank]) for rank, panel in enumerate(panels)]
            traces, degenerate = zip(*parts, strict=True)
            outcomes.append(self._outcome(np.hstack(traces), np.any(degenerate, axis=0)))
        return Draws.of(outcomes)

    def null(self, outcome: RankOutcome) -> Null:
        """Any factors stay as they were estimated."""
        values = self.variables(self.sample.y)
        own = self.without_factors(values)
        nulls = [RankDGP(self.sample, own, self.lags, self.trend, r) for r in range(self.k)]
        return partial(self._draws, nulls, values - own)

    def distributions(self, outcome: RankOutcome) -> list[Distribution]:
        return [chi_squared(2 * len(outcome.traces)), NORMAL] * self.k

    def unit_probabilities(self, outcome: RankOutcome) -> Floats:
        return 1 - np.repeat(outcome.pvalues, 2, axis=1)

    def variables(self, y: Floats) -> Floats:
        return np.hstack([y[:, None], self.sample.x])

    def without_factors(self, values: Floats) -> Floats:
        """They are the principal components of the standardised changes in all N K series."""
        if self.n_factors == 0:
            return values
        sample = self.sample
        calendar = sample.difference_calendar
        constant = orthonormal_basis(calendar.unpadded[:, None].astype(float))
        changes = partial_out(sample.difference(values), constant)
        by_period = calendar.spread(changes.swapaxes(0, 1))
        stacked = by_period.reshape(-1, by_period.shape[2])
        choice = FactorChoice(self.n_factors, standardize=True, loose_tolerance=True)
        own = extract_factors(stacked, np.tile(calendar.observed, (self.k, 1)), choice).residuals
        common = calendar.gather((stacked - own).reshape(by_period.shape))
        return values - integrate(common, sample.observed).swapaxes(0, 1)

    def _traces(self, values: Floats, ranks: Sequence[int]) -> tuple[Floats, Bools]:
        nobs = self.sample.nobs
        values = self.without_factors(values)
        fit = johansen(values, nobs, self.lags, self.trend)
        if self.n_factors == 0 or fit.degenerate.any():
            return fit.traces[:, ranks], fit.degenerate
        vectors = fit.vectors(max(ranks))[:, :, : self.k]
        traces = [detrended_trace(values, nobs, self.lags, vectors[:, :rank]) for rank in ranks]
        return np.column_stack(traces), fit.degenerate

    def _outcome(self, traces: Floats, degenerate: Bools) -> RankOutcome:
        n = len(traces)
        mean, variance = self.gamma_moments
        pvalues = gammaincc(mean**2 / variance, np.maximum(traces, 0) * mean / variance)
        logs = -2 * np.log(np.maximum(pvalues, np.finfo(float).tiny))
        scores = (traces - self.moments[0]) / np.sqrt(self.moments[1])
        units = np.stack([logs, scores], axis=2).reshape(n, -1)
        values = np.column_stack([logs.sum(axis=0), traces.mean(axis=0)]).ravel()
        statistics = np.column_stack([logs.sum(axis=0), scores.sum(axis=0) / np.sqrt(n)]).ravel()
        return RankOutcome(values, statistics, units, degenerate, traces, pvalues)

    def _draws(
        self, nulls: list[RankDGP], common: Floats, rngs: Sequence[np.random.Generator]
    ) -> Floats:
        calendar = self.sample.difference_calendar
        all_signs = for_each_entity(period_signs(rngs, calendar), calendar)
        return np.array([[null.draw(signs) + common for null in nulls] for signs in all_signs])
