"""The panel ARDL for one sample, and for its draws."""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.estimators.ardl import methods
from panelcoint_sm.estimators.ardl.methods import LongRun
from panelcoint_sm.estimators.dynamics.bootstrap import Estimate
from panelcoint_sm.estimators.dynamics.regression import Columns, Orders, Regression, Setting
from panelcoint_sm.kernels.long_run_slopes import pooled_bewley, strays
from panelcoint_sm.kernels.regression import LeastSquares, least_squares, sum_of_squares
from panelcoint_sm.panel.arrays import PanelArrays

MEAN_GROUPS = ("mg", "weighted_mg")  # The methods in which each entity has its own slopes.


class Fit(NamedTuple):
    """``short_run`` is each entity's regression on ``design``: terms, dynamics and the gap."""

    columns: Columns
    long_run: LongRun
    design: Floats
    short_run: LeastSquares
    pooled: methods.Pooled | None
    fixed_effects: methods.FixedEffects | None

    @property
    def dynamic(self) -> Floats:
        """Each entity's speed, then its coefficients of the changes."""
        coefficients = self.short_run.coefficients
        return np.hstack([coefficients[:, -1:], coefficients[:, self.columns.terms.shape[1] : -1]])


@dataclass(frozen=True)
class ARDLProcedure:
    """``system`` is the regression of the method "system". Draws climb from ``start``."""

    method: str
    regression: Regression
    system: Regression | None
    start: Floats | None = None

    def __call__(self, arrays: PanelArrays) -> Estimate:
        fit = self.fit(arrays)
        return Estimate(fit.long_run.slopes, fit.long_run.covariance, fit.dynamic[:, 0].mean())

    def fit(self, arrays: PanelArrays, entities: Bools | None = None) -> Fit:
        """On all entities, or on some. Any cross-section means are always those of all."""

        def prepared(regression: Regression) -> tuple[Columns, Bools]:
            columns = regression.columns(arrays)
            if entities is None:
                return columns, regression.used
            return columns.take(entities), regression.used[entities]

        columns, used = prepared(self.regression)
        nobs = used.sum(axis=1)
        pooled = None
        fixed = None
        if self.method == "dfe":
            fixed = methods.fixed_effects(columns, used)
            long_run = fixed.long_run
        elif self.method == "mg":
            long_run = methods.mean_group(methods.each_entity(columns, nobs))
        elif self.method == "weighted_mg":
            long_run = methods.weighted_mean_group(methods.each_entity(columns, nobs))
        elif self.method == "bewley":
            long_run = methods.bewley(columns, nobs)
        else:
            equations, rows = (columns, used) if self.system is None else prepared(self.system)
            pooled = methods.maximum_likelihood(equations, rows.sum(axis=1), self.start)
            long_run = pooled.long_run

        design = methods.design_given(columns, long_run.in_gap)
        if fixed is None:
            short_run = least_squares(design, columns.changes[:, 0])
        else:
            short_run = _with_common_dynamics(columns, design, fixed.short_run[:-1])
        return Fit(columns, long_run, design, short_run, pooled, fixed)

    def strays(self, fit: Fit) -> bool:
        """Whether ``fit`` is by maximum likelihood, and is far from the pooled Bewley estimate."""
        if fit.pooled is None:
            return False
        levels, changes = fit.columns.swept()
        return strays(levels, fit.long_run.slopes, pooled_bewley(levels, changes[:, 0]).params)


def _with_common_dynamics(columns: Columns, design: Floats, common: Floats) -> LeastSquares:
    """``common`` has the speed first, and ``design`` has the gap last."""
    common = np.roll(common, -1)
    rest = columns.changes[:, 0] - common @ design[:, columns.terms.shape[1] :]
    terms = least_squares(columns.terms, rest)
    each = np.tile(common, (len(design), 1))
    identified = np.hstack([terms.identified, np.ones(each.shape, dtype=bool)])
    return LeastSquares(np.hstack([terms.coefficients, each]), terms.residuals, identified)


def best_orders(
    sample: PanelArrays, setting: Setting, most: int, average_lags: int | None, rule: str
) -> Orders:
    """One pair for all entities, by the ``rule`` "aic" or "bic", with p and q up to ``most``.

    It is chosen from the entities' unrestricted regressions, all on the same periods.
    """
    lost = Orders(most, most, average_lags).lost

    def criterion(orders: Orders) -> float:
        regression = Regression(sample, setting, orders, lost=lost)
        columns = regression.columns(sample)
        design = np.hstack([columns.terms, columns.dynamics, columns.levels])
        fit = least_squares(design, columns.changes[:, 0])
        n = regression.nobs
        ssr = np.maximum(sum_of_squares(fit.residuals), np.finfo(float).tiny)
        penalty = np.log(n) if rule == "bic" else 2
        return float((n * np.log(ssr) + fit.identified.sum(axis=1) * penalty).sum())

    pairs = product(range(1, most + 1), range(most + 1))
    return min((Orders(p, q, average_lags) for p, q in pairs), key=criterion)
