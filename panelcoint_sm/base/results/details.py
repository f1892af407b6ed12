"""What a method reports beside its statistics."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd
from numpy.typing import ArrayLike

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.inference.stochastic_trends import StochasticTrends
from panelcoint_sm.kernels.factors import Factors


@dataclass(frozen=True, kw_only=True)
class Hypotheses:
    """The two hypotheses as sentences, and as phrases for the conclusion.

    The conclusion reads "... rejects the null of ``null``: ``alternative``". If the test does not
    reject, ``otherwise`` takes the place of ``alternative``.
    """

    null_hypothesis: str
    alternative_hypothesis: str
    null: str
    alternative: str
    otherwise: str = ""


@dataclass(frozen=True, kw_only=True)
class FitDetails:
    """Everything in a test's result but its statistics and p-values.

    Attributes
    ----------
    params, residuals
        The fitted relation: a row of coefficients for each entity, and the residuals (N, T).
    specification, notes
        The rows of the summary that describe the model, and the cautions below it.
    asymptotic_caution
        A note for when the published p-values are all that is reported.
    asymptotic_faults
        Known reasons why those are far off in this fit. They take the caution's place.
    lags : int or (N,) array
        The lagged differences in each entity's test regression.
    dates : (N, breaks) array
        The number of observations before each break, or 0 where there is none.
    factors, trends
        The factor model of the differenced residuals, and the tests of its stochastic trends.
    unit_columns
        Further columns (N,) for ``unit_statistics``.
    """

    title: str
    hypotheses: Hypotheses
    params: pd.DataFrame
    residuals: Floats
    specification: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    asymptotic_caution: str | None = (
        "These asymptotic p-values assume independent entities and a long panel, and can be far "
        "off otherwise. Prefer inference='bootstrap'."
    )
    asymptotic_faults: tuple[str, ...] = ()
    lags: Ints | int = 0
    dates: Ints | None = None
    factors: Factors | None = None
    trends: StochasticTrends = field(default_factory=StochasticTrends)
    unit_columns: Mapping[str, ArrayLike] = field(default_factory=dict)
