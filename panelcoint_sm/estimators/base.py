"""What the estimators share: from each entity's normal equations to the panel's slopes."""

from abc import abstractmethod
from functools import cached_property
from typing import Annotated, ClassVar, Literal, NamedTuple

import numpy as np
import pandas as pd

from panelcoint_sm import _checks
from panelcoint_sm._typing import Floats
from panelcoint_sm.base import vocabulary as option
from panelcoint_sm.base.declaration import declared
from panelcoint_sm.base.model import PanelModel
from panelcoint_sm.base.options import BreakOptions
from panelcoint_sm.base.screening import unusable_relations
from panelcoint_sm.estimators.results import Estimates, PanelEstimationResults
from panelcoint_sm.exceptions import PanelDataError, SpecificationError
from panelcoint_sm.kernels.regression import COLLINEAR, inverses, least_squares, sum_of_squares
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.break_dates import known_periods
from panelcoint_sm.panel.data import Panel

_UNIDENTIFIED = (
    "has a regressor that is constant or collinear within a regime, or with the other terms of "
    "its regression"
)


class Description(NamedTuple):
    """The slopes' ``names``; the ``sample``, with the ``terms`` and ``x`` from which residuals are
    taken; and the rows and notes of the summary."""

    names: list[str]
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


@declared
class PanelEstimator(PanelModel):
    """A subclass gives each entity's regression."""

    method: Annotated[
        Literal["group", "pooled"],
        "The mean of the entities' slopes, or one regression with common slopes.",
    ] = "group"
    trend: option.TrendOrNone = "c"

    _title: ClassVar[str]

    @cached_property
    def breaks(self) -> BreakOptions:
        return BreakOptions(shift=None)

    def fit(
        self, cov_type: Literal["dispersion", "analytic"] | None = None
    ) -> PanelEstimationResults:
        """Estimate the slopes.

        Parameters
        ----------
        cov_type : {"dispersion", "analytic"}, optional
            Standard errors from how the entities' estimates differ, which allows their true
            slopes to differ too; or from each one's long-run variance. By default the first,
            wherever each slope has two entities or more.
        """
        _checks.choice("cov_type", cov_type, ("dispersion", "analytic", None))
        panel = self._panel
        system = self._system(self._panel)
        moments, products, inverse, own = solve(system.y, system.x, system.terms, system.bias)
        described = system.description
        present = system.x.any(axis=2)
        counts = present.sum(axis=0)
        covariances = inverse * system.variances[:, None, None]
        mean = own.sum(axis=0) / counts

        if cov_type == "dispersion" and counts.min() < 2:
            raise SpecificationError(
                "cov_type='dispersion' needs two entities or more for "
                f"{described.names[counts.argmin()]}. Use cov_type='analytic'."
            )
        cov_type = cov_type or ("dispersion" if counts.min() > 1 else "analytic")
        spread = covariances
        if cov_type == "dispersion":  # Pesaran (2006), equations (58) and (69).
            deviations = (own - mean) * present * np.sqrt(counts / (counts - 1))
            spread = deviations[:, :, None] * deviations[:, None]
            if (same := np.diag(spread.sum(axis=0) <= COLLINEAR * covariances.sum(axis=0))).any():
                raise PanelDataError(
                    f"All entities have the same estimate of {described.names[same.argmax()]}, as "
                    "if they were copies of one. Check the data, or use cov_type='analytic'."
                )
        slopes = mean
        covariance = spread.sum(axis=0) / np.outer(counts, counts)
        if self.method == "pooled":
            total = inverses(moments.sum(axis=0))
            slopes = total @ products.sum(axis=0)
            covariance = total @ (moments @ spread @ moments).sum(axis=0) @ total

        sample = described.sample
        used = np.broadcast_to(slopes, own.shape) if self.method == "pooled" else own
        errors = sample.y - np.einsum("nk,nkt->nt", used, described.x)
        residuals = least_squares(described.terms, errors).residuals
        named, raw_x = self._in_levels(panel, sample)
        rest = sample.y - residuals - np.einsum("nk,nkt->nt", used, raw_x)
        estimates = Estimates(
            title=f"{self._title}, {'pooled' if self.method == 'pooled' else 'group-mean'}",
            names=described.names,
            slopes=slopes,
            covariance=covariance,
            is_pooled=self.method == "pooled",
            cov_type=cov_type,
            freedom=float(counts.min() - 1) if cov_type == "dispersion" else np.inf,
            unit_slopes=np.where(present, own, np.nan),
            unit_errors=np.where(present, np.sqrt(np.einsum("nkk->nk", covariances)), np.nan),
            residuals=residuals,
            unit_terms=_coefficients(named, rest),
            breaks=known_periods(self.breaks.known, panel),
            specification=described.specification,
            notes=described.notes,
        )
        return PanelEstimationResults(self, panel, sample, estimates)

    @abstractmethod
    def _system(self, panel: Panel) -> System:
        """Raises if the specification is impossible."""

    @abstractmethod
    def _in_levels(self, panel: Panel, sample: PanelArrays) -> tuple[dict[str, Floats], Floats]:
        """The relation as users would write it: its named terms (N, T), and what has slopes."""

    def _problems(self, panel: Panel) -> dict[int, str]:
        if problems := unusable_relations(panel, self.trend == "ct", self.time_effects):
            return problems
        system = self._system(panel)
        fit = least_squares(np.hstack([system.terms, system.x]), system.y)
        lacking = (system.x.any(axis=2) & ~fit.identified[:, system.terms.shape[1] :]).any(axis=1)
        exact = ~(sum_of_squares(fit.residuals) > COLLINEAR**2 * sum_of_squares(system.y))
        problems = dict.fromkeys(np.flatnonzero(exact).tolist(), "is fitted exactly")
        return problems | dict.fromkeys(np.flatnonzero(lacking).tolist(), _UNIDENTIFIED)
