"""The pooled KPSS test of factors and idiosyncratic errors: Harris, Leybourne and McCabe, 3.2."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from types import MappingProxyType
from typing import Any, Literal

import numpy as np
from scipy.special import ndtr

from panelcoint_sm import _checks
from panelcoint_sm._typing import Bools, Degenerate, FactorRule, Floats, Gaps, Ints, Kernel, Tail
from panelcoint_sm.base.options import FactorOptions, KernelOptions
from panelcoint_sm.base.results import Findings
from panelcoint_sm.base.screening import FEWEST_PERIODS
from panelcoint_sm.base.wording import describe_terms
from panelcoint_sm.inference.distributions import (
    NORMAL,
    Distribution,
    inverse_gaussian,
    inverse_gaussian_cdf,
    table_rows,
)
from panelcoint_sm.inference.nulls import StationaryNull
from panelcoint_sm.inference.procedure import Outcome, Procedure
from panelcoint_sm.inference.stochastic_trends import FactorTest, Trends
from panelcoint_sm.inference.verdict import LEVELS
from panelcoint_sm.kernels.factors import Factors
from panelcoint_sm.kernels.long_run_variance import kpss_parts, long_bandwidth
from panelcoint_sm.kernels.regression import LeastSquares
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.stationarity.base import (
    NULL_IN_TITLE,
    StationarityTest,
    hypotheses,
    persistence_notes,
)
from panelcoint_sm.stationarity.terms import Terms

# (bandwidth + 1) over the length of a component. Beyond it the statistic's variance runs away.
WIDEST_SHARE = 0.4


def _papers_bandwidth(nobs: Ints) -> Ints:
    """Table 1 is for the weights k(j / l), and ours are k(j / (M + 1))."""
    return long_bandwidth(nobs) - 1


@lru_cache(maxsize=4096)
def constants(trend: str, kernel: str, length: int, bandwidth: int) -> tuple[float, float]:
    """The mean and standard deviation of the KPSS statistic of ``length`` independent values."""
    rows = table_rows("kpss_constants", trend, kernel if bandwidth else "bartlett")
    sizes = np.unique(rows[:, 0])
    blocks, share = np.split(rows, len(sizes)), (bandwidth + 1) / length
    mean, deviation = (
        np.interp(-1 / length, -1 / sizes, [np.interp(share, b[:, 1], b[:, j]) for b in blocks])
        for j in (2, 3)
    )
    return float(mean), float(deviation)


@dataclass(frozen=True, kw_only=True)
class FactorKPSSOptions:
    trend: str
    factors: FactorOptions
    kernel: KernelOptions


@dataclass(frozen=True)
class FactorKPSSOutcome(Outcome):
    regression: LeastSquares
    factors: Factors
    of_factors: Floats


class FactorKPSSProcedure(Procedure[FactorKPSSOutcome]):
    """Equation (15). The last row of ``lengths``, ``weights`` and ``constants`` is the factors'."""

    tails: Mapping[str, Tail] = MappingProxyType({"eta": "right"})

    def __init__(self, options: FactorKPSSOptions, sample: PanelArrays) -> None:
        self.sample = sample
        self.terms = Terms(sample, np.full(len(sample.y), options.trend == "ct"), None)
        self.factors = options.factors.choice(sample.nobs, False)
        self.lengths = np.append(sample.nobs - 1, len(sample.difference_calendar.periods))
        self.weights = options.kernel.weights(self.lengths + 1)
        pairs = zip(self.lengths, options.kernel.bandwidths(self.lengths + 1), strict=True)
        self.constants = np.array(
            [constants(options.trend, options.kernel.kernel, *pair) for pair in pairs]
        )

    def run(self, y: Floats) -> FactorKPSSOutcome:
        n, columns = len(y), self.terms.unbroken
        fit, exact = self.terms.fit(y, columns)
        split = self.terms.split(fit.residuals, columns, self.factors)
        common = split.components.factors
        own = self.sample.difference_calendar.gather(split.components.idiosyncratic)
        rows = np.append(np.arange(n), np.full(len(common), n))
        with np.errstate(divide="ignore", invalid="ignore"):
            each = np.concatenate(
                [
                    np.divide(*kpss_parts(series, self.lengths[at], self.weights[at]))
                    for series, at in [(own, rows[:n]), (common, rows[n:])]
                ]
            )
            mean, deviation = self.constants[rows].T
            pooled = ((each - mean) / deviation).sum(keepdims=True) / np.sqrt(len(each))
            values = each.mean(keepdims=True)
        degenerate = exact | split.absorbed
        statistics = pooled if n > 1 else values
        return FactorKPSSOutcome(
            values, statistics, each[:n, None], degenerate, fit, split.factors, each[n:]
        )

    def null(self, outcome: FactorKPSSOutcome) -> StationaryNull:
        return StationaryNull(self.sample, self.terms.unbroken)

    def distributions(self, outcome: FactorKPSSOutcome) -> list[Distribution]:
        mean, deviation = self.constants[0]
        return [NORMAL if len(outcome.units) > 1 else inverse_gaussian(mean, deviation**2)]

    def unit_probabilities(self, outcome: FactorKPSSOutcome) -> Floats:
        mean, deviation = self.constants[:-1].T[:, :, None]
        return inverse_gaussian_cdf(outcome.units, mean, deviation**2)


def _factor_tests(
    procedure: FactorKPSSProcedure, outcome: FactorKPSSOutcome, options: FactorKPSSOptions
) -> list[FactorTest]:
    """Each factor's own KPSS statistic, with its asymptotic p-value."""
    mean, deviation = procedure.constants[-1]
    table = inverse_gaussian(mean, deviation**2)
    bandwidth = int(options.kernel.bandwidths(procedure.lengths[-1:] + 1)[0])
    tests = []
    for number, statistic in enumerate(outcome.of_factors.tolist(), start=1):
        pvalue = max(float(ndtr(-table.score(statistic))), float(np.finfo(float).tiny))
        critical = table.ppf(1 - LEVELS)
        tests.append(FactorTest(f"kpss factor_{number}", 0, statistic, pvalue, critical, bandwidth))
    return tests


class FactorKPSSTest(StationarityTest[FactorKPSSProcedure]):
    r"""A pooled KPSS test of the **stationarity** of all factors and idiosyncratic errors.

    .. math:: y_{it} = \mu_i + \beta_i t + \lambda_i' f_t + e_{it}

    ``eta`` standardises the sum of the components' KPSS statistics, and rejects in the **right**
    tail. Its authors advise against it: its size is poor with strongly autocorrelated errors or
    too few factors. They prefer `HarrisLeybourneMcCabeTest`.

    Parameters
    ----------
    formula : str
        One variable, such as ``"q"`` or ``"np.log(gdp)"``.
    data : DataFrame or linearmodels PanelData
        On an (entity, time) MultiIndex, or with ``entity`` and ``time`` naming its columns.
    trend : {"c", "ct"}
        A constant for each entity, or a constant and a trend.
    n_factors : int or {"ic1", "ic2", "ic3"}
        The number of common factors, or Bai and Ng's criterion for it.
    max_factors : int, optional
        The most that may be chosen. By default min(5, N // 3).
    standardize : bool
        Whether to scale each detrended series to unit variance before finding factors.
    kernel : {"qs", "parzen", "bartlett"}
    bandwidth : int or "auto"
        For the long-run variances. Here "auto" is ceil(12 (T/100)^(1/4)) - 1, as in the paper.
    entity, time, gaps, degenerate
        As for `PanelLMCointegration`.

    References
    ----------
    Harris, D., S. Leybourne and B. McCabe (2005). Panel Stationarity Tests for Purchasing Power
    Parity with Cross-Sectional Dependence. Journal of Business and Economic Statistics 23, 395-409.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> pc.FactorKPSSTest("log_real_rate", pc.datasets.load_ppp()).fit().table["tail"].item()
    'right'
    """

    _options: FactorKPSSOptions

    def __init__(
        self,
        formula: str,
        data: Any,
        *,
        trend: Literal["c", "ct"] = "c",
        n_factors: int | FactorRule = "ic1",
        max_factors: int | None = None,
        standardize: bool = False,
        kernel: Kernel = "qs",
        bandwidth: int | Literal["auto"] = "auto",
        entity: Hashable = None,
        time: Hashable = None,
        gaps: Gaps = "raise",
        degenerate: Degenerate = "raise",
    ) -> None:
        self._options = FactorKPSSOptions(
            trend=_checks.choice("trend", trend, ("c", "ct")),
            factors=FactorOptions(n_factors, max_factors, standardize, usual_maximum=5),
            kernel=KernelOptions(kernel, bandwidth, _papers_bandwidth),
        )
        super().__init__(formula, data, entity, time, False, gaps, degenerate)

    def _fits(self, nobs: Ints, n_regressors: int) -> Bools:
        widths = self._options.kernel.bandwidths(nobs) + 1
        return (nobs >= FEWEST_PERIODS) & (widths <= WIDEST_SHARE * (nobs - 1))

    def _demands(self, n_regressors: int) -> str:
        return f"trend={self._options.trend!r} and bandwidth={self._options.kernel.bandwidth!r}"

    def _bind(self, panel: Panel) -> FactorKPSSProcedure:
        return FactorKPSSProcedure(self._options, panel.arrays)

    def _findings(
        self, panel: Panel, procedure: FactorKPSSProcedure, outcome: FactorKPSSOutcome
    ) -> Findings:
        options, sample, residuals = self._options, procedure.sample, outcome.regression.residuals
        return Findings(
            title="Pooled KPSS test with common factors" + NULL_IN_TITLE,
            **hypotheses(panel),
            specification={
                "Deterministic": describe_terms(options.trend, False),
                "Common factors": options.factors.describe(procedure.factors, outcome.factors),
                "Long-run variance": options.kernel.describe(sample.nobs),
            },
            notes=[
                *options.factors.notes(procedure.factors, outcome.factors, sample),
                *persistence_notes(residuals, sample),
            ],
            asymptotic_caution="The authors do not recommend this asymptotic p-value: its size is "
            "poor with strongly autocorrelated errors or too few factors. Prefer "
            "inference='bootstrap', or HarrisLeybourneMcCabeTest.",
            lags=options.kernel.bandwidths(sample.nobs),
            factors=outcome.factors,
            trends=Trends(tests=_factor_tests(procedure, outcome, options)),
            params=procedure.terms.params(outcome.regression, [], 0),
            residuals=residuals,
        )
