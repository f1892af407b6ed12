"""Each entity's cointegrating regression in levels, for the tests that remove no factors."""

import numpy as np
import pandas as pd

from panelcoint_sm._typing import Floats
from panelcoint_sm.kernels.regression import LeastSquares, least_squares
from panelcoint_sm.panel.arrays import TERMS, PanelArrays
from panelcoint_sm.resampling import tuning
from panelcoint_sm.resampling.unit_root import UnitRootDGP


class LevelRegression:
    """The least-squares regression y_it = d_t' delta_i + x_it' beta_i + e_it of each entity.

    The terms d_t are those of ``trend``: "n", "c" or "ct". With a constant, variables are measured
    from their first value, so that a large mean costs no precision.

    Attributes
    ----------
    sample : PanelArrays
        The ``arrays``, minus each period's cross-section means if there are ``time_effects``.
    terms : tuple of str
        The names of the deterministic terms.
    columns : (N, P, T) array
        The deterministic terms, and then x.
    changes : (N, P - 1, T - 1) array
        The first differences of ``columns``, without the constant. With "n" it has all P.
    """

    def __init__(self, arrays: PanelArrays, trend: str, time_effects: bool) -> None:
        sample = self.sample = arrays.without_time_effects() if time_effects else arrays
        self.time_effects = time_effects
        self.terms = TERMS[trend]
        self.origin = sample.x[:, :, 0] if self.terms else np.zeros(sample.x.shape[:2])
        columns = [sample.deterministic(trend), sample.x - self.origin[:, :, None]]
        self.columns = np.concatenate(columns, axis=1) * sample.observed[:, None]
        self.changes = sample.difference(self.columns[:, 1:] if self.terms else self.columns)

    def centred(self, y: Floats) -> Floats:
        """Return y (N, T) minus each entity's first value, or y itself if there is no constant."""
        return (y - y[:, :1]) * self.sample.observed if self.terms else y

    def fit(self, y: Floats) -> LeastSquares:
        """Regress y (N, T) on ``columns``, for coefficients (N, P) and residuals (N, T)."""
        return least_squares(self.columns, self.centred(y))

    def in_original_units(self, coefficients: Floats) -> Floats:
        """Convert the sample's coefficients (N, P) on ``columns`` to the uncentred variables."""
        coefficients = coefficients.copy()
        if self.terms:
            slopes = coefficients[:, len(self.terms) :]
            coefficients[:, 0] += self.sample.y[:, 0] - (slopes * self.origin).sum(axis=1)
        return coefficients

    def params(self, fit: LeastSquares, exog_names: list[str]) -> pd.DataFrame:
        """Label the coefficients (N, P) of the sample's ``fit``, for the uncentred variables."""
        coefficients = self.in_original_units(fit.coefficients)
        return pd.DataFrame(coefficients, columns=[*self.terms, *exog_names])

    def null(self, factor_ar: tuning.FactorAR = tuning.USUAL_FACTOR_AR) -> UnitRootDGP:
        """Return a generator of y with a unit root in the errors of this regression.

        The regression removes no factors, so the draws reproduce any that the data has.
        ``factor_ar`` says how their autoregression is estimated.
        """
        return UnitRootDGP(
            self.sample, self.changes, time_effects=self.time_effects, factor_ar=factor_ar
        )


def untabulated(n_regressors: int, max_regressors: int = 7) -> str | None:
    """Return why there are no published p-values for so many regressors, or None if there are.

    The default limit is that of Pedroni's tables, and of Banerjee and Carrion-i-Silvestre's.
    """
    if n_regressors <= max_regressors:
        return None
    return (
        f"The published moments stop at {max_regressors} regressors, and there are {n_regressors}"
    )
