"""What an estimator hands to its result."""

from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.estimators.dynamics.bootstrap import Resampled
from panelcoint_sm.panel.arrays import PanelArrays


@dataclass(frozen=True, kw_only=True)
class Estimates:
    """Arrays over time are on ``sample``.

    Attributes
    ----------
    covariance, freedom, source
        Without draws: the t distribution's degrees of freedom, which are infinite for the normal,
        and where the covariance comes from, in words.
    common_terms
        Period by name: those of ``unit_terms`` that are neither deterministic nor an entity's own.
    """

    title: str
    sample: PanelArrays
    slopes: Floats
    is_pooled: bool
    covariance: Floats
    cov_type: str
    df_resid: float
    source: str
    unit_slopes: Floats
    unit_errors: Floats
    residuals: Floats
    unit_terms: pd.DataFrame
    common_terms: dict[str, Floats] = field(default_factory=dict)
    breaks: Ints
    specification: dict[str, str]
    notes: list[str]


class Bootstrapped(NamedTuple):
    """What the draws say, and the `speeds_table` of the model that they came from."""

    resampled: Resampled
    speeds: pd.DataFrame
    seed: int
