"""Each entity's Wald test of the lags of x, and the panel statistics that combine them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, fdtr

from panelcoint_sm._typing import Floats, Ints, Tail
from panelcoint_sm.inference.distributions import NORMAL, Distribution, chi_squared
from panelcoint_sm.inference.procedure import Draws, Outcome, Procedure
from panelcoint_sm.kernels.regression import COLLINEAR, orthonormal_basis, sum_of_squares
from panelcoint_sm.kernels.shifts import rows, shifts
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling.causality import NoCausalityDGP


@dataclass(frozen=True)
class CausalityOutcome(Outcome):
    """Each entity's lags, its Wald statistic, and the two degrees of freedom of its F ratio."""

    lags: Ints
    wald: Floats
    restrictions: Ints
    df_resid: Ints


class CausalityProcedure(Procedure[CausalityOutcome]):
    """With a ``criterion``, ``lags`` are the most from which it chooses one number for all."""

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
        self.tails: Mapping[str, Tail] = dict.fromkeys(names, "right")

    def run(self, y: Floats) -> CausalityOutcome:
        return self._run(y, self.sample.x)

    def run_many(self, ys: Floats) -> Draws:
        """Each draw has y, and then the regressors."""
        outcomes = [self._run(draw[0], draw[1:].swapaxes(0, 1)) for draw in ys]
        return Draws.of(outcomes)

    def null(self, outcome: CausalityOutcome) -> NoCausalityDGP:
        return NoCausalityDGP(self.sample, self.trend, int(np.median(outcome.lags)))

    def distributions(self, outcome: CausalityOutcome) -> list[Distribution]:
        return [NORMAL, NORMAL, chi_squared(2 * len(outcome.wald))][: len(self.tails)]

    def unit_probabilities(self, outcome: CausalityOutcome) -> Floats:
        q = outcome.restrictions
        return fdtr(q, outcome.df_resid, outcome.wald / q)[:, None]

    def used(self, lags: Ints) -> np.ndarray:
        """The rows of each entity's regression."""
        return rows(lags + self.extra_lags, self.sample.nobs, self.sample.y.shape[1])

    def _run(self, y: Floats, x: Floats) -> CausalityOutcome:
        # Measured from their first values, so that a large mean costs no precision.
        y = y - y[:, :1]
        x = x - x[:, :, :1]
        lags = self._chosen_lags(y, x) if self.criterion else self.lags
        longest = lags + self.extra_lags
        used = self.used(lags)
        first = np.ones_like(lags)
        tested = shifts(x, first, lags)
        others = [self.terms, shifts(y[:, None], first, longest), shifts(x, lags + 1, longest)]
        basis = orthonormal_basis(np.hstack([*others, tested]) * used[:, None])
        y = y * used
        parts = np.einsum("npt,nt->np", basis, y)
        ssr = sum_of_squares(y - np.einsum("np,npt->nt", parts, basis))
        present = np.asarray(basis.any(axis=2))
        q = lags * x.shape[1]
        v = used.sum(axis=1) - present.sum(axis=1)
        lacking = present[:, -tested.shape[1] :].sum(axis=1) < q
        degenerate = lacking | ~(ssr > COLLINEAR**1.5 * sum_of_squares(y))
        wald = sum_of_squares(parts[:, -tested.shape[1] :]) / np.where(degenerate, 1, ssr) * v

        # The moments of q times an F(q, v) ratio: Dumitrescu and Hurlin's approximation.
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
            restrictions=q,
            df_resid=v,
        )

    def _chosen_lags(self, y: Floats, x: Floats) -> Ints:
        """By the mean criterion, on the rows that the most lags leave, as in ``xtgcause``."""
        both = np.hstack([y[:, None], x])
        used = rows(self.lags, self.sample.nobs, y.shape[1])
        lagged = shifts(both, np.ones_like(self.lags), self.lags)
        basis = orthonormal_basis(np.hstack([self.terms, lagged]) * used[:, None])
        y = y * used
        explained = (np.einsum("npt,nt->np", basis, y) ** 2).cumsum(axis=1)
        widths = self.terms.shape[1] + both.shape[1] * np.arange(1, self.lags[0] + 1)
        total = sum_of_squares(y)[:, None]
        ssr = np.maximum(total - explained[:, widths - 1], COLLINEAR * total + np.finfo(float).tiny)
        n = used.sum(axis=1)[:, None]
        penalty = 2 if self.criterion == "aic" else np.log(n)
        best = (n * np.log(ssr) + penalty * widths).sum(axis=0).argmin()
        return np.full(len(y), best + 1)
