"""Each entity's Wald test of the lags of x, and the panel statistics that combine them."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, fdtr

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.inference.distributions import NORMAL, Distribution, chi_squared
from panelcoint_sm.inference.procedure import Draws, Outcome, Procedure
from panelcoint_sm.kernels.regression import COLLINEAR, orthonormal_basis, sum_of_squares
from panelcoint_sm.kernels.shifts import rows, shifts
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling.causality import NoCausalityDGP


@dataclass(frozen=True)
class CausalityOutcome(Outcome):
    """The statistics, and for each entity (N,) the tested lags and the Wald statistic.

    ``wald / df_num`` is an F ratio with ``df_num`` and ``df_resid`` degrees of freedom.
    """

    lags: Ints
    wald: Floats
    df_num: Ints
    df_resid: Ints


class CausalityProcedure(Procedure[CausalityOutcome]):
    """The statistics of Dumitrescu and Hurlin (2012), and of Emirmahmutoglu and Kose (2011).

    Entity i's y is regressed on the deterministic terms, and on ``lags[i] + extra_lags`` lags of y
    and of x, which leaves v degrees of freedom. W_i is the Wald statistic of the q restrictions
    that the first ``lags[i]`` lags of x have no effect, and p_i is its chi-squared(q) p-value.

        z_tilde = sum_i (W_i - E W_i) / sqrt(sum_i Var W_i)
        z_bar = sum_i (W_i - q) / sqrt(sum_i 2q)
        fisher = -2 sum_i log p_i, if there are extra lags

    The moments are those of q times an F(q, v) ratio. With a ``criterion``, "aic" or "bic",
    ``lags`` (N,) holds the maximum, and one order is selected for all entities.
    """

    def __init__(
        self, sample: PanelArrays, trend: str, lags: Ints, criterion: str | None, extra_lags: int
    ) -> None:
        self.sample = sample
        self.trend = trend
        self.lags = lags
        self.criterion = criterion
        self.extra_lags = extra_lags
        self.terms = sample.deterministic(trend)
        names = ["z_tilde", "z_bar", "fisher"] if extra_lags else ["z_tilde", "z_bar"]
        self.tails = dict.fromkeys(names, "right")

    def run(self, y: Floats) -> CausalityOutcome:
        return self._run(y, self.sample.x)

    def run_many(self, ys: Floats) -> Draws:
        """Each draw (1 + K, N, T) holds y and then the regressors, which are drawn too."""
        return Draws.of([self._run(draw[0], draw[1:].swapaxes(0, 1)) for draw in ys])

    def null(self, outcome: CausalityOutcome) -> NoCausalityDGP:
        return NoCausalityDGP(self.sample, self.trend, int(np.median(outcome.lags)))

    def distributions(self, outcome: CausalityOutcome) -> list[Distribution]:
        return [NORMAL, NORMAL, chi_squared(2 * len(outcome.wald))][: len(self.tails)]

    def unit_probabilities(self, outcome: CausalityOutcome) -> Floats:
        q = outcome.df_num
        return fdtr(q, outcome.df_resid, outcome.wald / q)[:, None]

    def used_rows(self, lags: Ints) -> Bools:
        """Mark the rows (N, T) of each entity's regression, given the tested ``lags`` (N,)."""
        return rows(lags + self.extra_lags, self.sample.nobs, self.sample.y.shape[1])

    def _run(self, y: Floats, x: Floats) -> CausalityOutcome:
        """Compute the statistics for y (N, T) and x (N, K, T)."""
        # The first values are subtracted, so that a large mean costs no precision.
        y = y - y[:, :1]
        x = x - x[:, :, :1]
        lags = self._select_lags(y, x) if self.criterion else self.lags
        all_lags = lags + self.extra_lags
        used = self.used_rows(lags)
        first = np.ones_like(lags)
        tested = shifts(x, first, lags)
        others = [self.terms, shifts(y[:, None], first, all_lags), shifts(x, lags + 1, all_lags)]

        # The tested columns are orthogonalised last. The squares of y's coordinates on them then
        # add up to the restricted ssr less the unrestricted ssr.
        basis = orthonormal_basis(np.hstack([*others, tested]) * used[:, None])
        last = slice(-tested.shape[1], None)
        y = y * used
        coordinates = np.einsum("npt,nt->np", basis, y)
        ssr = sum_of_squares(y - np.einsum("np,npt->nt", coordinates, basis))
        identified = np.asarray(basis.any(axis=2))
        q = lags * x.shape[1]
        v = used.sum(axis=1) - identified.sum(axis=1)
        is_collinear = identified[:, last].sum(axis=1) < q
        degenerate = is_collinear | ~(ssr > COLLINEAR**1.5 * sum_of_squares(y))
        wald = sum_of_squares(coordinates[:, last]) / np.where(degenerate, 1, ssr) * v

        mean = q * v / (v - 2)
        variance = 2 * q * v**2 * (v + q - 2) / ((v - 2) ** 2 * (v - 4))
        z_tilde = (wald - mean).sum() / np.sqrt(variance.sum())
        z_bar = (wald - q).sum() / np.sqrt(2 * q.sum())
        fisher = -2 * np.log(np.maximum(chdtrc(q, wald), np.finfo(float).tiny)).sum()
        count = len(self.tails)
        return CausalityOutcome(
            values=np.array([wald.mean(), wald.mean(), fisher])[:count],
            statistics=np.array([z_tilde, z_bar, fisher])[:count],
            units=((wald - mean) / np.sqrt(variance))[:, None],
            degenerate=degenerate,
            lags=lags,
            wald=wald,
            df_num=q,
            df_resid=v,
        )

    def _select_lags(self, y: Floats, x: Floats) -> Ints:
        """Return the one order, repeated (N,), that minimises sum_i (n_i log ssr_i + c_i k).

        k counts the coefficients, and c_i is 2 for AIC and log n_i for BIC. As in ``xtgcause``,
        every order is fitted on the n_i rows that the maximum leaves, without the extra lags.
        """
        variables = np.hstack([y[:, None], x])
        used = rows(self.lags, self.sample.nobs, y.shape[1])
        lagged = shifts(variables, np.ones_like(self.lags), self.lags)
        basis = orthonormal_basis(np.hstack([self.terms, lagged]) * used[:, None])
        y = y * used
        explained = (np.einsum("npt,nt->np", basis, y) ** 2).cumsum(axis=1)
        k = self.terms.shape[1] + variables.shape[1] * np.arange(1, self.lags[0] + 1)
        tss = sum_of_squares(y)[:, None]
        ssr = np.maximum(tss - explained[:, k - 1], COLLINEAR * tss + np.finfo(float).tiny)
        n = used.sum(axis=1)[:, None]
        penalty = 2 if self.criterion == "aic" else np.log(n)
        best = (n * np.log(ssr) + penalty * k).sum(axis=0).argmin()
        return np.full(len(y), best + 1)
