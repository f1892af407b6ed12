"""Each entity's Johansen trace statistic for every rank, and the two panel statistics."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import gammaincc

from panelcoint_sm._typing import Bools, Floats, Ints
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
    """Name the two statistics that test this rank."""
    return ["fisher", "lr_bar"] if rank == 0 else [f"fisher_{rank}", f"lr_bar_{rank}"]


@dataclass(frozen=True)
class RankOutcome(Outcome):
    """The statistics, which alternate between ``fisher`` and ``lr_bar`` for ranks 0 to K - 1.

    Attributes
    ----------
    traces, pvalues : (N, K) arrays
        Each entity's trace statistics, and their asymptotic p-values.
    rank : int
    ranks : (N,) array
        The ranks chosen for the panel and for each entity. The model sets them from the p-values.
    """

    traces: Floats
    pvalues: Floats
    rank: int = 0
    ranks: Ints | None = None


class RankProcedure(Procedure[RankOutcome]):
    """Panel tests of the cointegrating rank of K = ``k`` variables, which are y and then x.

    For each null rank r, with lambda_ij the squared canonical correlations, largest first::

        trace_i = -(T_i - 1 - lags_i) sum_{j>r} log(1 - lambda_ij)
        fisher = -2 sum_i log p_i
        lr_bar = sqrt(N) (mean_i trace_i - mean) / sqrt(variance)

    The mean and the variance are tabulated by the number of common trends, d = K - r. p_i is the
    upper tail of a gamma distribution, whose two moments are response surfaces in d.
    With ``n_factors`` it is Arsova and Örsal's test: the factors are removed first, and trace_i is
    the `detrended_trace`. ``lags`` (N,) counts each entity's lagged differences.
    """

    def __init__(self, sample: PanelArrays, trend: str, lags: Ints, n_factors: int) -> None:
        self.sample = sample
        self.trend = trend
        self.lags = lags
        self.n_factors = n_factors
        self.k = 1 + sample.x.shape[1]
        names = [name for rank in range(self.k) for name in statistic_names(rank)]
        self.tails = dict.fromkeys(names, "right")
        case = "detrended" if n_factors else trend
        d = np.arange(self.k, 0, -1)
        # For "rc" these are from Doornik's surfaces. Breitung's case 2 is of demeaned series.
        self.moments = table_rows("rank_moments", case)[d - 1].T
        terms = np.array([d**2, d, np.sqrt(d), np.ones(self.k), d == 1, d == 2])
        self.gamma_moments = table_rows("rank_surfaces", case) @ terms

    def run(self, y: Floats) -> RankOutcome:
        return self._outcome(*self._traces(self.variables(y), range(self.k)))

    def run_many(self, ys: Floats) -> Draws:
        """Test each rank on the panel drawn under that rank: ``ys`` is (draws, K, N, K, T)."""
        outcomes = []
        for panels in ys:
            parts = [self._traces(panel, [rank]) for rank, panel in enumerate(panels)]
            traces, degenerate = zip(*parts, strict=True)
            outcomes.append(self._outcome(np.hstack(traces), np.any(degenerate, axis=0)))
        return Draws.of(outcomes)

    def null(self, outcome: RankOutcome) -> Null:
        """Draw all variables under each null rank. Any factors stay as they were estimated."""
        values = self.variables(self.sample.y)
        defactored = self.without_factors(values)
        dgps = [RankDGP(self.sample, defactored, self.lags, self.trend, r) for r in range(self.k)]
        return partial(self._draws, dgps, values - defactored)

    def distributions(self, outcome: RankOutcome) -> list[Distribution]:
        return [chi_squared(2 * len(outcome.traces)), NORMAL] * self.k

    def unit_probabilities(self, outcome: RankOutcome) -> Floats:
        return 1 - np.repeat(outcome.pvalues, 2, axis=1)

    def variables(self, y: Floats) -> Floats:
        """Stack y (N, T) and the sample's x into (N, K, T)."""
        return np.hstack([y[:, None], self.sample.x])

    def without_factors(self, values: Floats) -> Floats:
        """Return ``values`` (N, K, T) minus their cumulated common components.

        The factors are the principal components of the demeaned and standardised differences of
        all N K series.
        """
        if self.n_factors == 0:
            return values
        sample = self.sample
        calendar = sample.difference_calendar
        constant = orthonormal_basis(calendar.unpadded[:, None].astype(float))
        differences = partial_out(sample.difference(values), constant)
        by_period = calendar.spread(differences.swapaxes(0, 1))
        stacked = by_period.reshape(-1, by_period.shape[2])
        choice = FactorChoice(self.n_factors, standardize=True, loose_tolerance=True)
        factors = extract_factors(stacked, np.tile(calendar.observed, (self.k, 1)), choice)
        common = calendar.gather((stacked - factors.residuals).reshape(by_period.shape))
        return values - integrate(common, sample.observed).swapaxes(0, 1)

    def _traces(self, values: Floats, ranks: Sequence[int]) -> tuple[Floats, Bools]:
        """Return the trace statistics (N, len(ranks)), and which entities (N,) are degenerate."""
        nobs = self.sample.nobs
        values = self.without_factors(values)
        fit = johansen(values, nobs, self.lags, self.trend)
        if self.n_factors == 0 or fit.degenerate.any():
            return fit.traces[:, ranks], fit.degenerate
        vectors = fit.vectors(max(ranks))[:, :, : self.k]
        traces = [detrended_trace(values, nobs, self.lags, vectors[:, :rank]) for rank in ranks]
        return np.column_stack(traces), fit.degenerate

    def _outcome(self, traces: Floats, degenerate: Bools) -> RankOutcome:
        """Combine the entities' ``traces`` (N, K) into ``fisher`` and ``lr_bar`` for each rank."""
        n = len(traces)
        mean, variance = self.gamma_moments
        pvalues = gammaincc(mean**2 / variance, np.maximum(traces, 0) * mean / variance)
        chi2 = -2 * np.log(np.maximum(pvalues, np.finfo(float).tiny))
        scores = (traces - self.moments[0]) / np.sqrt(self.moments[1])
        fisher = chi2.sum(axis=0)
        lr_bar = scores.sum(axis=0) / np.sqrt(n)
        units = np.stack([chi2, scores], axis=2).reshape(n, -1)
        values = np.column_stack([fisher, traces.mean(axis=0)]).ravel()
        statistics = np.column_stack([fisher, lr_bar]).ravel()
        return RankOutcome(values, statistics, units, degenerate, traces, pvalues)

    def _draws(
        self, dgps: list[RankDGP], common: Floats, rngs: Sequence[np.random.Generator]
    ) -> Floats:
        """Return (draws, K, N, K, T). The K panels of a draw share their random signs."""
        calendar = self.sample.difference_calendar
        all_signs = for_each_entity(period_signs(rngs, calendar), calendar)
        return np.array([[dgp.draw(signs) + common for dgp in dgps] for signs in all_signs])
