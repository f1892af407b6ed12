"""The panel ARDL for one sample, and for its draws."""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.estimators.ardl import methods
from panelcoint_sm.estimators.dynamics.bootstrap import Estimate
from panelcoint_sm.estimators.dynamics.regression import Columns, DynamicRegression, Orders, Setting
from panelcoint_sm.kernels.long_run_slopes import inflates_errors, pooled_bewley
from panelcoint_sm.kernels.regression import LeastSquares, least_squares, sum_of_squares
from panelcoint_sm.panel.arrays import PanelArrays

MEAN_GROUPS = ("mg", "weighted_mg", "system_mg")  # Here each entity has its own slopes.
SYSTEMS = ("system", "system_mg")  # Here the regressors have equations too.


class Fit(NamedTuple):
    """The long run, and each entity's ``short_run`` regression of dy on ``design`` given that.

    ``design`` (N, P, T - 1) has the terms, the dynamics, and last the equilibrium error. ``mle``
    and ``fixed_effects`` are None unless the method is of that kind.
    """

    columns: Columns
    long_run: methods.LongRun
    design: Floats
    short_run: LeastSquares
    mle: methods.MaximumLikelihood | None
    fixed_effects: methods.FixedEffects | None

    @property
    def dynamic(self) -> Floats:
        """A row for each entity: its phi, then its coefficients of the dynamics."""
        coefficients = self.short_run.coefficients
        return np.hstack([coefficients[:, -1:], coefficients[:, self.columns.terms.shape[1] : -1]])


@dataclass(frozen=True)
class ARDLProcedure:
    """One ``method`` of the panel ARDL, as a function of a panel's arrays.

    ``system`` has the equations of the methods in ``SYSTEMS``. For bootstrap draws, ``start`` (S,)
    is where the search for the maximum likelihood begins.
    """

    method: str
    regression: DynamicRegression
    system: DynamicRegression | None
    start: Floats | None = None

    def __call__(self, arrays: PanelArrays) -> Estimate:
        """Return what the bootstrap needs of a draw: the slopes, their covariance, the mean phi."""
        fit = self.fit(arrays)
        return Estimate(fit.long_run.slopes, fit.long_run.covariance, fit.dynamic[:, 0].mean())

    def fit(self, arrays: PanelArrays, entities: Bools | None = None) -> Fit:
        """Estimate the long run and then the short run, on all entities or on ``entities`` (N,).

        Any cross-section means are always those of all entities.
        """

        def prepared(regression: DynamicRegression) -> tuple[Columns, Bools]:
            columns = regression.columns(arrays)
            if entities is None:
                return columns, regression.used
            return columns.take(entities), regression.used[entities]

        columns, used = prepared(self.regression)
        equations, rows = (columns, used) if self.system is None else prepared(self.system)
        nobs = rows.sum(axis=1)
        mle = fixed = None
        if self.method == "dfe":
            fixed = methods.fixed_effects(columns, used)
            long_run = fixed.long_run
        elif self.method == "mg" or columns.levels.shape[1] == 1:  # There may be no slopes.
            long_run = methods.mean_group(methods.each_entity(columns, nobs))
        elif self.method == "weighted_mg":
            long_run = methods.weighted_mean_group(methods.each_entity(columns, nobs))
        elif self.method == "system_mg":
            long_run = methods.weighted_mean_group(methods.each_system(equations, nobs))
        elif self.method == "bewley":
            long_run = methods.bewley(columns, nobs)
        else:
            mle = methods.maximum_likelihood(equations, nobs, self.start)
            long_run = mle.long_run

        design = methods.design_given(columns, long_run.by_entity)
        if fixed is None:
            short_run = least_squares(design, columns.differences[:, 0])
        else:
            short_run = _with_common_dynamics(columns, design, fixed.short_run[:-1])
        return Fit(columns, long_run, design, short_run, mle, fixed)

    def unit_slopes(self, fit: Fit) -> methods.UnitSlopes:
        """Return the slopes that each entity has by itself, given the ``fit`` of the sample."""
        if self.system is not None and self.method in MEAN_GROUPS:
            return methods.each_system(self.system.columns(self.system.sample), self.system.nobs)
        return methods.each_entity(fit.columns, self.regression.nobs)

    def is_far_from_bewley(self, fit: Fit) -> bool:
        """Return whether a likelihood's slopes leave far larger errors than pooled Bewley's do."""
        if fit.mle is None:
            return False
        levels, differences = fit.columns.concentrated()
        bewley = pooled_bewley(levels, differences[:, 0]).params
        return inflates_errors(levels, fit.long_run.slopes, bewley)


def _with_common_dynamics(columns: Columns, design: Floats, common: Floats) -> LeastSquares:
    """Fit each entity's terms, given the ``common`` phi and coefficients of the dynamics."""
    common = np.roll(common, -1)
    rest = columns.differences[:, 0] - common @ design[:, columns.terms.shape[1] :]
    terms = least_squares(columns.terms, rest)
    each = np.tile(common, (len(design), 1))
    identified = np.hstack([terms.identified, np.ones(each.shape, dtype=bool)])
    return LeastSquares(np.hstack([terms.coefficients, each]), terms.residuals, identified)


def best_orders(
    sample: PanelArrays, setting: Setting, max_lags: int, average_lags: int | None, rule: str
) -> Orders:
    """Choose one (p, q) for all entities, each up to ``max_lags``, by the ``rule`` "aic" or "bic".

    The criterion is sum_i (n_i log ssr_i + k_i c_i), where c_i is 2 or log n_i. It is from the
    entities' unrestricted regressions, with k_i coefficients, and all on the same periods.
    """
    lost = Orders(max_lags, max_lags, average_lags).lost

    def criterion(orders: Orders) -> float:
        regression = DynamicRegression(sample, setting, orders, lost=lost)
        columns = regression.columns(sample)
        fit = least_squares(columns.unrestricted, columns.differences[:, 0])
        n = regression.nobs
        ssr = np.maximum(sum_of_squares(fit.residuals), np.finfo(float).tiny)
        penalty = np.log(n) if rule == "bic" else 2
        return float((n * np.log(ssr) + fit.identified.sum(axis=1) * penalty).sum())

    pairs = product(range(1, max_lags + 1), range(max_lags + 1))
    return min((Orders(p, q, average_lags) for p, q in pairs), key=criterion)
