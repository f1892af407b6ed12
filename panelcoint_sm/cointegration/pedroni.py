"""Pedroni's seven residual-based statistics. Their numbers are those of his 1999 Table 1."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, Literal

import numpy as np
import pandas as pd

from panelcoint_sm import _checks
from panelcoint_sm._text import counted
from panelcoint_sm._typing import Bools, Degenerate, Floats, Gaps, Ints, Kernel, LagRule, Tail
from panelcoint_sm.base.options import KernelOptions, LagOptions
from panelcoint_sm.base.results import Findings
from panelcoint_sm.base.screening import FEWEST_PERIODS, fitted_exactly
from panelcoint_sm.base.wording import describe_terms, time_effects_notes
from panelcoint_sm.cointegration.base import (
    CointegrationTest,
    hypotheses,
)
from panelcoint_sm.cointegration.levels import LevelRegression, untabulated
from panelcoint_sm.inference.distributions import (
    NORMAL,
    Distribution,
    table_rows,
    tabulated,
    tabulated_cdf,
)
from panelcoint_sm.inference.dynamics import centred
from panelcoint_sm.inference.nulls import UnitRootNull
from panelcoint_sm.inference.procedure import Outcome, Procedure
from panelcoint_sm.kernels.adf import adf
from panelcoint_sm.kernels.long_run_variance import long_run_variance, smoothed
from panelcoint_sm.kernels.regression import (
    COLLINEAR,
    LeastSquares,
    least_squares,
    sum_of_squares,
    two_stage_least_squares,
)
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.data import Panel

# The limit that each statistic has. The parametric and nonparametric t-ratios share theirs.
_LIMITS = {
    "group_adf": ("group", "t"),
    "group_pp": ("group", "t"),
    "group_rho": ("group", "rho"),
    "panel_adf": ("panel", "t"),
    "panel_pp": ("panel", "t"),
    "panel_rho": ("panel", "rho"),
    "panel_v": ("panel", "v"),
}


@dataclass(frozen=True, kw_only=True)
class PedroniOptions:
    trend: str
    lags: LagOptions
    kernel: KernelOptions
    convention: str
    time_effects: bool


@dataclass(frozen=True)
class PedroniOutcome(Outcome):
    regression: LeastSquares
    lags: Ints


class PedroniProcedure(Procedure[PedroniOutcome]):
    """Pedroni's statistics for these regressors. In a ragged panel each entity has its own T."""

    tails: Mapping[str, Tail] = MappingProxyType(
        {name: "right" if name == "panel_v" else "left" for name in _LIMITS}
    )

    def __init__(self, options: PedroniOptions, arrays: PanelArrays) -> None:
        self.regression = LevelRegression(arrays, options.trend, options.time_effects)
        sample = self.sample = self.regression.sample
        self.stata = options.convention == "stata"
        self.lags = options.lags.choice(sample.nobs)
        self.weights = options.kernel.weights(sample.nobs)
        self.length = sample.nobs - self.stata  # The formulas' T.
        self.inside = sample.observed[:, 1:]
        self.key = options.trend, str(sample.x.shape[1])
        self.untabulated = untabulated(sample.x.shape[1])
        if self.stata:
            changes = sample.difference(sample.x).transpose(1, 0, 2)
            self.changes = np.stack([centred(x, self.inside) for x in changes], axis=1)
            self.instruments = smoothed(self.changes, self.weights) * self.inside[:, None]

    def run(self, y: Floats) -> PedroniOutcome:
        sample, length = self.sample, self.length
        regression = self.regression.fit(y)
        changes = sample.difference(regression.residuals)
        lagged = regression.residuals[:, :-1] * self.inside
        fit = adf(regression.residuals, sample.nobs, self.lags, constant=False)
        with np.errstate(divide="ignore", invalid="ignore"):
            squares, products = sum_of_squares(lagged), np.einsum("nt,nt->n", lagged, changes)
            shocks = changes - (products / squares)[:, None] * lagged
            shocks = centred(shocks, self.inside) if self.stata else shocks
            long_run = self._long_run(shocks)
            products -= (length * long_run - sum_of_squares(shocks)) / 2  # T times lambda.
            # Each t-ratio is a sum of products over the root of a variance and a sum of squares.
            parts = np.array([fit.rho * fit.information, fit.ssr / fit.nobs, fit.information])
            if self.stata:
                used = self.inside & (np.arange(changes.shape[1]) >= fit.lags[:, None])
                parts[0] = np.einsum("nt,nt->n", lagged * used, changes)
                parts[1] = sum_of_squares(centred(fit.residuals, used)) / fit.nobs
                parts[2] = sum_of_squares(lagged * used)
            parts = np.array([parts, [products, long_run, squares]])
            parts /= np.array([length, np.ones(len(y)), length**2])
            units = _ratios(parts).T  # Statistics 7, 6 and 5.

            steps = sample.difference(y)
            conditional = self._conditional_variance(steps)
            pooled = (parts / conditional).mean(axis=2)
            values = np.array([*units.mean(axis=0), *_ratios(pooled), 1 / pooled[1, 2]])
        exact = fitted_exactly(steps, changes, changes, fit.residuals)
        exact |= ~(conditional > COLLINEAR * sum_of_squares(steps) / length)
        return PedroniOutcome(
            values=values,
            statistics=self._standardised(values),
            units=units,
            degenerate=exact | (fit.information == 0),
            regression=regression,
            lags=fit.lags,
        )

    def null(self, outcome: PedroniOutcome) -> UnitRootNull:
        return self.regression.null()

    def distributions(self, outcome: PedroniOutcome) -> list[Distribution]:
        if len(self.sample.y) > 1:
            return [NORMAL] * len(_LIMITS)
        nobs = int(self.sample.nobs[0])
        return [
            tabulated("engle_granger_quantiles", *self.key, kind, nobs=nobs)
            for _, kind in _LIMITS.values()
        ]

    def unit_probabilities(self, outcome: PedroniOutcome) -> Floats:
        return np.column_stack(
            [
                tabulated_cdf(values, self.sample.nobs, "engle_granger_quantiles", *self.key, kind)
                for values, (_, kind) in zip(outcome.units.T, _LIMITS.values(), strict=False)
            ]
        )

    def _long_run(self, values: Floats) -> Floats:
        n = self.sample.nobs - 1
        return long_run_variance(values, np.zeros_like(n), n, self.weights) * n / self.length

    def _conditional_variance(self, steps: Floats) -> Floats:
        """L11 squared: the long-run variance of the changes in y, given those in x."""
        if not self.stata:
            return self._long_run(least_squares(self.regression.changes, steps).residuals)
        # With these instruments the slopes are those of the long-run covariance matrix.
        fit = two_stage_least_squares(self.changes, self.instruments, centred(steps, self.inside))
        return self._long_run(fit.residuals)

    def _standardised(self, values: Floats) -> Floats:
        n = len(self.sample.y)
        if n == 1 or self.untabulated:
            return values
        rows = [table_rows("pedroni_moments", *self.key, "_".join(k)) for k in _LIMITS.values()]
        mean, variance = np.concatenate(rows).T
        return np.sqrt(n / variance) * (values - mean)


def _ratios(parts: Floats) -> Floats:
    """The ADF t-ratio, the Phillips-Perron t-ratio and the normalised coefficient."""
    products, variances, squares = parts.swapaxes(0, 1)
    return np.array([*(products / np.sqrt(variances * squares)), products[1] / squares[1]])


class PedroniTest(CointegrationTest[PedroniProcedure]):
    r"""Pedroni's seven tests of no cointegration, with slopes that differ between entities.

    .. math:: y_{it} = \alpha_i + \delta_i t + x_{it}'\beta_i + e_{it}

    The null hypothesis is that :math:`e_{it}` has a unit root for every entity. ``group_adf``,
    ``group_pp`` and ``group_rho`` average the entities' statistics. ``panel_adf``, ``panel_pp``,
    ``panel_rho`` and ``panel_v`` pool them, for the alternative of one common root.
    ``panel_v`` rejects in the right tail, and the others in the left.

    Parameters
    ----------
    formula : str
        Such as ``"y ~ x1 + np.log(x2)"``.
    data : DataFrame or linearmodels PanelData
        On an (entity, time) MultiIndex, or with ``entity`` and ``time`` naming its columns.
    trend : {"c", "ct", "n"}
        For each entity: a constant, a constant and a trend, or neither.
    lags : int or {"auto", "t-stat", "aic", "bic"}, optional
        In the ADF regressions. By default "auto", or 1 with ``convention="stata"``.
    max_lags : int, optional
        The most that may be chosen. By default the "auto" number.
    lag_alpha : float
        The two-sided level of the "t-stat" rule.
    kernel : {"bartlett", "parzen", "qs"}
    bandwidth : int or "auto"
        For the long-run variances.
    convention : {"pedroni", "stata"}
        The formulas of the 1999 paper, or those of Stata's ``xtcointtest pedroni``.
    time_effects : bool
        Whether to subtract each period's cross-section mean first.
    entity, time, gaps, degenerate
        As for `PanelLMCointegration`.

    References
    ----------
    Pedroni, P. (1999). Critical Values for Cointegration Tests in Heterogeneous Panels with
    Multiple Regressors. Oxford Bulletin of Economics and Statistics 61, 653-670.

    Pedroni, P. (2004). Panel Cointegration: Asymptotic and Finite Sample Properties of Pooled
    Time Series Tests with an Application to the PPP Hypothesis. Econometric Theory 20, 597-625.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> data = pc.datasets.load_ppp()
    >>> result = pc.PedroniTest("log_exchange_rate ~ log_relative_price", data).fit()
    >>> result.table.loc["panel_v", "tail"]
    'right'
    """

    _options: PedroniOptions

    def __init__(
        self,
        formula: str,
        data: Any,
        *,
        trend: Literal["n", "c", "ct"] = "c",
        lags: int | LagRule | None = None,
        max_lags: int | None = None,
        lag_alpha: float = 0.1,
        kernel: Kernel = "bartlett",
        bandwidth: int | Literal["auto"] = "auto",
        convention: Literal["pedroni", "stata"] = "pedroni",
        time_effects: bool = False,
        entity: Hashable = None,
        time: Hashable = None,
        gaps: Gaps = "raise",
        degenerate: Degenerate = "raise",
    ) -> None:
        _checks.choice("convention", convention, ("pedroni", "stata"))
        if lags is None:
            lags = 1 if convention == "stata" else "auto"
        self._options = PedroniOptions(
            trend=_checks.choice("trend", trend, ("n", "c", "ct")),
            lags=LagOptions(lags, max_lags, lag_alpha),
            kernel=KernelOptions(kernel, bandwidth),
            convention=convention,
            time_effects=_checks.flag("time_effects", time_effects),
        )
        super().__init__(formula, data, entity, time, time_effects, gaps, degenerate)

    def _fits(self, nobs: Ints, n_regressors: int) -> Bools:
        lags = self._options.lags.choice(nobs).order
        enough = nobs >= np.maximum(max(FEWEST_PERIODS, n_regressors + 5), 2 * lags + 5)
        return enough & (self._options.kernel.bandwidths(nobs) < nobs - 1)

    def _demands(self, n_regressors: int) -> str:
        options = self._options
        return (
            f"{options.lags.demand()}, bandwidth={options.kernel.bandwidth!r} and "
            f"{counted(n_regressors, 'regressor')}"
        )

    def _bind(self, panel: Panel) -> PedroniProcedure:
        return PedroniProcedure(self._options, panel.arrays)

    def _findings(
        self, panel: Panel, procedure: PedroniProcedure, outcome: PedroniOutcome
    ) -> Findings:
        options, regression = self._options, procedure.regression
        return Findings(
            title=f"Pedroni {'panel ' * (len(panel.entities) > 1)}cointegration tests",
            **hypotheses(panel),
            specification={
                "Deterministic": describe_terms(options.trend, options.time_effects),
                "Lags": options.lags.describe(procedure.lags, outcome.lags),
                "Long-run variance": options.kernel.describe(procedure.sample.nobs),
                "Convention": "Stata's xtcointtest" if procedure.stata else "Pedroni (1999)",
            },
            notes=[*options.lags.notes(), *time_effects_notes(panel, options.time_effects)],
            asymptotic_caution="These asymptotic p-values assume independent entities and a long "
            "panel, and can be far off otherwise. Prefer inference='bootstrap'.",
            lags=outcome.lags,
            params=pd.DataFrame(
                regression.in_original_units(outcome.regression.coefficients),
                columns=[*regression.terms, *panel.exog_names],
            ),
            residuals=outcome.regression.residuals,
        )
