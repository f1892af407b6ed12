"""Kao's residual-based tests with common slopes, as Stata's ``xtcointtest kao`` computes them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Annotated, NamedTuple, cast

import numpy as np
import pandas as pd

from panelcoint_sm._text import counted
from panelcoint_sm._typing import Bools, Floats, Ints, Tail
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import Options, declared, options_of
from panelcoint_sm.base.options.lags import KernelOptions, LagOptions
from panelcoint_sm.base.results.details import FitDetails
from panelcoint_sm.base.results.tests import PanelTestResults
from panelcoint_sm.base.screening import FEWEST_PERIODS
from panelcoint_sm.base.summary.notes import time_effects_notes
from panelcoint_sm.base.summary.specification import describe_terms
from panelcoint_sm.cointegration.base import CointegrationTest, hypotheses
from panelcoint_sm.cointegration.levels import LevelRegression
from panelcoint_sm.inference.distributions import NORMAL, Distribution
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
    lags: int
    bandwidths: Floats
    variances: Floats


class PooledADF(NamedTuple):
    t_ratio: float
    rho: float
    ssr: float


def adjusted_t(t_ratio: float, n: int, ratio: float) -> float:
    r"""Kao's :math:`DF_t^*` and ADF, where ``ratio`` is :math:`r = \sigma_v^2 / \sigma_{0v}^2`.

    .. math:: (t + \sqrt{6 N r} / 2) / \sqrt{1 / (2 r) + 3 r / 10}

    With a ratio of 1 it is the unadjusted :math:`DF_t`.
    """
    return (t_ratio + np.sqrt(1.5 * n * ratio)) / np.sqrt(0.5 / ratio + 0.3 * ratio)


def adjusted_bias(bias: float, n: int, ratio: float) -> float:
    r"""Kao's :math:`DF_\rho^*`, and with a ratio of 1 the unadjusted :math:`DF_\rho`.

    .. math:: (\sqrt N T (\rho - 1) + 3 \sqrt N r) / \sqrt{3 + 36 r^2 / 5}
    """
    return (bias + 3 * np.sqrt(n) * ratio) / np.sqrt(3 + 7.2 * ratio**2)


class KaoProcedure(Procedure[KaoOutcome]):
    """In a ragged panel T is the mean over the entities."""

    tails: Mapping[str, Tail] = MappingProxyType(dict.fromkeys(_NAMES, "left"))

    def __init__(self, options: KaoOptions, arrays: PanelArrays) -> None:
        self.options = options
        self.regression = LevelRegression(arrays, "c", time_effects=options.time_effects)
        self.sample = self.regression.sample
        self.inside = self.sample.observed[:, 1:]
        self.n = self.sample.nobs - 1
        self.most = int(options.lag_options.choice(self.sample.nobs).order.min())

    def run(self, y: Floats) -> KaoOutcome:
        n = len(y)
        total = (self.n - 1).sum()
        errors = within(self.sample.x[:, :, 1:], y[:, 1:], self.inside).residuals
        order = self._order(errors)
        with np.errstate(divide="ignore", invalid="ignore"):
            augmented = self._regression(errors, order, order, total)
            plain = self._regression(errors, 0, 0, total)
            variances, bandwidths = self._variances(y)
            ratio = variances[0] / variances[1]
            bias = np.sqrt(n) * total / n * plain.rho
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
            values, statistics, np.empty((n, 0)), degenerate, order, bandwidths, variances
        )

    def null(self, outcome: KaoOutcome) -> UnitRootDGP:
        no_columns = self.regression.changes[:, :0]
        return UnitRootDGP(
            self.sample, no_columns, time_effects=self.options.time_effects, pooled_slopes=True
        )

    def distributions(self, outcome: KaoOutcome) -> list[Distribution]:
        return [NORMAL] * len(_NAMES)

    def unit_probabilities(self, outcome: KaoOutcome) -> Floats:
        return outcome.units

    def _regression(self, errors: Floats, order: int, start: int, total: int) -> PooledADF:
        """With ``order`` lags, on the sample that ``start`` lags leave."""
        change = np.diff(errors)
        one = np.ones_like(self.n)
        used = rows(start * one, self.n - 1, change.shape[1])
        lagged = shifts(change[:, None], one, order * one) * used[:, None]
        level = errors[:, :-1] * used
        fit = pooled(np.concatenate([level[:, None], lagged], axis=1), change * used)
        rho = fit.coefficients[0]
        ssr = sum_of_squares(fit.residuals).sum()
        information = sum_of_squares(least_squares(lagged, level).residuals).sum()
        return PooledADF(rho * np.sqrt(information * total / ssr), rho, ssr)

    def _order(self, errors: Floats) -> int:
        if not self.options.lag_options.selected:
            return self.most
        n = (self.n - 1 - self.most).sum()
        penalty = 2 if self.options.lags == "aic" else np.log(n)
        ssr = [self._regression(errors, p, self.most, n).ssr for p in range(self.most + 1)]
        return int((n * np.log(ssr) + penalty * np.arange(len(ssr))).argmin())

    def _variances(self, y: Floats) -> tuple[Floats, Floats]:
        """The variance of y's innovations given those of x, and their long-run variance."""
        innovations = []
        for values in (y, *self.sample.x.swapaxes(0, 1)):
            residuals = pooled((values[:, :-1] * self.inside)[:, None], values[:, 1:]).residuals
            innovations.append(centred(residuals, self.inside))
        shocks = np.stack(innovations, axis=1)
        kernel = self.options.kernel_options
        bandwidths = kernel.bandwidths(self.sample.nobs).astype(float)
        if kernel.bandwidth == "auto":
            bandwidths = np.maximum(newey_west(shocks, self.n, kernel.kernel) - 1, 0)
        weights = kernel_weights(kernel.kernel, bandwidths, shocks.shape[2])
        variances = []
        for own in (weights[:, :0], weights):
            moments = long_run_covariances(shocks, self.n, own)[0].mean(axis=0)
            explained = moments[0, 1:] @ inverses(moments[1:, 1:]) @ moments[1:, 0]
            variances.append(moments[0, 0] - explained)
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
        enough = nobs >= np.maximum(max(FEWEST_PERIODS, n_regressors + 5), 2 * lags + 6)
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
        sentence = f"{alternative.capitalize()}."
        words = replace(hypotheses(panel), alternative=alternative, alternative_hypothesis=sentence)
        return FitDetails(
            title="Kao panel cointegration tests",
            hypotheses=words,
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
