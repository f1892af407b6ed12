"""What a method reports beside its statistics."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd
from numpy.typing import ArrayLike

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.inference.stochastic_trends import Trends
from panelcoint_sm.kernels.factors import Factors


@dataclass(frozen=True, kw_only=True)
class Hypotheses:
    """The two hypotheses as sentences, and as phrases for the conclusion.

    That reads "... rejects the null of ``null``: ``alternative``", or has ``otherwise`` in the
    last place if the test does not reject.
    """

    null_hypothesis: str
    alternative_hypothesis: str
    null: str
    alternative: str
    otherwise: str = ""


@dataclass(frozen=True, kw_only=True)
class Findings:
    """Arrays are on the procedure's sample.

    Attributes
    ----------
    factors
        The model of the differenced residuals.
    asymptotic_caution
        A note for when the published p-values are all that is reported.
    asymptotic_faults
        Known reasons why they are far off in this fit. These take the caution's place.
    """

    title: str
    hypotheses: Hypotheses
    specification: dict[str, str]
    notes: list[str]
    asymptotic_caution: str | None
    lags: Ints
    params: pd.DataFrame
    residuals: Floats
    dates: Ints | None = None
    factors: Factors | None = None
    trends: Trends = field(default_factory=Trends)
    unit_columns: Mapping[str, ArrayLike] = field(default_factory=dict)
    asymptotic_faults: tuple[str, ...] = ()
