"""What the static estimators share: from each entity's regression to the panel's slopes.

Let X_i and y_i be entity i's data with its other terms partialled out. Its slopes are
b_i = M_i^-1 m_i, where M_i = X_i'X_i and m_i = X_i'y_i - bias_i. The panel's slopes and their
covariance are::

    group mean   b = sum_i b_i / N                 sum_i V_i / N^2
    pooled       b = (sum_i M_i)^-1 sum_i m_i      (sum_i M_i)^-1 (sum_i M_i V_i M_i) (sum_i M_i)^-1

The analytic V_i is the entity's error variance times M_i^-1. By dispersion it is
V_i = N / (N - 1) d_i d_i', where d_i is b_i minus the group mean.
"""

from abc import abstractmethod
from dataclasses import replace
from functools import partial
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd

from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.base.screening import unusable_relations
from panelcoint_sm.estimators.base import CovType, PanelEstimator
from panelcoint_sm.estimators.dynamics.bootstrap import Estimate, Estimator
from panelcoint_sm.estimators.dynamics.regression import named_terms
from panelcoint_sm.estimators.estimates import Estimates, dispersion_df
from panelcoint_sm.exceptions import PanelDataError
from panelcoint_sm.kernels.breaks import BreakDesign
from panelcoint_sm.kernels.regression import COLLINEAR, inverses, least_squares, sum_of_squares
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.break_dates import known_periods
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.resampling.short_run import responds_with_delay

_UNIDENTIFIED = (
    "has a regressor that is constant or collinear within a regime, or with the other terms of "
    "its regression"
)


class LevelRelation(NamedTuple):
    """The relation in levels from which residuals are taken, and the summary's rows and notes.

    ``terms`` (N, P, T) and ``x`` (N, S, T) cover the whole ``sample``, without any correction.
    """

    sample: PanelArrays
    terms: Floats
    x: Floats
    specification: dict[str, str]
    notes: list[str]


class EntityRegressions(NamedTuple):
    """Each entity's regression of ``y`` (N, T) on ``x`` (N, S, T) and other ``terms`` (N, P, T).

    ``variances`` (N,) are the error variances for the analytic covariance, which are long-run ones
    except in AMG. ``bias`` (N, S) is FMOLS's correction, which is subtracted from X'y.
    """

    y: Floats
    x: Floats
    terms: Floats
    variances: Floats
    relation: LevelRelation
    bias: Floats | float = 0.0


class Solution(NamedTuple):
    """Each entity's M_i (N, S, S), m_i (N, S), the inverse of M_i, and its slopes (N, S)."""

    moments: Floats
    products: Floats
    inverse: Floats
    slopes: Floats


def solve(y: Floats, x: Floats, terms: Floats, bias: Floats | float) -> Solution:
    """Solve each entity's normal equations. The arguments are as in `EntityRegressions`."""
    x = np.stack([least_squares(terms, column).residuals for column in x.swapaxes(0, 1)], axis=1)
    y = least_squares(terms, y).residuals
    moments = x @ x.swapaxes(1, 2)
    products = np.einsum("nkt,nt->nk", x, y) - bias
    inverse = inverses(moments)
    return Solution(moments, products, inverse, np.einsum("njk,nk->nj", inverse, products))


def _coefficients(terms: dict[str, Floats], values: Floats) -> pd.DataFrame:
    """Regress ``values`` (N, T) on the named terms. NaN marks a term that an entity lacks."""
    if not terms:
        return pd.DataFrame(index=range(len(values)))
    fit = least_squares(np.stack(list(terms.values()), axis=1), values)
    return pd.DataFrame(np.where(fit.identified, fit.coefficients, np.nan), columns=list(terms))


class _Slopes(NamedTuple):
    """The panel's slopes and covariance, each entity's, and which slopes it has (N, S)."""

    slopes: Floats
    covariance: Floats
    unit_slopes: Floats
    unit_covariances: Floats
    present: Bools


def _panel_slopes(
    regressions: EntityRegressions, *, is_pooled: bool, by_dispersion: bool
) -> _Slopes:
    """Combine the entities' slopes as at the top of this module. N counts those with a slope."""
    y, x, terms, variances, _, bias = regressions
    moments, products, inverse, unit_slopes = solve(y, x, terms, bias)
    present = np.asarray(x.any(axis=2))
    counts = present.sum(axis=0)
    covariances = inverse * variances[:, None, None]
    slopes = unit_slopes.sum(axis=0) / counts
    spread = covariances
    if by_dispersion:  # Pesaran (2006), equations (58) and (69).
        deviations = (unit_slopes - slopes) * present * np.sqrt(counts / (counts - 1))
        spread = deviations[:, :, None] * deviations[:, None]
    covariance = spread.sum(axis=0) / np.outer(counts, counts)
    if is_pooled:
        total = inverses(moments.sum(axis=0))
        slopes = total @ products.sum(axis=0)
        covariance = total @ (moments @ spread @ moments).sum(axis=0) @ total
    return _Slopes(slopes, covariance, unit_slopes, covariances, present)


class StaticEstimator(PanelEstimator):
    """An estimator from regressions of y in levels. A subclass gives `_regressions`."""

    _title: ClassVar[str]

    @property
    def _is_pooled(self) -> bool:
        return getattr(self, "method", "group") == "pooled"

    def _estimates(self, panel: Panel, cov_type: CovType | None) -> Estimates:
        regressions = self._regressions(panel)
        relation = regressions.relation
        counts = regressions.x.any(axis=2).sum(axis=0)
        by_dispersion = cov_type == "dispersion" or (cov_type != "analytic" and counts.min() > 1)
        df_resid = dispersion_df(counts, self.exog_names) if by_dispersion else np.inf
        fit = _panel_slopes(regressions, is_pooled=self._is_pooled, by_dispersion=by_dispersion)
        unit_slopes = np.where(fit.present, fit.unit_slopes, np.nan)
        variances = np.where(fit.present, np.einsum("nkk->nk", fit.unit_covariances), np.nan)
        source = "from the entities' long-run variances"
        if by_dispersion:
            same = np.nanvar(unit_slopes, axis=0, ddof=1) <= COLLINEAR * np.nanmean(
                variances, axis=0
            )
            if same.any():
                raise PanelDataError(
                    f"All entities have the same estimate of {self.exog_names[same.argmax()]}, as "
                    "if they were copies of one. Check the data, or use cov_type='analytic'."
                )
            source = f"from the dispersion of the entities' slopes; t with {df_resid:g} df"

        sample = relation.sample
        used = (
            np.broadcast_to(fit.slopes, unit_slopes.shape) if self._is_pooled else fit.unit_slopes
        )
        errors = sample.y - np.einsum("nk,nkt->nt", used, relation.x)
        residuals = least_squares(relation.terms, errors).residuals
        named, raw_x = self._in_levels(panel, sample)
        rest = sample.y - residuals - np.einsum("nk,nkt->nt", used, raw_x)
        dynamics_notes = [] if cov_type == "bootstrap" else self._dynamics_notes(panel)
        return Estimates(
            title=f"{self._title}, {'pooled' if self._is_pooled else 'group-mean'}",
            sample=sample,
            slopes=fit.slopes,
            is_pooled=self._is_pooled,
            covariance=fit.covariance,
            cov_type="dispersion" if by_dispersion else "analytic",
            df_resid=df_resid,
            source=source,
            unit_slopes=unit_slopes,
            unit_bse=np.sqrt(variances),
            residuals=residuals,
            unit_terms=_coefficients(named, rest),
            common_terms=self._common_terms(panel),
            breaks=known_periods(self.breaks.known, panel),
            specification=relation.specification,
            notes=relation.notes + dynamics_notes,
        )

    def _estimator(self, panel: Panel, estimates: Estimates) -> Estimator:
        return partial(self._estimate, panel, by_dispersion=estimates.cov_type == "dispersion")

    def _estimate(self, panel: Panel, arrays: PanelArrays, *, by_dispersion: bool) -> Estimate:
        regressions = self._regressions(replace(panel, arrays=arrays))
        fit = _panel_slopes(regressions, is_pooled=self._is_pooled, by_dispersion=by_dispersion)
        return Estimate(fit.slopes, fit.covariance)

    def _dynamics_notes(self, panel: Panel) -> list[str]:
        """Return a warning if y or x responds with a delay, which biases a static regression."""
        sample = self._arrays(panel)
        dx = sample.difference(sample.x)
        regressors = BreakDesign(dx[:, :0], dx).with_dummies(self._setting(panel).dates)
        if responds_with_delay(sample, regressors):
            what = f"{panel.endog_name} responds to its regressors with a delay"
        elif responds_with_delay(sample, regressors, of_x=True):
            what = f"The regressors respond to {panel.endog_name} with a delay"
        else:
            return []
        return [
            f"{what}. In a panel of this length that can bias a static estimate by far more than "
            "its standard error. Prefer PanelARDL, or fit(cov_type='bootstrap')."
        ]

    def _common_terms(self, panel: Panel) -> dict[str, Floats]:
        """Return the series that stand in for common factors, by name, with a value a period."""
        return {}

    def _common_columns(self, panel: Panel) -> dict[str, Floats]:
        """Return each of `_common_terms` on the entities' time axes (N, T)."""
        observed, period = panel.arrays.observed, panel.arrays.period
        terms = self._common_terms(panel)
        return {name: np.where(observed, series[period], 0) for name, series in terms.items()}

    @abstractmethod
    def _regressions(self, panel: Panel) -> EntityRegressions:
        """Set up each entity's regression. Raise an error if the specification is impossible."""

    def _in_levels(self, panel: Panel, sample: PanelArrays) -> tuple[dict[str, Floats], Floats]:
        """Return the relation as users would write it: its terms (N, T) by name, and x (N, S, T).

        Nothing in it is rescaled, so the coefficients of these terms are ``unit_terms``.
        """
        terms = named_terms(sample, self._trend) | self._common_columns(panel)
        return terms, sample.x[:, self._setting(panel).has_slope]

    def _unusable_entities(self, panel: Panel) -> dict[int, str]:
        trend = self._trend == "ct"
        if problems := unusable_relations(panel, trend=trend, time_effects=self.time_effects):
            return problems
        regressions = self._regressions(panel)
        fit = least_squares(np.hstack([regressions.terms, regressions.x]), regressions.y)
        lacking = (
            regressions.x.any(axis=2) & ~fit.identified[:, regressions.terms.shape[1] :]
        ).any(axis=1)
        exact = ~(sum_of_squares(fit.residuals) > COLLINEAR**2 * sum_of_squares(regressions.y))
        problems = dict.fromkeys(np.flatnonzero(exact).tolist(), "is fitted exactly")
        return problems | dict.fromkeys(np.flatnonzero(lacking).tolist(), _UNIDENTIFIED)
