"""The columns of each entity's error-correction regression, aligned with the differences."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.base.options.breaks import BreakOptions
from panelcoint_sm.kernels.pooled_slopes import Likelihood
from panelcoint_sm.kernels.regression import orthonormal_basis, partial_out
from panelcoint_sm.kernels.shifts import rows, shifted
from panelcoint_sm.panel.arrays import TERMS, PanelArrays


class Setting(NamedTuple):
    """What an estimator says of the relation.

    Attributes
    ----------
    dates : (N, breaks) array
        The observations before each known break, and 0 for none.
    has_slope : (K,) array
        False for a regressor that is only controlled for.
    has_means
        Whether it allows for common factors.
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
        """From (p, q) or (p, q1, q2, ...)."""
        p, *q = order
        return cls(p, q[0] if len(set(q)) == 1 else tuple(q), average_lags)

    @property
    def order(self) -> tuple[int, ...]:
        """(p, q), or (p, q1, q2, ...) if the regressors' lags differ."""
        return (self.p, self.q) if isinstance(self.q, int) else (self.p, *self.q)

    @property
    def lost(self) -> int:
        """The periods that they use up."""
        return max(*self.order, self.average_lags or 0)

    def changes(self, regressors: Sequence[int]) -> list[tuple[int, int]]:
        """The (variable, lag) of each change in the regression: y's, then x's lag by lag.

        Variable 0 is y, and variable 1 + k is the regressor at position k of ``regressors``.
        """
        q = np.broadcast_to(self.q, len(regressors))
        of_y = [(0, lag) for lag in range(1, self.p)]
        pairs = product(range(q.max()), zip(regressors, q, strict=True))
        return of_y + [(1 + k, lag) for lag, (k, order) in pairs if lag < order]


class Columns(NamedTuple):
    """Each is (N, columns, T - 1), and zero outside the regression's sample.

    Attributes
    ----------
    levels
        The lagged y, then x once for each regime.
    changes
        Of the variables that adjust, y first.
    terms
        The deterministic terms, and any cross-section means.
    dynamics
        The changes that `Regression.changes` lists, then the regressors of the short run only.
    """

    levels: Floats
    changes: Floats
    terms: Floats
    dynamics: Floats

    def take(self, entities: Bools) -> "Columns":
        return Columns(*(part[entities] for part in self))

    def swept(self) -> tuple[Floats, Floats]:
        """The levels and the changes, less their fit on all the other columns."""
        basis = orthonormal_basis(np.hstack([self.terms, self.dynamics]))
        both = partial_out(np.hstack([self.levels, self.changes]), basis)
        width = self.levels.shape[1]
        return both[:, :width], both[:, width:]


def likelihood(levels: Floats, changes: Floats, nobs: Ints) -> Likelihood:
    """Of swept columns."""
    left = partial_out(levels, orthonormal_basis(changes))
    return Likelihood(levels @ levels.swapaxes(1, 2), left @ left.swapaxes(1, 2), nobs)


def lagged_name(name: str, lag: int) -> str:
    return f"lag(diff({name}), {lag})" if lag else f"diff({name})"


class Regression:
    """For panels with the periods of ``sample``.

    ``adjusts`` (K,) marks the regressors that have an equation of their own. The current changes
    of the others are given. Without it this is the ARDL's regression, whose level of x is the
    current one. ``lost`` shortens the sample further, so that several orders can be compared.

    Attributes
    ----------
    changes
        The (variable, lag) of the changes among the regressors, as in `Orders.changes`.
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
        self.changes = [term for term in orders.changes(self._regressors) if term not in explained]
        length = sample.y.shape[1] - 1
        first = np.full(len(sample.y), max(orders.lost, lost) - 1)
        self.used = rows(first, sample.nobs - 1, length)
        self.nobs: Ints = self.used.sum(axis=1)

        # Change number t leads into observation t + 1, so a break at b is in change b - 1.
        dates = setting.dates[:, :, None]
        since = np.where(dates > 0, np.arange(2, length + 2) - dates, 0)
        self.at_break = (since == 1).any(axis=1)
        self.regime = np.zeros(self.used.shape, dtype=np.int64)
        self.n_regimes = 1
        if setting.breaks.in_slopes:
            self.regime = (since > 0).sum(axis=1)
            self.n_regimes += dates.shape[1]
        self.deterministic = self._deterministic(since)
        self._terms = np.stack(list(self.deterministic.values()), axis=1)

    def columns(self, arrays: PanelArrays) -> Columns:
        orders = self.orders
        changes = self.sample.difference(np.hstack([arrays.y[:, None], arrays.x]))
        x = arrays.x[:, self.setting.has_slope]
        x = x[:, :, 1:] if self.is_ardl else x[:, :, :-1]
        if self.n_regimes > 1:
            x = np.hstack([x * (self.regime == r)[:, None] for r in range(self.n_regimes)])

        dynamics = [shifted(changes[:, [variable]], lag) for variable, lag in self.changes]
        dynamics.append(arrays.x[:, list(self.setting.short_run_only), 1:])
        terms = self._terms
        if orders.average_lags is not None:
            means = self.means(arrays)[:, self.sample.period[:, 1:]].swapaxes(0, 1)
            terms = np.hstack([terms, means])
        used = self.used[:, None]
        return Columns(
            levels=np.hstack([arrays.y[:, None, :-1], x]) * used,
            changes=changes[:, np.append(True, self.adjusts)] * used,
            terms=terms * used,
            dynamics=np.hstack(dynamics) * used,
        )

    def long_run(self, arrays: PanelArrays, slopes: Floats) -> Floats:
        """x times each entity's ``slopes`` (N, S) for the period's regime: (N, T)."""
        by_regime = slopes.reshape(len(slopes), self.n_regimes, -1)
        regime = np.pad(self.regime, ((0, 0), (1, 0)))[:, :, None]
        by_period = np.take_along_axis(by_regime, regime, axis=1)
        return np.einsum("ntk,nkt->nt", by_period, arrays.x[:, self.setting.has_slope])

    def means(self, arrays: PanelArrays) -> Floats:
        """The cross-section means of y and x by period, then their changes, lag by lag.

        A level is cumulated from the mean changes. Those leave out an entity's own break, so the
        mean does not jump when an entity enters, leaves or breaks.
        """
        calendar = self.sample.difference_calendar
        values = np.concatenate([arrays.y[None], arrays.x[:, self._regressors].swapaxes(0, 1)])
        counted = np.repeat(calendar.unpadded[None], len(values), axis=0)
        counted[0] &= ~self.at_break
        totals = calendar.spread(np.diff(values) * counted).sum(axis=1)
        counts = calendar.spread(counted.astype(float)).sum(axis=1)
        changes = np.zeros((len(values), calendar.periods[-1] + 1))
        changes[:, calendar.periods] = totals / np.maximum(counts, 1)
        starts = self.sample.period[:, 0]
        levels = changes.cumsum(axis=1) + values[:, starts == starts.min(), :1].mean(axis=1)
        lags = range(self.orders.average_lags or 0)
        return np.vstack([levels, *(shifted(changes, lag) for lag in lags)])

    def _deterministic(self, since: Ints) -> dict[str, Floats]:
        """A break's first change has a dummy, as has each lag of it: y may jump at once."""
        trend = self.setting.trend
        terms = self.sample.deterministic(trend)[:, :, 1:].swapaxes(0, 1)
        columns = dict(zip(TERMS[trend], terms, strict=True))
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
