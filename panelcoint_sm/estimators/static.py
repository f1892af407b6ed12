"""What the static estimators share: from each entity's normal equations to the panel's slopes."""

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
from panelcoint_sm.estimators.estimates import Estimates
from panelcoint_sm.exceptions import PanelDataError, SpecificationError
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


class Description(NamedTuple):
    """The ``sample``, with the ``terms`` and ``x`` from which residuals are taken; and the rows
    and notes of the summary."""

    sample: PanelArrays
    terms: Floats
    x: Floats
    specification: dict[str, str]
    notes: list[str]


class System(NamedTuple):
    """Each entity's regression of ``y`` (N, T) on ``x`` (N, K, T) and other ``terms``.

    Attributes
    ----------
    bias : (N, K) array
        To be subtracted from the products of x and y.
    variances : (N,) array
        Long-run error variances.
    """

    y: Floats
    x: Floats
    terms: Floats
    bias: Floats
    variances: Floats
    description: Description


class Solution(NamedTuple):
    """Each entity's normal equations, once the other terms are partialled out."""

    moments: Floats
    products: Floats
    inverse: Floats
    slopes: Floats


def solve(y: Floats, x: Floats, terms: Floats, bias: Floats) -> Solution:
    """The arguments are those of `System`."""
    x = np.stack([least_squares(terms, own).residuals for own in x.swapaxes(0, 1)], axis=1)
    y = least_squares(terms, y).residuals
    moments = x @ x.swapaxes(1, 2)
    products = np.einsum("nkt,nt->nk", x, y) - bias
    inverse = inverses(moments)
    return Solution(moments, products, inverse, np.einsum("njk,nk->nj", inverse, products))


def _coefficients(terms: dict[str, Floats], values: Floats) -> pd.DataFrame:
    """NaN where an entity lacks a term."""
    if not terms:
        return pd.DataFrame(index=range(len(values)))
    fit = least_squares(np.stack(list(terms.values()), axis=1), values)
    return pd.DataFrame(np.where(fit.identified, fit.coefficients, np.nan), columns=list(terms))


class _Combined(NamedTuple):
    """The panel's slopes and their covariance; and each entity's, where it has them."""

    slopes: Floats
    covariance: Floats
    own: Floats
    own_covariances: Floats
    present: Bools


def _combined(system: System, is_pooled: bool, by_dispersion: bool) -> _Combined:
    moments, products, inverse, own = solve(system.y, system.x, system.terms, system.bias)
    present = np.asarray(system.x.any(axis=2))
    counts = present.sum(axis=0)
    covariances = inverse * system.variances[:, None, None]
    slopes = own.sum(axis=0) / counts
    spread = covariances
    if by_dispersion:  # Pesaran (2006), equations (58) and (69).
        deviations = (own - slopes) * present * np.sqrt(counts / (counts - 1))
        spread = deviations[:, :, None] * deviations[:, None]
    covariance = spread.sum(axis=0) / np.outer(counts, counts)
    if is_pooled:
        total = inverses(moments.sum(axis=0))
        slopes = total @ products.sum(axis=0)
        covariance = total @ (moments @ spread @ moments).sum(axis=0) @ total
    return _Combined(slopes, covariance, own, covariances, present)


class StaticEstimator(PanelEstimator):
    """A subclass gives each entity's regression of y in levels."""

    _title: ClassVar[str]

    @property
    def _is_pooled(self) -> bool:
        return getattr(self, "method", "group") == "pooled"

    def _estimates(self, panel: Panel, cov_type: CovType | None) -> Estimates:
        system = self._system(panel)
        described = system.description
        counts = system.x.any(axis=2).sum(axis=0)
        if cov_type == "dispersion" and counts.min() < 2:
            raise SpecificationError(
                "cov_type='dispersion' needs two entities or more for "
                f"{self.exog_names[counts.argmin()]}. Use cov_type='analytic'."
            )
        by_dispersion = cov_type != "analytic" and counts.min() > 1
        fit = _combined(system, is_pooled=self._is_pooled, by_dispersion=by_dispersion)
        own = np.where(fit.present, fit.own, np.nan)
        variances = np.where(fit.present, np.einsum("nkk->nk", fit.own_covariances), np.nan)
        df_resid = np.inf
        source = "from the entities' long-run variances"
        if by_dispersion:
            same = np.nanvar(own, axis=0, ddof=1) <= COLLINEAR * np.nanmean(variances, axis=0)
            if same.any():
                raise PanelDataError(
                    f"All entities have the same estimate of {self.exog_names[same.argmax()]}, as "
                    "if they were copies of one. Check the data, or use cov_type='analytic'."
                )
            df_resid = float(counts.min() - 1)
            source = f"from the dispersion of the entities' slopes; t with {df_resid:g} df"

        sample = described.sample
        used = np.broadcast_to(fit.slopes, own.shape) if self._is_pooled else fit.own
        errors = sample.y - np.einsum("nk,nkt->nt", used, described.x)
        residuals = least_squares(described.terms, errors).residuals
        named, raw_x = self._in_levels(panel, sample)
        rest = sample.y - residuals - np.einsum("nk,nkt->nt", used, raw_x)
        notes = described.notes
        if cov_type != "bootstrap":
            notes = [*notes, *self._dynamics_notes(panel)]
        return Estimates(
            title=f"{self._title}, {'pooled' if self._is_pooled else 'group-mean'}",
            sample=sample,
            slopes=fit.slopes,
            is_pooled=self._is_pooled,
            covariance=fit.covariance,
            cov_type="dispersion" if by_dispersion else "analytic",
            df_resid=df_resid,
            source=source,
            unit_slopes=own,
            unit_errors=np.sqrt(variances),
            residuals=residuals,
            unit_terms=_coefficients(named, rest),
            common_terms=self._common_terms(panel),
            breaks=known_periods(self.breaks.known, panel),
            specification=described.specification,
            notes=notes,
        )

    def _estimator(self, panel: Panel, estimates: Estimates) -> Estimator:
        return partial(self._estimate, panel, estimates.cov_type == "dispersion")

    def _estimate(self, panel: Panel, by_dispersion: bool, arrays: PanelArrays) -> Estimate:
        fit = _combined(
            self._system(replace(panel, arrays=arrays)),
            is_pooled=self._is_pooled,
            by_dispersion=by_dispersion,
        )
        return Estimate(fit.slopes, fit.covariance)

    def _dynamics_notes(self, panel: Panel) -> list[str]:
        """Where a static regression takes part of the short run for the long run."""
        sample = self._arrays(panel)
        steps = sample.difference(sample.x)
        regressors = BreakDesign(steps[:, :0], steps).with_dummies(self._setting(panel).dates)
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
        """Those of `_in_levels`' terms that stand in for common factors, by period."""
        return {}

    @abstractmethod
    def _system(self, panel: Panel) -> System:
        """Raises if the specification is impossible."""

    @abstractmethod
    def _in_levels(self, panel: Panel, sample: PanelArrays) -> tuple[dict[str, Floats], Floats]:
        """The relation as users would write it: its named terms (N, T), and what has slopes."""

    def _unusable_entities(self, panel: Panel) -> dict[int, str]:
        has_trend = self._setting(panel).trend == "ct"
        if problems := unusable_relations(panel, trend=has_trend, time_effects=self.time_effects):
            return problems
        system = self._system(panel)
        fit = least_squares(np.hstack([system.terms, system.x]), system.y)
        lacking = (system.x.any(axis=2) & ~fit.identified[:, system.terms.shape[1] :]).any(axis=1)
        exact = ~(sum_of_squares(fit.residuals) > COLLINEAR**2 * sum_of_squares(system.y))
        problems = dict.fromkeys(np.flatnonzero(exact).tolist(), "is fitted exactly")
        return problems | dict.fromkeys(np.flatnonzero(lacking).tolist(), _UNIDENTIFIED)
