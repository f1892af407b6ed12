"""Each entity's deterministic terms, and the series' components around them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.kernels.components import Components, components
from panelcoint_sm.kernels.episode import episode
from panelcoint_sm.kernels.factors import FactorChoice, Factors, extract_factors
from panelcoint_sm.kernels.regression import (
    COLLINEAR,
    LeastSquares,
    least_squares,
    orthonormal_basis,
    sum_of_squares,
)
from panelcoint_sm.panel.arrays import TERMS, PanelArrays

_ROUNDING = 1e-26  # Residuals this small beside the levels, in squares, are rounding error.


class Split(NamedTuple):
    """The factor model of the differences, and its components on the differences' calendar."""

    factors: Factors
    components: Components
    absorbed: Bools


class DeterministicTerms:
    """A constant, a trend where ``has_trend``, the formula's terms, and the breaks.

    Attributes
    ----------
    unbroken : (N, P, T) array
        The columns without the breaks. A trend that an entity lacks is zero.
    """

    def __init__(self, sample: PanelArrays, has_trend: Bools, shift: str | None) -> None:
        self.sample = sample
        self.shift = shift
        self.any_trend = bool(has_trend.any())
        self.t = np.arange(1.0, sample.y.shape[1] + 1)
        constant = sample.observed[:, None].astype(float)
        trend = [constant * self.t * has_trend[:, None, None]] if self.any_trend else []
        self.unbroken = np.concatenate([constant, *trend, sample.x], axis=1)

    def columns(self, dates: Ints) -> Floats:
        """A date of 0 gives columns of zeros."""
        if dates.shape[1] == 0:
            return self.unbroken
        if self.shift == "episode":
            breaks = episode(dates, len(self.t))[:, None]
        else:
            since = np.maximum(self.t - dates[:, :, None], 0) * (dates > 0)[:, :, None]
            each = [since > 0, since] if self.shift == "trend" else [since > 0]
            breaks = np.stack(each, axis=2).reshape(len(dates), -1, len(self.t))
        return np.concatenate([self.unbroken, breaks * self.sample.observed[:, None]], axis=1)

    def fit(self, y: Floats, columns: Floats) -> tuple[LeastSquares, Bools]:
        """The regression, and the entities that it fits exactly."""
        fit = least_squares(columns, y)
        return fit, ~(sum_of_squares(fit.residuals) > _ROUNDING * sum_of_squares(y))

    def split(self, residuals: Floats, columns: Floats, choice: FactorChoice) -> Split:
        """Principal components of the differences give the loadings, as in Bai and Ng (2004)."""
        sample = self.sample
        calendar = self.sample.difference_calendar
        scale = np.ones((len(residuals), 1))
        if choice.standardize:  # By the spread of the level, as in the paper.
            scale = np.sqrt(sum_of_squares(residuals) / sample.nobs)[:, None]
            scale[scale == 0] = 1
        values = residuals / scale
        changes = least_squares(sample.difference(columns[:, 1:]), sample.difference(values))
        unscaled = replace(choice, standardize=False)
        factors = extract_factors(calendar.spread(changes.residuals), calendar.observed, unscaled)
        basis = calendar.spread(orthonormal_basis(columns[:, :, 1:]).swapaxes(0, 1)).swapaxes(0, 1)
        parts = components(
            calendar.spread(values[:, 1:]), calendar.observed, basis, factors.loadings
        )
        absorbed = ~(sum_of_squares(parts.idiosyncratic) > COLLINEAR**2 * sum_of_squares(values))
        return Split(factors._replace(loadings=factors.loadings * scale), parts, absorbed)

    def params(self, fit: LeastSquares, exog_names: list[str], n_dates: int) -> pd.DataFrame:
        """NaN where an entity lacks a term. Trends are counted from 1, and from each break."""
        suffixes = ["", ":trend"] if self.shift == "trend" else [""]
        breaks = [f"break_{j + 1}{suffix}" for j in range(n_dates) for suffix in suffixes]
        names = [*TERMS["ct" if self.any_trend else "c"], *exog_names]
        names += ["episode"] if self.shift == "episode" else breaks
        return pd.DataFrame(np.where(fit.identified, fit.coefficients, np.nan), columns=names)
