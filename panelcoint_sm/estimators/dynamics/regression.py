"""The columns of each entity's error-correction regression, aligned with the differences."""

from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.base.options import BreakOptions
from panelcoint_sm.kernels.pooled_slopes import Likelihood
from panelcoint_sm.kernels.regression import less_fit, orthonormal_basis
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
    """

    trend: str
    breaks: BreakOptions
    dates: Ints
    has_slope: Bools
    has_means: bool


class Orders(NamedTuple):
    """The lags of y, of x, and of the cross-section means if there are any, all in levels."""

    p: int
    q: int
    average_lags: int | None

    @property
    def lost(self) -> int:
        """The periods that they use up."""
        return max(self.p, self.q, self.average_lags or 0)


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
        The lagged changes of y, then those of x lag by lag, with the current ones that are given.
    """

    levels: Floats
    changes: Floats
    terms: Floats
    dynamics: Floats

    def swept(self) -> tuple[Floats, Floats]:
        """The levels and the changes, less their fit on all the other columns."""
        basis = orthonormal_basis(np.hstack([self.terms, self.dynamics]))
        both = less_fit(np.hstack([self.levels, self.changes]), basis)
        width = self.levels.shape[1]
        return both[:, :width], both[:, width:]


def likelihood(levels: Floats, changes: Floats, nobs: Ints) -> Likelihood:
    """Of swept columns."""
    left = less_fit(levels, orthonormal_basis(changes))
    return Likelihood(levels @ levels.swapaxes(1, 2), left @ left.swapaxes(1, 2), nobs)


def lagged_name(name: str, lag: int) -> str:
    return f"lag(diff({name}), {lag})" if lag else f"diff({name})"


class Regression:
    """For panels with the periods of ``sample``.

    ``adjusts`` (K,) marks the regressors that have an equation of their own. The current changes
    of the others are given. Without it this is the ARDL's regression, whose level of x is the
    current one. ``lost`` shortens the sample further, so that several orders can be compared.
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
        steps_of_y = self.sample.difference(arrays.y)[:, None]
        steps_of_x = self.sample.difference(arrays.x)
        x = arrays.x[:, self.setting.has_slope]
        x = x[:, :, 1:] if self.is_ardl else x[:, :, :-1]
        if self.n_regimes > 1:
            x = np.hstack([x * (self.regime == r)[:, None] for r in range(self.n_regimes)])

        dynamics = [steps_of_y[:, :0], *(shifted(steps_of_y, lag) for lag in range(1, orders.p))]
        if orders.q > 0:
            dynamics.append(steps_of_x[:, ~self.adjusts])
        dynamics += [shifted(steps_of_x, lag) for lag in range(1, orders.q)]
        terms = self._terms
        if orders.average_lags is not None:
            means = self.means(arrays)[:, self.sample.period[:, 1:]].swapaxes(0, 1)
            terms = np.hstack([terms, means])
        used = self.used[:, None]
        return Columns(
            levels=np.hstack([arrays.y[:, None, :-1], x]) * used,
            changes=np.hstack([steps_of_y, steps_of_x[:, self.adjusts]]) * used,
            terms=terms * used,
            dynamics=np.hstack(dynamics) * used,
        )

    def means(self, arrays: PanelArrays) -> Floats:
        """The cross-section means of y and x by period, then their changes, lag by lag.

        A level is cumulated from the mean changes. Those leave out an entity's own break, so the
        mean does not jump when an entity enters, leaves or breaks.
        """
        calendar = self.sample.difference_calendar
        values = np.concatenate([arrays.y[None], arrays.x.swapaxes(0, 1)])
        counted = np.repeat(calendar.own[None], len(values), axis=0)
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
