"""The regression in levels of the tests that remove no factors."""

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.kernels.regression import LeastSquares, least_squares
from panelcoint_sm.panel.arrays import TERMS, PanelArrays
from panelcoint_sm.resampling import tuning
from panelcoint_sm.resampling.unit_root import UnitRootDGP

MOST_TABULATED = 7  # Regressors, in Pedroni's tables and in Banerjee and Carrion-i-Silvestre's.


class LevelRegression:
    """y on each entity's deterministic terms and regressors.

    With a constant, variables are measured from their first value, so that a large mean costs
    no precision.

    Attributes
    ----------
    columns : (N, P, T) array
        The constant, the trend and x.
    changes : (N, P, T - 1) array
        The columns of the same regression in differences.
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
        return (y - y[:, :1]) * self.sample.observed if self.terms else y

    def fit(self, y: Floats) -> LeastSquares:
        return least_squares(self.columns, self.centred(y))

    def in_original_units(self, coefficients: Floats) -> Floats:
        """The sample's coefficients (N, P) on ``columns``, for the variables as given."""
        coefficients = coefficients.copy()
        if self.terms:
            slopes = coefficients[:, len(self.terms) :]
            coefficients[:, 0] += self.sample.y[:, 0] - (slopes * self.origin).sum(axis=1)
        return coefficients

    def null(self, factor_ar: tuning.FactorAR = tuning.USUAL_FACTOR_AR) -> UnitRootDGP:
        """These tests remove no factors, so the draws reproduce any that are there."""
        return UnitRootDGP(
            self.sample,
            self.changes,
            time_effects=self.time_effects,
            factor_ar=factor_ar,
        )


def untabulated(n_regressors: int, most: int = MOST_TABULATED) -> str | None:
    """Why there are no published p-values, if there are none."""
    if n_regressors <= most:
        return None
    return f"The published moments stop at {most} regressors, and there are {n_regressors}"
