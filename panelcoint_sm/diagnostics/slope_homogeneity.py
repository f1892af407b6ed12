"""Pesaran and Yamagata's standardised version of Swamy's test of equal slopes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType

import numpy as np
import pandas as pd

from panelcoint_sm._text import counted
from panelcoint_sm._typing import Bools, Floats, Ints, Tail
from panelcoint_sm.base import vocabulary as option
from panelcoint_sm.base.coefficients import with_terms
from panelcoint_sm.base.declaration import declared
from panelcoint_sm.base.findings import Findings, Hypotheses
from panelcoint_sm.base.model import PanelTest
from panelcoint_sm.base.screening import FEWEST_PERIODS, unusable_relations
from panelcoint_sm.base.wording import describe_terms
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.inference.distributions import NORMAL, Distribution, chi_squared
from panelcoint_sm.inference.dynamics import looks_integrated
from panelcoint_sm.inference.nulls import StationaryNull
from panelcoint_sm.inference.procedure import Outcome, Procedure
from panelcoint_sm.kernels.regression import LeastSquares, least_squares, pooled, sum_of_squares
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.data import Panel


@dataclass(frozen=True)
class SlopeOutcome(Outcome):
    separate: LeastSquares


class SlopeProcedure(Procedure[SlopeOutcome]):
    tails: Mapping[str, Tail] = MappingProxyType({"delta": "right", "delta_adjusted": "right"})

    def __init__(self, sample: PanelArrays, trend: str, time_effects: bool) -> None:
        self.sample = sample
        self.time_effects = time_effects
        self.terms = sample.deterministic(trend)
        self.x = sample.detrended_x(trend)

    def run(self, y: Floats) -> SlopeOutcome:
        own = least_squares(self.terms, y).residuals
        k = self.x.shape[1]
        free = self.sample.nobs - self.terms.shape[1]
        separate = least_squares(self.x, own)
        ssr = sum_of_squares(separate.residuals)
        scale = np.sqrt(sum_of_squares(pooled(self.x, own).residuals) / free)[:, None]
        weighted = pooled(self.x / scale[:, None], own / scale)
        distances = sum_of_squares(weighted.residuals) - ssr / scale[:, 0] ** 2
        variances = np.array([np.full(len(y), 2 * k), 2 * k * (free - k) / (free + 2)])
        statistics = ((distances - k) / np.sqrt(variances)).sum(axis=1) / np.sqrt(len(y))
        values = np.full(2, distances.sum())
        return SlopeOutcome(values, statistics, distances[:, None], ~(ssr > 0), separate)

    def null(self, outcome: SlopeOutcome) -> StationaryNull:
        """All slopes are zero, which is as good as any common value."""
        sample = replace(self.sample, y=outcome.separate.residuals)
        columns = np.hstack([self.terms, self.x])
        null = StationaryNull(sample, columns, self.time_effects)
        null.sieve.restore_leverage(columns)
        return null

    def distributions(self, outcome: SlopeOutcome) -> list[Distribution]:
        return [NORMAL, NORMAL]

    def unit_probabilities(self, outcome: SlopeOutcome) -> Floats:
        return chi_squared(self.x.shape[1]).cdf(outcome.units)


@declared
class SlopeHomogeneityTest(PanelTest[SlopeProcedure, SlopeOutcome]):
    r"""Pesaran and Yamagata's test that all entities have the same slopes.

    .. math:: y_{it} = \alpha_i + x_{it}'\beta_i + e_{it}

    ``delta`` standardises the sum of the squared distances of the :math:`\beta_i` from their
    weighted pooled estimate. ``delta_adjusted`` uses the variance for normal errors in T periods.
    Both reject in the right tail.

    References
    ----------
    Pesaran, M. H. and T. Yamagata (2008). Testing Slope Homogeneity in Large Panels. Journal of
    Econometrics 142, 50-93.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> formula = "diff(log_exchange_rate) ~ diff(log_relative_price)"
    >>> pc.SlopeHomogeneityTest(formula, pc.datasets.load_ppp()).fit().table.index.tolist()
    ['delta', 'delta_adjusted']
    """

    trend: option.Trend = "c"
    time_effects: option.TimeEffects = False

    def _fits(self, nobs: Ints, n_regressors: int) -> Bools:
        return nobs >= max(FEWEST_PERIODS, n_regressors + 5)

    def _demands(self, n_regressors: int) -> str:
        return f"trend={self.trend!r} and {counted(n_regressors, 'regressor')}"

    def _problems(self, panel: Panel) -> dict[int, str]:
        return unusable_relations(panel, self.trend == "ct", self.time_effects)

    def _bind(self, panel: Panel) -> SlopeProcedure:
        if len(panel.entities) == 1:
            raise SpecificationError("There is only one entity. Slopes need two to be compared.")
        sample = panel.arrays.without_time_effects() if self.time_effects else panel.arrays
        return SlopeProcedure(sample, self.trend, self.time_effects)

    def _findings(self, panel: Panel, procedure: SlopeProcedure, outcome: SlopeOutcome) -> Findings:
        nobs = procedure.sample.nobs
        residuals = outcome.separate.residuals
        sample = procedure.sample
        slopes = outcome.separate.coefficients
        rest = sample.y - np.einsum("nk,nkt->nt", slopes, sample.x)
        spurious = (
            "The residuals look integrated. The slopes of a spurious regression differ by chance, "
            "so the test then rejects far too often. Test for cointegration, or use differences."
        )
        return Findings(
            title="Pesaran-Yamagata test of slope homogeneity",
            hypotheses=Hypotheses(
                null_hypothesis="All entities have the same slopes.",
                alternative_hypothesis="Some have other slopes.",
                null="equal slopes",
                alternative="the slopes differ between entities",
            ),
            specification={"Deterministic": describe_terms(self.trend, self.time_effects)},
            notes=[spurious] if looks_integrated(residuals, nobs) else [],
            asymptotic_caution="These asymptotic p-values assume errors that are independent over "
            "time and between entities. Prefer inference='bootstrap'.",
            lags=np.zeros_like(nobs),
            params=with_terms(
                pd.DataFrame(slopes, columns=panel.exog_names), sample, self.trend, rest
            ),
            residuals=residuals,
        )
