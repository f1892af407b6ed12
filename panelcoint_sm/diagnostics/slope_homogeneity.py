"""Pesaran and Yamagata's standardised version of Swamy's test of equal slopes."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any, Literal

import numpy as np
import pandas as pd

from panelcoint_sm import _checks
from panelcoint_sm._text import counted
from panelcoint_sm._typing import Bools, Degenerate, Floats, Gaps, Ints, Tail
from panelcoint_sm.base.coefficients import with_terms
from panelcoint_sm.base.model import PanelTest
from panelcoint_sm.base.results import Findings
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
        self.sample, self.time_effects = sample, time_effects
        self.terms, self.x = sample.deterministic(trend), sample.detrended_x(trend)

    def run(self, y: Floats) -> SlopeOutcome:
        own, k = least_squares(self.terms, y).residuals, self.x.shape[1]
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


class SlopeHomogeneityTest(PanelTest[SlopeProcedure]):
    r"""Pesaran and Yamagata's test that all entities have the same slopes.

    .. math:: y_{it} = \alpha_i + x_{it}'\beta_i + e_{it}

    ``delta`` standardises the sum of the squared distances of the :math:`\beta_i` from their
    weighted pooled estimate. ``delta_adjusted`` uses the variance for normal errors in T periods.
    Both reject in the right tail.

    Parameters
    ----------
    formula, data
        As for `PedroniTest`.
    trend : {"c", "ct"}
        A constant for each entity, or a constant and a trend.
    time_effects, entity, time, gaps, degenerate
        As for `PanelLMCointegration`.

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

    def __init__(
        self,
        formula: str,
        data: Any,
        *,
        trend: Literal["c", "ct"] = "c",
        time_effects: bool = False,
        entity: Hashable = None,
        time: Hashable = None,
        gaps: Gaps = "raise",
        degenerate: Degenerate = "raise",
    ) -> None:
        self._trend = _checks.choice("trend", trend, ("c", "ct"))
        super().__init__(formula, data, entity, time, time_effects, gaps, degenerate)

    def _fits(self, nobs: Ints, n_regressors: int) -> Bools:
        return nobs >= max(FEWEST_PERIODS, n_regressors + 5)

    def _demands(self, n_regressors: int) -> str:
        return f"trend={self._trend!r} and {counted(n_regressors, 'regressor')}"

    def _problems(self, panel: Panel) -> dict[int, str]:
        return unusable_relations(panel, self._trend == "ct", self._time_effects)

    def _bind(self, panel: Panel) -> SlopeProcedure:
        if len(panel.entities) == 1:
            raise SpecificationError("There is only one entity. Slopes need two to be compared.")
        sample = panel.arrays.without_time_effects() if self._time_effects else panel.arrays
        return SlopeProcedure(sample, self._trend, self._time_effects)

    def _findings(self, panel: Panel, procedure: SlopeProcedure, outcome: SlopeOutcome) -> Findings:
        nobs, residuals = procedure.sample.nobs, outcome.separate.residuals
        sample, slopes = procedure.sample, outcome.separate.coefficients
        rest = sample.y - np.einsum("nk,nkt->nt", slopes, sample.x)
        spurious = (
            "The residuals look integrated. The slopes of a spurious regression differ by chance, "
            "so the test then rejects far too often. Test for cointegration, or use differences."
        )
        return Findings(
            title="Pesaran-Yamagata test of slope homogeneity",
            null_hypothesis="All entities have the same slopes.",
            alternative_hypothesis="Some have other slopes.",
            null="equal slopes",
            alternative="the slopes differ between entities",
            specification={"Deterministic": describe_terms(self._trend, self._time_effects)},
            notes=[spurious] * looks_integrated(residuals, nobs),
            asymptotic_caution="These asymptotic p-values assume errors that are independent over "
            "time and between entities. Prefer inference='bootstrap'.",
            lags=np.zeros_like(nobs),
            params=with_terms(
                pd.DataFrame(slopes, columns=panel.exog_names), sample, self._trend, rest
            ),
            residuals=residuals,
        )
