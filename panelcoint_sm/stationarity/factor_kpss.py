"""The pooled KPSS test of factors and idiosyncratic errors: Harris, Leybourne and McCabe, 3.2."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from types import MappingProxyType
from typing import Annotated

import numpy as np
from scipy.special import ndtr

from panelcoint_sm._typing import Bools, Floats, Ints, Tail
from panelcoint_sm.base.deterministic_terms import DeterministicTerms
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import Options, declared, options_of
from panelcoint_sm.base.options.factors import FactorOptions
from panelcoint_sm.base.options.lags import KernelOptions
from panelcoint_sm.base.results.details import FitDetails
from panelcoint_sm.base.screening import FEWEST_PERIODS
from panelcoint_sm.base.summary.specification import describe_terms
from panelcoint_sm.inference.distributions import (
    NORMAL,
    Distribution,
    inverse_gaussian,
    inverse_gaussian_cdf,
    table_rows,
)
from panelcoint_sm.inference.procedure import Outcome, Procedure
from panelcoint_sm.inference.pvalues import LEVELS
from panelcoint_sm.inference.stochastic_trends import FactorTest, StochasticTrends
from panelcoint_sm.kernels.factors import Factors
from panelcoint_sm.kernels.long_run_variance import kpss_parts, long_bandwidth
from panelcoint_sm.kernels.regression import LeastSquares
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.resampling.stationary import (
    StationaryDGP,
    stationary_around,
)
from panelcoint_sm.stationarity.base import (
    NULL_IN_TITLE,
    StationarityTest,
    hypotheses,
    persistence_notes,
)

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
    blocks = np.split(rows, len(sizes))
    share = (bandwidth + 1) / length
    mean, deviation = (
        np.interp(-1 / length, -1 / sizes, [np.interp(share, b[:, 1], b[:, j]) for b in blocks])
        for j in (2, 3)
    )
    return float(mean), float(deviation)


@declared
class FactorKPSSOptions(Options):
    trend: option.Trend = "c"
    n_factors: option.NFactors = "ic1"
    max_factors: Annotated[option.MaxFactors, "By default min(5, N // 3)."] = None
    standardize: Annotated[
        bool, "Whether to scale each detrended series to unit variance before finding factors."
    ] = False
    kernel: option.Kernel = "qs"
    bandwidth: Annotated[
        option.Bandwidth, '"auto" is ceil(12 (T/100)^(1/4)) - 1, as in the paper.'
    ] = "auto"

    @cached_property
    def factor_options(self) -> FactorOptions:
        return FactorOptions(
            self.n_factors, self.max_factors, standardize=self.standardize, usual_maximum=5
        )

    @cached_property
    def kernel_options(self) -> KernelOptions:
        return KernelOptions(self.kernel, self.bandwidth, _papers_bandwidth)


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
        self.terms = DeterministicTerms(sample, np.full(len(sample.y), options.trend == "ct"), None)
        self.factors = options.factor_options.choice(sample.nobs, time_effects=False)
        self.lengths = np.append(sample.nobs - 1, len(sample.difference_calendar.periods))
        self.weights = options.kernel_options.weights(self.lengths + 1)
        pairs = zip(self.lengths, options.kernel_options.bandwidths(self.lengths + 1), strict=True)
        self.constants = np.array(
            [constants(options.trend, options.kernel, *pair) for pair in pairs]
        )

    def run(self, y: Floats) -> FactorKPSSOutcome:
        n = len(y)
        columns = self.terms.unbroken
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

    def null(self, outcome: FactorKPSSOutcome) -> StationaryDGP:
        return stationary_around(self.sample, self.terms.unbroken)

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
    bandwidth = int(options.kernel_options.bandwidths(procedure.lengths[-1:] + 1)[0])
    tests = []
    for number, statistic in enumerate(outcome.of_factors.tolist(), start=1):
        pvalue = max(float(ndtr(-table.score(statistic))), float(np.finfo(float).tiny))
        critical = table.ppf(1 - LEVELS)
        tests.append(FactorTest(f"kpss factor_{number}", 0, statistic, pvalue, critical, bandwidth))
    return tests


@declared
class FactorKPSSTest(FactorKPSSOptions, StationarityTest[FactorKPSSProcedure, FactorKPSSOutcome]):
    r"""A pooled KPSS test of the **stationarity** of all factors and idiosyncratic errors.

    .. math:: y_{it} = \mu_i + \beta_i t + \lambda_i' f_t + e_{it}

    ``eta`` standardises the sum of the components' KPSS statistics, and rejects in the **right**
    tail. Its authors advise against it: its size is poor with strongly autocorrelated errors or
    too few factors. They prefer `HarrisLeybourneMcCabeTest`.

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

    def _is_long_enough(self, nobs: Ints, n_regressors: int) -> Bools:
        widths = self.kernel_options.bandwidths(nobs) + 1
        return (nobs >= FEWEST_PERIODS) & (widths <= WIDEST_SHARE * (nobs - 1))

    def _length_depends_on(self, n_regressors: int) -> str:
        return f"trend={self.trend!r} and bandwidth={self.bandwidth!r}"

    def _make_procedure(self, panel: Panel) -> FactorKPSSProcedure:
        return FactorKPSSProcedure(options_of(self, FactorKPSSOptions), panel.arrays)

    def _details(
        self, panel: Panel, procedure: FactorKPSSProcedure, outcome: FactorKPSSOutcome
    ) -> FitDetails:
        sample = procedure.sample
        residuals = outcome.regression.residuals
        return FitDetails(
            title="Pooled KPSS test with common factors" + NULL_IN_TITLE,
            hypotheses=hypotheses(panel),
            specification={
                "Deterministic": describe_terms(self.trend, time_effects=False),
                "Common factors": self.factor_options.describe(procedure.factors, outcome.factors),
                "Long-run variance": self.kernel_options.describe(sample.nobs),
            },
            notes=[
                *self.factor_options.notes(procedure.factors, outcome.factors, sample),
                *persistence_notes(residuals, sample),
            ],
            asymptotic_caution="The authors do not recommend this asymptotic p-value: its size is "
            "poor with strongly autocorrelated errors or too few factors. Prefer "
            "inference='bootstrap', or HarrisLeybourneMcCabeTest.",
            lags=self.kernel_options.bandwidths(sample.nobs),
            factors=outcome.factors,
            trends=StochasticTrends(tests=_factor_tests(procedure, outcome, self)),
            params=procedure.terms.params(outcome.regression, [], 0),
            residuals=residuals,
        )
