"""Kao's residual-based tests with common slopes, as Stata's ``xtcointtest kao`` computes them."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, Literal

import numpy as np
import pandas as pd

from panelcoint_sm import _checks
from panelcoint_sm._text import counted
from panelcoint_sm._typing import Bools, Degenerate, Floats, Gaps, Ints, Kernel, Tail
from panelcoint_sm.base.options import KernelOptions, LagOptions
from panelcoint_sm.base.results import Findings, PanelTestResults
from panelcoint_sm.base.screening import FEWEST_PERIODS
from panelcoint_sm.base.wording import describe_terms, time_effects_notes
from panelcoint_sm.cointegration.base import CointegrationTest, hypotheses
from panelcoint_sm.cointegration.levels import LevelRegression
from panelcoint_sm.inference.distributions import NORMAL, Distribution
from panelcoint_sm.inference.dynamics import centred
from panelcoint_sm.inference.nulls import UnitRootNull
from panelcoint_sm.inference.procedure import Outcome, Procedure
from panelcoint_sm.kernels.dynamic import rows, shifts
from panelcoint_sm.kernels.long_run_variance import kernel_weights, long_run_covariances, newey_west
from panelcoint_sm.kernels.regression import (
    inverses,
    least_squares,
    pooled,
    sum_of_squares,
    within,
)
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.data import Panel

_NAMES = ["adf", "df", "modified_df", "unadjusted_df", "unadjusted_modified_df"]


@dataclass(frozen=True, kw_only=True)
class KaoOptions:
    lags: LagOptions
    kernel: KernelOptions
    time_effects: bool
    trend: str = "c"


@dataclass(frozen=True)
class KaoOutcome(Outcome):
    lags: int
    bandwidths: Floats


class KaoProcedure(Procedure[KaoOutcome]):
    """In a ragged panel T is the mean over the entities."""

    tails: Mapping[str, Tail] = MappingProxyType(dict.fromkeys(_NAMES, "left"))

    def __init__(self, options: KaoOptions, arrays: PanelArrays) -> None:
        self.options = options
        self.regression = LevelRegression(arrays, "c", options.time_effects)
        self.sample = self.regression.sample
        self.inside, self.n = self.sample.observed[:, 1:], self.sample.nobs - 1
        self.most = int(options.lags.choice(self.sample.nobs).order.min())

    def run(self, y: Floats) -> KaoOutcome:
        n, total = len(y), (self.n - 1).sum()
        errors = within(self.sample.x[:, :, 1:], y[:, 1:], self.inside).residuals
        order = self._order(errors)
        with np.errstate(divide="ignore", invalid="ignore"):
            (t_adf, _, _), (t, rho, _) = (self._regression(errors, p, p, total) for p in (order, 0))
            ratio, bandwidths = self._variance_ratio(y)
            bias, shift = np.sqrt(n) * total / n * rho, np.sqrt(1.5 * n * ratio)
            spread = np.sqrt(0.5 / ratio + 0.3 * ratio)
            statistics = np.array(
                [
                    (t_adf + shift) / spread,
                    (t + shift) / spread,
                    (bias + 3 * np.sqrt(n) * ratio) / np.sqrt(3 + 7.2 * ratio**2),
                    np.sqrt(1.25) * t + np.sqrt(1.875 * n),
                    (bias + 3 * np.sqrt(n)) / np.sqrt(10.2),
                ]
            )
        values = np.array([t_adf, t, bias, t, bias])
        degenerate = np.full(n, not np.isfinite(statistics).all())
        return KaoOutcome(values, statistics, np.empty((n, 0)), degenerate, order, bandwidths)

    def null(self, outcome: KaoOutcome) -> UnitRootNull:
        no_columns = self.regression.changes[:, :0]
        return UnitRootNull(self.sample, no_columns, self.options.time_effects, pooled_slopes=True)

    def distributions(self, outcome: KaoOutcome) -> list[Distribution]:
        return [NORMAL] * len(_NAMES)

    def unit_probabilities(self, outcome: KaoOutcome) -> Floats:
        return outcome.units

    def _regression(self, errors: Floats, order: int, start: int, total: int) -> Floats:
        """The pooled ADF regression's t-ratio, coefficient and sum of squared residuals."""
        change, one = np.diff(errors), np.ones_like(self.n)
        used = rows(start * one, self.n - 1, change.shape[1])
        lagged = shifts(change[:, None], one, order * one) * used[:, None]
        level = errors[:, :-1] * used
        fit = pooled(np.concatenate([level[:, None], lagged], axis=1), change * used)
        rho, ssr = fit.coefficients[0], sum_of_squares(fit.residuals).sum()
        information = sum_of_squares(least_squares(lagged, level).residuals).sum()
        return np.array([rho * np.sqrt(information * total / ssr), rho, ssr])

    def _order(self, errors: Floats) -> int:
        if not self.options.lags.selected:
            return self.most
        n = (self.n - 1 - self.most).sum()
        penalty = 2 if self.options.lags.lags == "aic" else np.log(n)
        ssr = [self._regression(errors, p, self.most, n)[2] for p in range(self.most + 1)]
        return int((n * np.log(ssr) + penalty * np.arange(len(ssr))).argmin())

    def _variance_ratio(self, y: Floats) -> tuple[float, Floats]:
        """The variance of y's innovations given those of x, over their long-run variance."""
        innovations = []
        for values in (y, *self.sample.x.swapaxes(0, 1)):
            residuals = pooled((values[:, :-1] * self.inside)[:, None], values[:, 1:]).residuals
            innovations.append(centred(residuals, self.inside))
        shocks, kernel = np.stack(innovations, axis=1), self.options.kernel
        bandwidths = kernel.bandwidths(self.sample.nobs).astype(float)
        if kernel.bandwidth == "auto":
            bandwidths = np.maximum(newey_west(shocks, self.n, kernel.kernel) - 1, 0)
        weights = kernel_weights(kernel.kernel, bandwidths, shocks.shape[2])
        variances = []
        for own in (weights[:, :0], weights):
            moments = long_run_covariances(shocks, self.n, own)[0].sum(axis=0)
            explained = moments[0, 1:] @ inverses(moments[1:, 1:]) @ moments[1:, 0]
            variances.append(moments[0, 0] - explained)
        return variances[0] / variances[1], bandwidths


class KaoResults(PanelTestResults):
    """`PanelTestResults`, and the pooled regression."""

    @property
    def pooled_regression(self) -> Any:
        """The regression with entity effects, as linearmodels' ``PanelOLS`` results."""
        from linearmodels import PanelOLS  # Slow to import.

        panel, sample = self.model._panel, self.model._procedure.sample
        time = panel.time.meaning
        time = time.to_timestamp() if isinstance(time, pd.PeriodIndex) else time
        entities = panel.entities.repeat(sample.nobs)
        index = pd.MultiIndex.from_arrays([entities, time[sample.period[sample.observed]]])
        y = pd.Series(sample.y[sample.observed], index, name=panel.endog_name)
        x = pd.DataFrame(sample.x.swapaxes(1, 2)[sample.observed], index, panel.exog_names)
        return PanelOLS(y, x, entity_effects=True).fit()


class KaoTest(CointegrationTest[KaoProcedure]):
    r"""Kao's tests of no cointegration, against cointegration with the same slopes everywhere.

    .. math:: y_{it} = \alpha_i + x_{it}'\beta + e_{it}

    The null hypothesis is that :math:`e_{it}` has a unit root. The statistics ``adf``, ``df``,
    ``modified_df``, ``unadjusted_df`` and ``unadjusted_modified_df`` reject in the left tail. The
    result's ``pooled_regression`` is the regression as linearmodels ``PanelOLS`` results.

    Parameters
    ----------
    formula, data
        As for `PedroniTest`.
    lags : int or {"auto", "aic", "bic"}
        In the pooled ADF regression.
    max_lags : int, optional
        The most that may be chosen. By default the "auto" number.
    kernel : {"bartlett", "parzen", "qs"}
    bandwidth : int or "auto"
        Here "auto" is Newey and West's (1994) choice for each entity, as in Stata.
    time_effects, entity, time, gaps, degenerate
        As for `PanelLMCointegration`.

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
    _options: KaoOptions

    def __init__(
        self,
        formula: str,
        data: Any,
        *,
        lags: int | Literal["auto", "aic", "bic"] = 1,
        max_lags: int | None = None,
        kernel: Kernel = "bartlett",
        bandwidth: int | Literal["auto"] = "auto",
        time_effects: bool = False,
        entity: Hashable = None,
        time: Hashable = None,
        gaps: Gaps = "raise",
        degenerate: Degenerate = "raise",
    ) -> None:
        self._options = KaoOptions(
            lags=LagOptions(_checks.count("lags", lags, ("auto", "aic", "bic")), max_lags, 0.05),
            kernel=KernelOptions(kernel, bandwidth),
            time_effects=_checks.flag("time_effects", time_effects),
        )
        super().__init__(formula, data, entity, time, time_effects, gaps, degenerate)

    def _fits(self, nobs: Ints, n_regressors: int) -> Bools:
        lags = self._options.lags.choice(nobs).order
        enough = nobs >= np.maximum(max(FEWEST_PERIODS, n_regressors + 5), 2 * lags + 6)
        return enough & (self._options.kernel.bandwidths(nobs) < nobs - 1)

    def _demands(self, n_regressors: int) -> str:
        options, regressors = self._options, counted(n_regressors, "regressor")
        return f"{options.lags.demand()}, bandwidth={options.kernel.bandwidth!r} and {regressors}"

    def _bind(self, panel: Panel) -> KaoProcedure:
        return KaoProcedure(self._options, panel.arrays)

    def _findings(self, panel: Panel, procedure: KaoProcedure, outcome: KaoOutcome) -> Findings:
        options, sample = self._options, procedure.sample
        fit = within(sample.x, sample.y, sample.observed)
        lags = np.full(len(sample.y), outcome.lags)
        constants = (sample.y - fit.coefficients @ sample.x).sum(axis=1) / sample.nobs
        params = np.column_stack([constants, np.tile(fit.coefficients, (len(constants), 1))])
        kernel = options.kernel.describe(sample.nobs)
        if options.kernel.bandwidth == "auto":
            mean = outcome.bandwidths.mean()
            kernel = f"{kernel.split(',')[0]}, Newey-West bandwidth {mean:.2f} on average"
        alternative = "the variables are cointegrated, with the same slopes in all entities"
        words: dict[str, Any] = {
            "alternative": alternative,
            "alternative_hypothesis": f"{alternative.capitalize()}.",
        }
        return Findings(
            title="Kao panel cointegration tests",
            **hypotheses(panel) | words,
            specification={
                "Deterministic": describe_terms("c", options.time_effects),
                "Lags": options.lags.describe(options.lags.choice(sample.nobs), lags),
                "Long-run variance": kernel,
            },
            notes=[*options.lags.notes(), *time_effects_notes(panel, options.time_effects)],
            asymptotic_caution="These asymptotic p-values assume independent entities with equal "
            "variances and a long panel, and can be far off otherwise. Prefer "
            "inference='bootstrap'.",
            lags=lags,
            params=pd.DataFrame(params, columns=["const", *panel.exog_names]),
            residuals=fit.residuals,
        )
