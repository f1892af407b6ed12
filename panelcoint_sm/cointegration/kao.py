"""Kao's residual-based tests with common slopes, as Stata's ``xtcointtest kao`` computes them."""

from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Annotated, NamedTuple, cast

import numpy as np
import pandas as pd

from panelcoint_sm._text import counted
from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import Options, declared, options_of
from panelcoint_sm.base.options.lags import KernelOptions, LagOptions
from panelcoint_sm.base.results.details import FitDetails
from panelcoint_sm.base.results.tests import PanelTestResults
from panelcoint_sm.base.screening import MIN_PERIODS
from panelcoint_sm.base.summary.notes import time_effects_notes
from panelcoint_sm.base.summary.specification import describe_terms
from panelcoint_sm.cointegration.base import CointegrationTest, hypotheses
from panelcoint_sm.inference.procedure import Outcome, Procedure
from panelcoint_sm.kernels.long_run_variance import kernel_weights, long_run_covariances, newey_west
from panelcoint_sm.kernels.regression import (
    centred,
    inverses,
    least_squares,
    pooled,
    sum_of_squares,
    within,
)
from panelcoint_sm.kernels.shifts import rows, shifts
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.resampling.unit_root import UnitRootDGP

if TYPE_CHECKING:
    from linearmodels.panel.results import PanelEffectsResults

_NAMES = ["adf", "df", "modified_df", "unadjusted_df", "unadjusted_modified_df"]


@declared
class KaoOptions(Options):
    """The options of `KaoTest`."""

    lags: Annotated[option.LagsByCriterion, "All entities have the same."] = 1
    max_lags: option.MaxLags = None
    kernel: option.Kernel = "bartlett"
    bandwidth: Annotated[
        option.Bandwidth, '"auto" is Newey and West\'s (1994) choice for each entity, as in Stata.'
    ] = "auto"
    time_effects: option.TimeEffects = False

    @cached_property
    def lag_options(self) -> LagOptions:
        return LagOptions(self.lags, self.max_lags)

    @cached_property
    def kernel_options(self) -> KernelOptions:
        return KernelOptions(self.kernel, self.bandwidth)


@dataclass(frozen=True)
class KaoOutcome(Outcome):
    """The statistics, the lag order, the bandwidths (N,), and sigma_v^2 and sigma_0v^2 (2,)."""

    lags: int
    bandwidths: Floats
    variances: Floats


class PooledADF(NamedTuple):
    """The pooled ADF regression, in which ``gamma`` = rho - 1 is the coefficient of e_{i,t-1}."""

    t_ratio: float
    gamma: float
    ssr: float


def adjusted_t(t_ratio: float, n: int, ratio: float) -> float:
    r"""Return Kao's :math:`DF_t^*` or ADF statistic, from the pooled t-ratio of ``n`` entities.

    .. math:: (t + \sqrt{6 N r} / 2) / \sqrt{1 / (2 r) + 3 r / 10}

    ``ratio`` is :math:`r = \sigma_v^2 / \sigma_{0v}^2`. With 1 it is the unadjusted :math:`DF_t`.
    """
    return (t_ratio + np.sqrt(1.5 * n * ratio)) / np.sqrt(0.5 / ratio + 0.3 * ratio)


def adjusted_bias(bias: float, n: int, ratio: float) -> float:
    r"""Return Kao's :math:`DF_\rho^*`, from ``bias``, which is :math:`\sqrt N T (\rho - 1)`.

    .. math:: (\sqrt N T (\rho - 1) + 3 \sqrt N r) / \sqrt{3 + 36 r^2 / 5}

    ``ratio`` is r, as in `adjusted_t`. With 1 it is the unadjusted :math:`DF_\rho`.
    """
    return (bias + 3 * np.sqrt(n) * ratio) / np.sqrt(3 + 7.2 * ratio**2)


class KaoProcedure(Procedure[KaoOutcome]):
    """Kao's five statistics, from the residuals e_it of the within regression of y on x.

    That regression leaves out each entity's first period, as Stata does. The test regression is::

        e_it - e_{i,t-1} = (rho - 1) e_{i,t-1} + sum_{j=1..p} phi_j (e_{i,t-j} - e_{i,t-j-1}) + v_it

    with the same coefficients for all entities. ``adf`` has p lags, and the other four have none.
    T is the mean of T_i - 2 over the entities, and the t-ratios have the error variance SSR / (N T)
    whatever p is. `adjusted_t` and `adjusted_bias` make the statistics standard normal.
    """

    tails = MappingProxyType(dict.fromkeys(_NAMES, "left"))

    def __init__(self, options: KaoOptions, arrays: PanelArrays) -> None:
        self.options = options
        self.sample = arrays.without_time_effects() if options.time_effects else arrays
        self.has_lag = self.sample.observed[:, 1:]
        self.max_lags = int(options.lag_options.choice(self.sample.nobs).order.min())

    def run(self, y: Floats) -> KaoOutcome:
        n = len(y)
        total_nobs = (self.sample.nobs - 2).sum()
        errors = within(self.sample.x[:, :, 1:], y[:, 1:], self.has_lag).residuals
        lags = self._lag_order(errors)
        with np.errstate(divide="ignore", invalid="ignore"):
            augmented = self._pooled_adf(errors, lags, start=lags, divisor=total_nobs)
            plain = self._pooled_adf(errors, lags=0, start=0, divisor=total_nobs)
            variances, bandwidths = self._variances(y)
            ratio = variances[0] / variances[1]
            bias = np.sqrt(n) * total_nobs / n * plain.gamma
            statistics = np.array(
                [
                    adjusted_t(augmented.t_ratio, n, ratio),
                    adjusted_t(plain.t_ratio, n, ratio),
                    adjusted_bias(bias, n, ratio),
                    adjusted_t(plain.t_ratio, n, ratio=1),
                    adjusted_bias(bias, n, ratio=1),
                ]
            )
        values = np.array([augmented.t_ratio, plain.t_ratio, bias, plain.t_ratio, bias])
        degenerate = np.full(n, not np.isfinite(statistics).all())
        return KaoOutcome(
            values, statistics, np.empty((n, 0)), degenerate, lags, bandwidths, variances
        )

    def null(self, outcome: KaoOutcome) -> UnitRootDGP:
        no_columns = self.sample.x[:, :0, 1:]  # The slopes are common, and there is no trend.
        return UnitRootDGP(
            self.sample, no_columns, time_effects=self.options.time_effects, pooled_slopes=True
        )

    def _pooled_adf(self, errors: Floats, lags: int, start: int, divisor: int) -> PooledADF:
        """Fit the test regression to ``errors`` (N, T - 1), without the first ``start`` rows.

        The error variance in the t-ratio is the SSR over ``divisor``.
        """
        de = np.diff(errors)
        one = np.ones_like(self.sample.nobs)
        used = rows(start * one, self.sample.nobs - 2, de.shape[1])
        lagged_de = shifts(de[:, None], one, lags * one) * used[:, None]
        level = errors[:, :-1] * used
        fit = pooled(np.concatenate([level[:, None], lagged_de], axis=1), de * used)
        gamma = fit.coefficients[0]
        ssr = sum_of_squares(fit.residuals).sum()
        # For the standard error, the lags are partialled out of the level entity by entity.
        information = sum_of_squares(least_squares(lagged_de, level).residuals).sum()
        return PooledADF(gamma * np.sqrt(information * divisor / ssr), gamma, ssr)

    def _lag_order(self, errors: Floats) -> int:
        """Return p: as given, or by AIC or BIC on the sample that ``max_lags`` leaves."""
        max_lags = self.max_lags
        if not self.options.lag_options.selected:
            return max_lags
        n = (self.sample.nobs - 2 - max_lags).sum()
        penalty = 2 if self.options.lags == "aic" else np.log(n)
        ssr = [self._pooled_adf(errors, p, max_lags, n).ssr for p in range(max_lags + 1)]
        return int((n * np.log(ssr) + penalty * np.arange(len(ssr))).argmin())

    def _variances(self, y: Floats) -> tuple[Floats, Floats]:
        """Return sigma_v^2 and sigma_0v^2 (2,), and each entity's bandwidth (N,).

        A variable's innovations are the residuals of a pooled AR(1) without a constant, demeaned by
        entity. With S the mean over the entities of their covariance matrix, sigma_v^2 is
        S_yy - S_yx S_xx^-1 S_xy. sigma_0v^2 is the same for their long-run covariance matrix.
        """
        nobs = self.sample.nobs
        fits = [
            pooled((values[:, :-1] * self.has_lag)[:, None], values[:, 1:])
            for values in (y, *self.sample.x.swapaxes(0, 1))
        ]
        innovations = np.stack([centred(ar.residuals, self.has_lag) for ar in fits], axis=1)
        kernel = self.options.kernel_options
        bandwidths = kernel.bandwidths(nobs).astype(float)
        if kernel.bandwidth == "auto":
            bandwidths = np.maximum(newey_west(innovations, nobs - 1, kernel.kernel) - 1, 0)
        weights = kernel_weights(kernel.kernel, bandwidths, innovations.shape[2])
        variances = []
        for lag_weights in (weights[:, :0], weights):
            cov = long_run_covariances(innovations, nobs - 1, lag_weights)[0].mean(axis=0)
            variances.append(cov[0, 0] - cov[0, 1:] @ inverses(cov[1:, 1:]) @ cov[1:, 0])
        return np.array(variances), bandwidths


class KaoResults(PanelTestResults):
    """`PanelTestResults`, the pooled regression, and the variances behind the statistics."""

    @property
    def variances(self) -> pd.Series:
        r"""Kao's :math:`\sigma_v^2` and :math:`\sigma_{0v}^2`: of y's innovations given those of x.

        With them and the ``value`` column of ``table``, his formulas give the statistics.
        """
        procedure = cast("KaoTest", self.model).procedure(self.panel.arrays)
        variances = procedure.run(procedure.sample.y).variances
        return pd.Series(variances, ["residual", "long_run"], name="variance")

    @property
    def pooled_regression(self) -> "PanelEffectsResults":
        """The regression with entity effects, as linearmodels' ``PanelOLS`` results."""
        from linearmodels import PanelOLS  # Slow to import.

        panel = self.panel
        sample = panel.arrays.without_time_effects() if self.model.time_effects else panel.arrays
        time = panel.time.meaning
        time = time.to_timestamp() if isinstance(time, pd.PeriodIndex) else time
        entities = panel.entities.repeat(sample.nobs)
        index = pd.MultiIndex.from_arrays([entities, time[sample.period[sample.observed]]])
        y = pd.Series(sample.y[sample.observed], index, name=panel.endog_name)
        x = pd.DataFrame(sample.x.swapaxes(1, 2)[sample.observed], index, panel.exog_names)
        return PanelOLS(y, x, entity_effects=True).fit()


@declared
class KaoTest(KaoOptions, CointegrationTest[KaoProcedure, KaoOutcome]):
    r"""Kao's tests of no cointegration, against cointegration with the same slopes everywhere.

    .. math:: y_{it} = \alpha_i + x_{it}'\beta + e_{it}

    The null hypothesis is that :math:`e_{it}` has a unit root. The statistics ``adf``, ``df``,
    ``modified_df``, ``unadjusted_df`` and ``unadjusted_modified_df`` reject in the left tail. The
    result's ``pooled_regression`` is the regression as linearmodels ``PanelOLS`` results.

    References
    ----------
    Kao, C. (1999). Spurious Regression and Residual-Based Tests for Cointegration in Panel Data.
    Journal of Econometrics 90, 1-44.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> data = pc.datasets.load_ppp()
    >>> result = pc.KaoTest("log_exchange_rate ~ log_relative_price", data).fit()
    >>> int(result.pooled_regression.nobs)
    900
    """

    _results = KaoResults

    def _is_long_enough(self, nobs: Ints, n_regressors: int) -> Bools:
        lags = self.lag_options.choice(nobs).order
        enough = nobs >= np.maximum(max(MIN_PERIODS, n_regressors + 5), 2 * lags + 6)
        return enough & (self.kernel_options.bandwidths(nobs) < nobs - 1)

    def _length_depends_on(self, n_regressors: int) -> str:
        regressors = counted(n_regressors, "regressor")
        return f"{self.lag_options.demand()}, bandwidth={self.bandwidth!r} and {regressors}"

    def _make_procedure(self, panel: Panel) -> KaoProcedure:
        return KaoProcedure(options_of(self, KaoOptions), panel.arrays)

    def _details(self, panel: Panel, procedure: KaoProcedure, outcome: KaoOutcome) -> FitDetails:
        sample = procedure.sample
        fit = within(sample.x, sample.y, sample.observed)
        lags = np.full(len(sample.y), outcome.lags)
        constants = (sample.y - fit.coefficients @ sample.x).sum(axis=1) / sample.nobs
        params = np.column_stack([constants, np.tile(fit.coefficients, (len(constants), 1))])
        kernel = self.kernel_options.describe(sample.nobs)
        if self.bandwidth == "auto":
            mean = outcome.bandwidths.mean()
            kernel = f"{kernel.split(',')[0]}, Newey-West bandwidth {mean:.2f} on average"
        alternative = "the variables are cointegrated, with the same slopes in all entities"
        return FitDetails(
            title="Kao panel cointegration tests",
            hypotheses=replace(
                hypotheses(panel),
                alternative=alternative,
                alternative_hypothesis=f"{alternative.capitalize()}.",
            ),
            specification={
                "Deterministic": describe_terms("c", time_effects=self.time_effects),
                "Lags": self.lag_options.describe(self.lag_options.choice(sample.nobs), lags),
                "Long-run variance": kernel,
                "Variances": "residual {:.6g}, long-run {:.6g}".format(*outcome.variances),
            },
            notes=[
                *self.lag_options.notes(),
                *time_effects_notes(panel, time_effects=self.time_effects),
            ],
            asymptotic_caution="These asymptotic p-values assume independent entities with equal "
            "variances and a long panel, and can be far off otherwise. Prefer "
            "inference='bootstrap'.",
            lags=lags,
            params=pd.DataFrame(params, columns=["const", *panel.exog_names]),
            residuals=fit.residuals,
        )
