"""Each entity's error-correction regression, as arrays that are aligned with the differences.

The differences of the M variables that adjust are regressed on the levels of y and x, on other
current and lagged differences, and on deterministic terms. S counts the long-run slopes: one for
each regressor that has a slope, in each regime.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.base.options.breaks import BreakOptions
from panelcoint_sm.base.results.break_intervals import relation_columns
from panelcoint_sm.kernels.regression import orthonormal_basis, partial_out
from panelcoint_sm.kernels.shifts import rows, shifted
from panelcoint_sm.panel.arrays import TERMS, PanelArrays
from panelcoint_sm.resampling.adjustment import ErrorCorrection
from panelcoint_sm.resampling.unit_root import UnitRootDGP


class Setting(NamedTuple):
    """The specification of the long-run relation, as an estimator gives it to the dynamic model.

    Attributes
    ----------
    dates : (N, breaks) array
        The observations before each known break, and 0 for none.
    has_slope : (K,) array
        False for a regressor that is only controlled for.
    has_means
        Whether cross-section means are included, to allow for common factors.
    short_run_only
        The positions of the regressors that enter as they are, and only in the short run.
    """

    trend: str
    breaks: BreakOptions
    dates: Ints
    has_slope: Bools
    has_means: bool
    short_run_only: tuple[int, ...] = ()


class Orders(NamedTuple):
    """The lags of y, of x, and of the cross-section means if there are any, all in levels.

    ``q`` is one number for all long-run regressors, or a number for each.
    """

    p: int
    q: int | tuple[int, ...]
    average_lags: int | None

    @classmethod
    def from_order(cls, order: tuple[int, ...], average_lags: int | None = None) -> "Orders":
        """Build the orders from the user's (p, q) or (p, q1, q2, ...)."""
        p, *q = order
        return cls(p, q[0] if len(set(q)) == 1 else tuple(q), average_lags)

    @property
    def order(self) -> tuple[int, ...]:
        """(p, q), or (p, q1, q2, ...) if the regressors' lags differ."""
        return (self.p, self.q) if isinstance(self.q, int) else (self.p, *self.q)

    @property
    def lost(self) -> int:
        """The number of periods that the lags use up at the start of each entity."""
        return max(*self.order, self.average_lags or 0)

    def difference_terms(self, regressors: Sequence[int]) -> list[tuple[int, int]]:
        """List the (variable, lag) of the differences on the right: y's, then x's lag by lag.

        ``regressors`` are the columns of x that have lags. Variable 0 is y, and 1 + k is column k.
        """
        q = np.broadcast_to(self.q, len(regressors))
        of_y = [(0, lag) for lag in range(1, self.p)]
        pairs = product(range(q.max(initial=0)), zip(regressors, q, strict=True))
        return of_y + [(1 + k, lag) for lag, (k, order) in pairs if lag < order]


class Columns(NamedTuple):
    """The variables of the regression. Each is (N, columns, T - 1), and zero outside its sample.

    Attributes
    ----------
    levels
        The lagged y, then x once for each regime: 1 + S columns.
    differences
        The left-hand side: the differences of the M variables that adjust, y first.
    terms
        The deterministic terms, and any cross-section means.
    dynamics
        The `DynamicRegression`'s ``difference_terms``, then the regressors of the short run only.
    """

    levels: Floats
    differences: Floats
    terms: Floats
    dynamics: Floats

    @property
    def unrestricted(self) -> Floats:
        """All regressors: the terms, the dynamics, and last the levels."""
        return np.hstack([self.terms, self.dynamics, self.levels])

    def take(self, entities: Bools) -> "Columns":
        """Return the columns of the ``entities`` (N,) that are marked."""
        return Columns(*(part[entities] for part in self))

    def concentrated(self) -> tuple[Floats, Floats]:
        """Return the levels and the differences, with the terms and the dynamics partialled out."""
        basis = orthonormal_basis(np.hstack([self.terms, self.dynamics]))
        both = partial_out(np.hstack([self.levels, self.differences]), basis)
        width = self.levels.shape[1]
        return both[:, :width], both[:, width:]


def equilibrium_error(levels: Floats, slopes: Floats) -> Floats:
    """Return y - theta'x (N, 1, T), from ``levels`` (N, 1 + S, T) and ``slopes`` (N, S)."""
    return levels[:, :1] - slopes[:, None] @ levels[:, 1:]


def named_terms(sample: PanelArrays, trend: str) -> dict[str, Floats]:
    """Return the deterministic columns (N, T) of ``trend``, by their names."""
    return dict(zip(TERMS[trend], sample.deterministic(trend).swapaxes(0, 1), strict=True))


def lagged_name(name: str, lag: int) -> str:
    """Return the label of a lagged difference, in the syntax of a formula."""
    return f"lag(diff({name}), {lag})" if lag else f"diff({name})"


class DynamicRegression:
    """The layout of the error-correction regression, for any panel with ``sample``'s periods.

    ``adjusts`` (K,) marks the regressors that have an equation. The current differences of the
    others are conditioned on, and the level of x is lagged. Without ``adjusts`` this is the ARDL,
    whose level of x is the current one. At least ``lost`` periods are dropped at the start, so that
    several orders can be compared on one sample.

    Attributes
    ----------
    difference_terms : list
        The (variable, lag) of the differences on the right, as in `Orders.difference_terms`.
    used, at_break, regime : (N, T - 1) arrays
        Whether each difference is in the sample, whether it spans a break, and its regime.
    nobs : (N,) array
        The number of differences that are used.
    deterministic : dict
        The deterministic columns (N, T - 1), by name.
    """

    def __init__(
        self,
        sample: PanelArrays,
        setting: Setting,
        orders: Orders,
        adjusts: Bools | None = None,
        lost: int = 0,
    ) -> None:
        self.sample = sample
        self.setting = setting
        self.orders = orders
        self.is_ardl = adjusts is None
        self.adjusts = np.zeros(sample.x.shape[1], dtype=bool) if adjusts is None else adjusts
        self._regressors = [k for k in range(len(self.adjusts)) if k not in setting.short_run_only]
        explained = [(1 + k, 0) for k in np.flatnonzero(self.adjusts)]
        terms = orders.difference_terms(self._regressors)
        self.difference_terms = [term for term in terms if term not in explained]
        length = sample.y.shape[1] - 1
        first = np.full(len(sample.y), max(orders.lost, lost) - 1)
        self.used = rows(first, sample.nobs - 1, length)
        self.nobs: Ints = self.used.sum(axis=1)

        # Difference t leads into observation t + 1, so a break after b observations is in b - 1.
        dates = setting.dates[:, :, None]
        since = np.where(dates > 0, np.arange(2, length + 2) - dates, 0)
        self.at_break = (since == 1).any(axis=1)
        since_slope_breaks = since if setting.breaks.in_slopes else since[:, :0]
        self.regime = (since_slope_breaks > 0).sum(axis=1)
        self.n_regimes = 1 + since_slope_breaks.shape[1]
        self.deterministic = self._deterministic(since)
        self._terms = np.stack(list(self.deterministic.values()), axis=1)

    def columns(self, arrays: PanelArrays) -> Columns:
        """Return the variables of the regression for ``arrays``, the sample or a draw."""
        differences = self.sample.difference(np.hstack([arrays.y[:, None], arrays.x]))
        x = arrays.x[:, self.setting.has_slope]
        x = x[:, :, 1:] if self.is_ardl else x[:, :, :-1]
        if self.n_regimes > 1:
            x = np.hstack([x * (self.regime == r)[:, None] for r in range(self.n_regimes)])

        dynamics = [
            shifted(differences[:, [variable]], lag) for variable, lag in self.difference_terms
        ]
        dynamics.append(arrays.x[:, list(self.setting.short_run_only), 1:])
        terms = self._terms
        if self.orders.average_lags is not None:
            means = self.means(arrays)[:, self.sample.period[:, 1:]].swapaxes(0, 1)
            terms = np.hstack([terms, means])
        used = self.used[:, None]
        return Columns(
            levels=np.hstack([arrays.y[:, None, :-1], x]) * used,
            differences=differences[:, np.append(True, self.adjusts)] * used,
            terms=terms * used,
            dynamics=np.hstack(dynamics) * used,
        )

    def given_x(self) -> ErrorCorrection:
        """Return y's equation for the sample, in which all but y and its lags stay as observed."""
        columns = self.columns(self.sample)
        n_lags = self.orders.p - 1
        controls = np.hstack([columns.terms, columns.levels[:, 1:], columns.dynamics[:, n_lags:]])
        after_shock = not self.setting.has_slope.any()
        return ErrorCorrection(self.sample, controls, self.used, n_lags, after_shock=after_shock)

    def without_adjustment(self) -> UnitRootDGP:
        """Return the draws of y that a test of no cointegration would make for this relation."""
        sample, setting = self.sample, self.setting
        terms = relation_columns(sample, setting.trend, setting.breaks, setting.dates)
        changes = sample.difference(terms if setting.trend == "n" else terms[:, 1:])
        return UnitRootDGP(sample, changes, n_removed=int(setting.has_means))

    def long_run(self, arrays: PanelArrays, slopes: Floats) -> Floats:
        """Return theta'x (N, T), with each entity's ``slopes`` (N, S) for the period's regime."""
        by_regime = slopes.reshape(len(slopes), self.n_regimes, -1)
        regime = np.pad(self.regime, ((0, 0), (1, 0)))[:, :, None]
        by_period = np.take_along_axis(by_regime, regime, axis=1)
        return np.einsum("ntk,nkt->nt", by_period, arrays.x[:, self.setting.has_slope])

    def means(self, arrays: PanelArrays) -> Floats:
        """Return the cross-section means of y and x, then their differences lag by lag, as rows.

        There is a column for each period. A level is cumulated from the mean differences, which
        leave out dy at an entity's break. So it does not jump when an entity enters, leaves or
        breaks.
        """
        calendar = self.sample.difference_calendar
        values = np.concatenate([arrays.y[None], arrays.x[:, self._regressors].swapaxes(0, 1)])
        included = np.repeat(calendar.unpadded[None], len(values), axis=0)
        included[0] &= ~self.at_break
        totals = calendar.spread(np.diff(values) * included).sum(axis=1)
        counts = calendar.spread(included.astype(float)).sum(axis=1)
        differences = np.zeros((len(values), calendar.periods[-1] + 1))
        differences[:, calendar.periods] = totals / np.maximum(counts, 1)
        starts = self.sample.period[:, 0]
        levels = differences.cumsum(axis=1) + values[:, starts == starts.min(), :1].mean(axis=1)
        lags = range(self.orders.average_lags or 0)
        return np.vstack([levels, *(shifted(differences, lag) for lag in lags)])

    def _deterministic(self, since: Ints) -> dict[str, Floats]:
        """Return the deterministic columns, given the periods ``since`` each break (N, B, T - 1).

        y may jump at once, so the difference at a break has an impulse dummy, as has each lag of
        it.
        """
        trend = self.setting.trend
        columns = {name: term[:, 1:] for name, term in named_terms(self.sample, trend).items()}
        if trend == "n":  # An array of columns cannot be empty.
            columns["none"] = np.zeros(self.used.shape)
        for number, periods in enumerate(since.swapaxes(0, 1), start=1):
            name = f"break_{number}"
            columns[name] = (periods > 0).astype(float)
            if self.setting.breaks.in_trend:
                columns[f"{name}:trend"] = np.maximum(periods, 0).astype(float)
            for lag in range(self.orders.p):
                columns[lagged_name(name, lag)] = (periods == lag + 1).astype(float)
        return columns
