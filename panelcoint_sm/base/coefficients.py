"""The deterministic terms of a relation whose slopes are known."""

import pandas as pd

from panelcoint_sm._typing import Floats
from panelcoint_sm.kernels.regression import least_squares
from panelcoint_sm.panel.arrays import PanelArrays


def with_terms(params: pd.DataFrame, sample: PanelArrays, trend: str, rest: Floats) -> pd.DataFrame:
    """``params``, then each entity's constant and trend in the ``rest`` (N, T) of its y."""
    terms = sample.deterministic(trend)
    names = ["const", "trend"][: terms.shape[1]]
    own = pd.DataFrame(least_squares(terms, rest).coefficients, columns=names)
    return pd.concat([params, own], axis=1)
