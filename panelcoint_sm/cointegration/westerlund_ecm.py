"""Westerlund's error-correction tests, with the conventions of Stata's ``xtwest``."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from itertools import product
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from panelcoint_sm import _checks
from panelcoint_sm._text import counted, span
from panelcoint_sm._typing import Bools, Degenerate, Floats, Gaps, Ints, Tail
from panelcoint_sm.base.coefficients import with_terms
from panelcoint_sm.base.options import KernelOptions
from panelcoint_sm.base.results import Findings
from panelcoint_sm.base.screening import FEWEST_PERIODS, fitted_exactly
from panelcoint_sm.base.wording import describe_terms, time_effects_notes
from panelcoint_sm.cointegration.base import CointegrationTest, check_means, hypotheses
from panelcoint_sm.cointegration.levels import LevelRegression, untabulated
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.inference.distributions import NORMAL, Distribution, table_rows
from panelcoint_sm.inference.dynamics import centred
from panelcoint_sm.inference.nulls import UnitRootNull
from panelcoint_sm.inference.procedure import Outcome, Procedure
from panelcoint_sm.kernels.dynamic import rows, shifted, shifts
from panelcoint_sm.kernels.long_run_variance import long_run_variance
from panelcoint_sm.kernels.regression import fit_with_information, least_squares, sum_of_squares
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.data import Panel

_MOST_TABULATED = 6


@dataclass(frozen=True, kw_only=True)
class ECMOptions:
    trend: str
    lags: tuple[int, int]
    leads: tuple[int, int]
    kernel: KernelOptions
    westerlund: bool
    time_effects: bool
    average_lags: int | None = None

    def n_coefficients(self, n_regressors: int, lags: Any, leads: Any) -> Any:
        own = len(self.trend.strip("n")) + 1 + lags + n_regressors * (lags + leads + 2)
        if self.average_lags is None:
            return own
        return own + (n_regressors + 1) * (self.average_lags + 2)

    def lost(self, lags: Any) -> Any:
        """The changes that the lags use up at the start."""
        return np.maximum(lags, self.average_lags or 0)


class ErrorCorrection(NamedTuple):
    """Each entity's regression. ``levels`` are the coefficients of the terms and of x."""

    alpha: Floats
    information: Floats
    residuals: Floats
    levels: Floats
    remainder: Floats
    lags: Ints
    leads: Ints


@dataclass(frozen=True)
class ECMOutcome(Outcome):
    fit: ErrorCorrection


class ECMProcedure(Procedure[ECMOutcome]):
    tails: Mapping[str, Tail] = MappingProxyType(dict.fromkeys(["Gt", "Ga", "Pt", "Pa"], "left"))

    def __init__(self, options: ECMOptions, arrays: PanelArrays) -> None:
        self.options = options
        self.regression = LevelRegression(arrays, options.trend, options.time_effects)
        sample = self.sample = self.regression.sample
        self.n, self.k = sample.nobs - 1, sample.x.shape[1]
        self.changes = sample.difference(sample.x)
        self.weights = options.kernel.weights(sample.nobs)
        self.untabulated = untabulated(self.k, _MOST_TABULATED)
        if options.average_lags is not None:
            self.untabulated = "The published moments are for a regression without means"
        key = options.trend, "westerlund" if options.westerlund else str(self.k)
        self.moments = (
            table_rows("westerlund_ecm_moments", *key)[:, 1:] if not self.untabulated else None
        )

    def run(self, y: Floats) -> ECMOutcome:
        y, n = self.regression.centred(y), len(y)
        change = self.sample.difference(y)
        with np.errstate(divide="ignore", invalid="ignore"):
            fit = common = self._fit(y, change, *self._orders(y, change))
            ratio = pooled_ratio = self._lag_sum(change, fit)
            size = self._size(self.n, fit.lags, fit.leads)
            t = fit.alpha * np.sqrt(fit.information * size / sum_of_squares(fit.residuals))
            units = np.column_stack([t, size * fit.alpha / ratio])

            lags, leads = int(fit.lags.mean()), int(fit.leads.mean())
            if (fit.lags != lags).any() or (fit.leads != leads).any():
                common = self._fit(y, change, np.full(n, lags), np.full(n, leads))
                pooled_ratio = self._lag_sum(change, common)
            size, information = self._size(self.n.mean(), lags, leads), common.information.sum()
            alpha = (common.alpha / pooled_ratio) @ common.information / information
            variance = (sum_of_squares(common.residuals) / pooled_ratio**2).mean() / size
            values = np.append(
                units.mean(axis=0), [alpha * np.sqrt(information / variance), size * alpha]
            )
        statistics = values
        if self.moments is not None:
            mean, variances = self.moments.T
            statistics = (values * np.sqrt([n, n, 1, n]) - np.sqrt(n) * mean) / np.sqrt(variances)
        exact = fitted_exactly(change, change, change, fit.residuals) | (fit.information == 0)
        return ECMOutcome(values, statistics, units, exact | ~np.isfinite(units).all(axis=1), fit)

    def null(self, outcome: ECMOutcome) -> UnitRootNull:
        if self.options.average_lags is None:
            return self.regression.null()
        return UnitRootNull(self.sample, self.regression.changes, time_effects=False, n_removed=1)

    def distributions(self, outcome: ECMOutcome) -> list[Distribution]:
        return [NORMAL] * 4

    def unit_probabilities(self, outcome: ECMOutcome) -> Floats:
        assert self.moments is not None
        mean, variance = self.moments[:2].T
        return NORMAL.cdf((outcome.units - mean) / np.sqrt(variance))

    def _size(self, n: Any, lags: Any, leads: Any) -> Any:
        """The observations, less the coefficients unless the paper's own program is followed."""
        used = 0 if self.options.westerlund else self.options.n_coefficients(self.k, lags, leads)
        return n - self.options.lost(lags) - leads - used

    def _fit(self, y: Floats, change: Floats, lags: Ints, leads: Ints) -> ErrorCorrection:
        """``remainder`` is the residual with the part of the changes in x put back."""
        levels = self.regression.columns[:, :, :-1]
        kept = np.concatenate([levels, shifts(change[:, None], np.ones_like(lags), lags)], axis=1)
        if self.options.average_lags is not None:
            kept = np.hstack([kept, self._means(y, self.options.average_lags)])
        design = np.concatenate([kept, shifts(self.changes, -leads, lags), y[:, None, :-1]], axis=1)
        used = rows(self.options.lost(lags), self.n - leads, change.shape[1])
        design *= used[:, None]
        fit, information = fit_with_information(design, change * used)
        slopes, alpha = fit.coefficients[:, : kept.shape[1]], fit.coefficients[:, -1]
        remainder = change - np.einsum("np,npt->nt", slopes, kept) - alpha[:, None] * y[:, :-1]
        own = slopes[:, : levels.shape[1]]
        return ErrorCorrection(alpha, information, fit.residuals, own, remainder, lags, leads)

    def _means(self, y: Floats, lags: int) -> Floats:
        """The cross-section means of y and x: their lagged levels, changes and lagged changes."""
        means = self.sample.mean_level(np.hstack([y[:, None], self.sample.x]))
        changes = self.sample.difference(means)
        return np.hstack([means[:, :, :-1], *(shifted(changes, lag) for lag in range(lags + 1))])

    def _lag_sum(self, change: Floats, fit: ErrorCorrection) -> Floats:
        """The semiparametric estimate of one less the sum of the lags' coefficients."""
        start, count, lost = np.zeros_like(self.n), self.n, self.options.lost(fit.lags)
        own = self.n - lost - fit.leads * self.options.westerlund
        if self.options.westerlund:
            start, count = lost, own
        elif self.options.trend == "ct":
            change = centred(change, self.sample.observed[:, 1:])
        remainder = long_run_variance(fit.remainder, lost, own, self.weights)
        return np.sqrt(remainder / long_run_variance(change, start, count, self.weights))

    def _orders(self, y: Floats, change: Floats) -> tuple[Ints, Ints]:
        options, one = self.options, np.ones_like(self.n)
        ranges = (range(high, low - 1, -1) for low, high in (options.lags, options.leads))
        orders, criteria = np.array(list(product(*ranges))), []
        for lags, leads in orders if len(orders) > 1 else []:
            n = self.n - options.lost(lags) - leads
            variance = sum_of_squares(self._fit(y, change, lags * one, leads * one).residuals) / n
            if options.westerlund:
                count = lags + leads + len(options.trend) + 1
                criteria.append(np.log(variance) + 2 * count / (self.n + 1 - orders[0].sum()))
            else:
                count = options.n_coefficients(self.k, lags, leads)
                criteria.append(n * (np.log(2 * np.pi * variance) + 1) + 2 * count)
        chosen = orders[np.argmin(criteria, axis=0) if criteria else 0 * one]
        return np.ascontiguousarray(chosen[:, 0]), np.ascontiguousarray(chosen[:, 1])


def _orders(name: str, value: Any) -> tuple[int, int]:
    pair = value if isinstance(value, tuple | list) else (value, value)
    if len(pair) == 2 and all(map(_checks.is_integer, pair)) and 0 <= pair[0] <= pair[1] <= 10**6:
        return int(pair[0]), int(pair[1])
    raise SpecificationError(
        f"{name}={value!r} is not valid. Use an integer of at least 0, or a (min, max) pair."
    )


class WesterlundECMTest(CointegrationTest[ECMProcedure]):
    r"""Westerlund's tests of no cointegration, by whether y corrects its error.

    .. math::

        \Delta y_{it} = d_t'\delta_i + \alpha_i (y_{i,t-1} - x_{i,t-1}'\beta_i)
            + \sum_{j=1}^{p} a_{ij} \Delta y_{i,t-j} + \sum_{j=-q}^{p} \Delta x_{i,t-j}'\gamma_{ij}
            + e_{it}

    The null hypothesis is that every :math:`\alpha_i` is zero. ``Gt`` and ``Ga`` average over the
    entities, and ``Pt`` and ``Pa`` pool them. All reject in the left tail.

    Parameters
    ----------
    formula, data, trend
        As for `PedroniTest`.
    lags, leads : int or (min, max)
        p and q. From a pair, each entity's is chosen by AIC.
    bandwidth : int or "auto"
        Of the Bartlett kernel: ``xtwest``'s ``lrwindow``.
    westerlund : bool
        ``xtwest``'s option of that name: the conventions of the paper's own application. It needs
        one regressor and a constant.
    average_lags : int, optional
        Allow for common factors by the cross-section means of y and x: their lagged levels, their
        changes, and this many lags of those. A rejection then means cointegration up to common
        trends, and there are only bootstrap p-values. By default there are no means.
    time_effects, entity, time, gaps, degenerate
        As for `PanelLMCointegration`.

    References
    ----------
    Westerlund, J. (2007). Testing for Error Correction in Panel Data. Oxford Bulletin of
    Economics and Statistics 69, 709-748.

    Persyn, D. and J. Westerlund (2008). Error-Correction-Based Cointegration Tests for Panel
    Data. Stata Journal 8, 232-241.

    Gengenbach, C., J.-P. Urbain and J. Westerlund (2016). Error Correction Testing in Panels with
    Common Stochastic Trends. Journal of Applied Econometrics 31, 982-1004.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> data = pc.datasets.load_ppp()
    >>> result = pc.WesterlundECMTest("log_exchange_rate ~ log_relative_price", data).fit()
    >>> result.table.index.tolist()
    ['Gt', 'Ga', 'Pt', 'Pa']
    """

    _options: ECMOptions

    def __init__(
        self,
        formula: str,
        data: Any,
        *,
        trend: Literal["n", "c", "ct"] = "c",
        lags: int | tuple[int, int] = 1,
        leads: int | tuple[int, int] = 0,
        bandwidth: int | Literal["auto"] = 2,
        westerlund: bool = False,
        average_lags: int | None = None,
        time_effects: bool = False,
        entity: Hashable = None,
        time: Hashable = None,
        gaps: Gaps = "raise",
        degenerate: Degenerate = "raise",
    ) -> None:
        self._options = ECMOptions(
            trend=_checks.choice("trend", trend, ("n", "c", "ct")),
            lags=_orders("lags", lags),
            leads=_orders("leads", leads),
            kernel=KernelOptions("bartlett", bandwidth),
            westerlund=_checks.flag("westerlund", westerlund),
            time_effects=_checks.flag("time_effects", time_effects),
            average_lags=_checks.count("average_lags", average_lags, (None,)),
        )
        if average_lags is not None and (time_effects or westerlund or trend == "n"):
            raise SpecificationError(
                "average_lags needs a constant, and does not go with time_effects=True or "
                "westerlund=True. Leave out one or the other."
            )
        super().__init__(formula, data, entity, time, time_effects, gaps, degenerate)

    def _fits(self, nobs: Ints, n_regressors: int) -> Bools:
        options = self._options
        lags, leads = options.lags[1], options.leads[1]
        n = nobs - 1 - options.lost(lags) - leads
        free = n - options.n_coefficients(n_regressors, lags, leads)
        return (nobs >= FEWEST_PERIODS) & (free >= 3) & (options.kernel.bandwidths(nobs) < n)

    def _demands(self, n_regressors: int) -> str:
        options, regressors = self._options, counted(n_regressors, "regressor")
        orders = f"{counted(options.lags[1], 'lag')}, {counted(options.leads[1], 'lead')}"
        if options.average_lags is not None:
            orders += f", average_lags={options.average_lags}"
        return f"{orders}, bandwidth={options.kernel.bandwidth!r} and {regressors}"

    def _bind(self, panel: Panel) -> ECMProcedure:
        if self._options.westerlund and (len(panel.exog_names) > 1 or self._options.trend == "n"):
            raise SpecificationError(
                "westerlund=True has moments only for one regressor, with trend='c' or 'ct'. "
                "Leave it out."
            )
        if self._options.average_lags is not None:
            check_means(panel, "average_lags", "Leave it out.")
        return ECMProcedure(self._options, panel.arrays)

    def _findings(self, panel: Panel, procedure: ECMProcedure, outcome: ECMOutcome) -> Findings:
        options, fit, sample = self._options, outcome.fit, procedure.sample
        terms = procedure.regression.columns[:, : -procedure.k]
        slopes = -fit.levels[:, -procedure.k :] / fit.alpha[:, None]
        errors = sample.y - np.einsum("nk,nkt->nt", slopes, sample.x)
        names = ["adjustment", *panel.exog_names]
        params = pd.DataFrame(np.column_stack([fit.alpha, slopes]), columns=names)

        def described(used: Ints, allowed: tuple[int, int]) -> str:
            how = f", by AIC from {span(allowed)} (mean {used.mean():.2f})"
            return span(used) + how * (allowed[0] < allowed[1])

        qualifier, means = "", {}
        if options.average_lags is not None:
            qualifier = " up to common factors, which this test does not examine"
            means["Common factors"] = f"cross-section means, {counted(options.average_lags, 'lag')}"
        return Findings(
            title="Westerlund error-correction tests of cointegration",
            **hypotheses(panel, qualifier),
            specification={
                "Deterministic": describe_terms(options.trend, options.time_effects),
                "Lags": described(fit.lags, options.lags),
                "Leads": described(fit.leads, options.leads),
                **means,
                "Long-run variance": options.kernel.describe(sample.nobs),
                "Convention": "Stata's xtwest" + ", option westerlund" * options.westerlund,
            },
            notes=time_effects_notes(panel, options.time_effects),
            asymptotic_caution="These asymptotic p-values assume independent entities and a long "
            "panel, and can be far off otherwise. Prefer inference='bootstrap'.",
            lags=fit.lags,
            params=with_terms(params, sample, options.trend, errors),
            residuals=least_squares(terms, errors).residuals,
            unit_columns={"leads": fit.leads},
        )
