"""The pooled KPSS test of estimated factors and idiosyncratic errors."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from types import MappingProxyType
from typing import Annotated

import numpy as np
from scipy.special import ndtr

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.base.deterministic_terms import DeterministicTerms
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import Options, declared, options_of
from panelcoint_sm.base.options.factors import FactorOptions
from panelcoint_sm.base.options.lags import KernelOptions
from panelcoint_sm.base.results.details import FitDetails
from panelcoint_sm.base.screening import MIN_PERIODS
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
from panelcoint_sm.resampling.stationary import StationaryDGP, stationary_around
from panelcoint_sm.stationarity.base import NULL_IN_TITLE, StationarityTest, persistence_notes

# The largest (bandwidth + 1) / length of a series. Beyond it the statistic's variance explodes.
WIDEST_SHARE = 0.4


def _papers_bandwidth(nobs: Ints) -> Ints:
    """Return M = l - 1, since the paper's weights are k(j / l) and ours are k(j / (M + 1))."""
    return long_bandwidth(nobs) - 1


@lru_cache(maxsize=4096)
def kpss_moments(trend: str, kernel: str, length: int, bandwidth: int) -> tuple[float, float]:
    """Return the mean and standard deviation of the KPSS statistic of ``length`` normal draws.

    They are interpolated in a simulated table, in (bandwidth + 1) / length and then in 1 / length.
    """
    rows = table_rows("kpss_constants", trend, kernel if bandwidth else "bartlett")
    sizes = np.unique(rows[:, 0])
    blocks = np.split(rows, len(sizes))
    share = (bandwidth + 1) / length
    by_size = [[np.interp(share, block[:, 1], block[:, j]) for block in blocks] for j in (2, 3)]
    mean, sd = (float(np.interp(-1 / length, -1 / sizes, moment)) for moment in by_size)
    return mean, sd


@declared
class FactorKPSSOptions(Options):
    """The options of `FactorKPSSTest`."""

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
    """The statistics, the detrending regression, the factor model, and each factor's KPSS (r,)."""

    regression: LeastSquares
    factors: Factors
    factor_statistics: Floats


class FactorKPSSProcedure(Procedure[FactorKPSSOutcome]):
    """Equation (15) in section 3.2 of Harris, Leybourne and McCabe (2005).

    The series are split into r factors and N idiosyncratic errors, which are detrended and start
    in the second period. For each, with T its length, S_t its partial sums and omega^2 its
    long-run variance::

        eta_j = T^-2 sum_t S_t^2 / omega^2
        eta = (N + r)^-1/2 sum_j (eta_j - c1) / c2

    c1 and c2 are the `kpss_moments`. With one entity the statistic is not standardised.
    ``lengths``, ``weights`` and ``moments`` have a row for each entity, then one for the factors.
    """

    tails = MappingProxyType({"eta": "right"})

    def __init__(self, options: FactorKPSSOptions, sample: PanelArrays) -> None:
        self.sample = sample
        self.terms = DeterministicTerms(sample, np.full(len(sample.y), options.trend == "ct"), None)
        self.factors = options.factor_options.choice(sample.nobs, time_effects=False)
        self.lengths = np.append(sample.nobs - 1, len(sample.difference_calendar.periods))
        self.weights = options.kernel_options.weights(self.lengths + 1)
        pairs = zip(self.lengths, options.kernel_options.bandwidths(self.lengths + 1), strict=True)
        self.moments = np.array([kpss_moments(options.trend, options.kernel, *p) for p in pairs])

    def run(self, y: Floats) -> FactorKPSSOutcome:
        n = len(y)
        columns = self.terms.unbroken
        fit, exact = self.terms.fit(y, columns)
        split = self.terms.split(fit.residuals, columns, self.factors)
        common = split.components.factors
        errors = self.sample.difference_calendar.gather(split.components.idiosyncratic)
        rows = np.append(np.arange(n), np.full(len(common), n))
        lengths, weights = self.lengths[rows], self.weights[rows]
        mean, sd = self.moments[rows].T
        with np.errstate(divide="ignore", invalid="ignore"):
            eta_errors = np.divide(*kpss_parts(errors, lengths[:n], weights[:n]))
            eta_factors = np.divide(*kpss_parts(common, lengths[n:], weights[n:]))
            eta = np.append(eta_errors, eta_factors)
            statistics = values = eta.mean(keepdims=True)
            if n > 1:
                statistics = ((eta - mean) / sd).sum(keepdims=True) / np.sqrt(len(eta))
        degenerate = exact | split.absorbed
        return FactorKPSSOutcome(
            values, statistics, eta_errors[:, None], degenerate, fit, split.factors, eta_factors
        )

    def null(self, outcome: FactorKPSSOutcome) -> StationaryDGP:
        return stationary_around(self.sample, self.terms.unbroken)

    def distributions(self, outcome: FactorKPSSOutcome) -> list[Distribution]:
        mean, sd = self.moments[0]
        return [NORMAL if len(outcome.units) > 1 else inverse_gaussian(mean, sd**2)]

    def unit_probabilities(self, outcome: FactorKPSSOutcome) -> Floats:
        mean, sd = self.moments[:-1].T[:, :, None]
        return inverse_gaussian_cdf(outcome.units, mean, sd**2)


def _factor_tests(
    procedure: FactorKPSSProcedure, outcome: FactorKPSSOutcome, options: FactorKPSSOptions
) -> list[FactorTest]:
    """Return the KPSS test of each factor, with its asymptotic p-value and critical values."""
    mean, sd = procedure.moments[-1]
    distribution = inverse_gaussian(mean, sd**2)
    bandwidth = int(options.kernel_options.bandwidths(procedure.lengths[-1:] + 1)[0])
    tests = []
    for number, statistic in enumerate(outcome.factor_statistics.tolist(), start=1):
        pvalue = max(float(ndtr(-distribution.score(statistic))), float(np.finfo(float).tiny))
        critical = distribution.ppf(1 - LEVELS)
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
        return (nobs >= MIN_PERIODS) & (widths <= WIDEST_SHARE * (nobs - 1))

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
            hypotheses=self._hypotheses(panel),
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
