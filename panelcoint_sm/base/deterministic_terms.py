"""The regression of each series on its deterministic terms, and the factors in its residuals."""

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

_ROUNDING = 1e-26  # An SSR below this share of the sum of squares of y is rounding error.


class Decomposition(NamedTuple):
    """The common and idiosyncratic parts of a panel of residuals.

    Attributes
    ----------
    factors
        The factor model of the differences, with loadings in the units of the data.
    components
        The detrended factors (r, T - 1) and idiosyncratic errors (N, T - 1), in levels. Their
        columns are the periods of ``sample.difference_calendar``.
    absorbed : (N,) array
        Whether the factors leave nothing of an entity but rounding error.
    """

    factors: Factors
    components: Components
    absorbed: Bools


class DeterministicTerms:
    """The regressors of a series: a constant, a trend, the formula's terms, and the breaks.

    Parameters
    ----------
    sample
        The panel. Its x holds the deterministic terms that the formula gives.
    has_trend : (N,) array
        Whether each entity has a linear trend.
    shift
        "trend" breaks the level and the trend, "episode" is Papell's (2002) temporary
        deviation between three dates, and any other value breaks the level.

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
        """Return the regressors (N, P, T): ``unbroken``, then those of ``dates`` (N, breaks).

        A break at b adds 1(t > b), and max(t - b, 0) if the trend shifts. A date of 0 gives columns
        of zeros. An episode adds one column for its three dates.
        """
        if dates.shape[1] == 0:
            return self.unbroken
        if self.shift == "episode":
            breaks = episode(dates, len(self.t))[:, None]
        else:
            since = np.maximum(self.t - dates[:, :, None], 0) * (dates > 0)[:, :, None]
            per_break = [since > 0, since] if self.shift == "trend" else [since > 0]
            breaks = np.stack(per_break, axis=2).reshape(len(dates), -1, len(self.t))
        return np.concatenate([self.unbroken, breaks * self.sample.observed[:, None]], axis=1)

    def fit(self, y: Floats, columns: Floats) -> tuple[LeastSquares, Bools]:
        """Regress y (N, T) on ``columns`` (N, P, T), and flag the entities (N,) fitted exactly."""
        fit = least_squares(columns, y)
        return fit, ~(sum_of_squares(fit.residuals) > _ROUNDING * sum_of_squares(y))

    def split(self, residuals: Floats, columns: Floats, choice: FactorChoice) -> Decomposition:
        """Decompose the ``residuals`` (N, T) of a fit on ``columns`` (N, P, T) by common factors.

        As in Bai and Ng (2004), the loadings come from the principal components of the differenced
        residuals, after a regression on the differenced columns. `components` then projects the
        levels from the second period on them and detrends both parts, as in Harris, Leybourne and
        McCabe (2005).
        """
        sample = self.sample
        calendar = sample.difference_calendar
        scale = np.ones((len(residuals), 1))
        if choice.standardize:  # By the standard deviation of the level, as in Harris et al..
            scale = np.sqrt(sum_of_squares(residuals) / sample.nobs)[:, None]
            scale[scale == 0] = 1
        values = residuals / scale
        dy = least_squares(sample.difference(columns[:, 1:]), sample.difference(values)).residuals
        unscaled = replace(choice, standardize=False)
        factors = extract_factors(calendar.spread(dy), calendar.observed, unscaled)
        basis = calendar.spread(orthonormal_basis(columns[:, :, 1:]).swapaxes(0, 1)).swapaxes(0, 1)
        parts = components(
            calendar.spread(values[:, 1:]), calendar.observed, basis, factors.loadings
        )
        absorbed = ~(sum_of_squares(parts.idiosyncratic) > COLLINEAR**2 * sum_of_squares(values))
        factors = factors._replace(loadings=factors.loadings * scale)
        return Decomposition(factors, parts, absorbed)

    def params(self, fit: LeastSquares, exog_names: list[str], n_dates: int) -> pd.DataFrame:
        """Return the named coefficients (N, P) of ``fit``, with NaN where an entity lacks a term.

        The trend is 1 in the first period, and a break's trend is 1 in the period after the break.
        """
        suffixes = ["", ":trend"] if self.shift == "trend" else [""]
        breaks = [f"break_{j + 1}{suffix}" for j in range(n_dates) for suffix in suffixes]
        names = [*TERMS["ct" if self.any_trend else "c"], *exog_names]
        names += ["episode"] if self.shift == "episode" else breaks
        return pd.DataFrame(np.where(fit.identified, fit.coefficients, np.nan), columns=names)
