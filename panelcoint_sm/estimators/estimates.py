"""What an estimator hands to its result."""

from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.estimators.dynamics.bootstrap import Resampled
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.panel.arrays import PanelArrays


@dataclass(frozen=True, kw_only=True)
class Estimates:
    """An estimator's S slopes for the sample, with inference that needs no bootstrap.

    Attributes
    ----------
    slopes, covariance : (S,) and (S, S) arrays
    df_resid, source
        The t distribution's degrees of freedom, which are infinite for the normal, and where the
        covariance comes from, in words.
    unit_slopes, unit_bse : (N, S) arrays
        Each entity's slopes and their standard errors, with NaN for a regime that it lacks.
    residuals : (N, T) array
        They are aligned with ``sample``.
    unit_terms, common_terms
        Each entity's other coefficients, and the series by period that stand in for the factors.
    breaks : (N, breaks) array
        The periods of the known breaks, padded with -1.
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
    unit_bse: Floats
    residuals: Floats
    unit_terms: pd.DataFrame
    common_terms: dict[str, Floats] = field(default_factory=dict)
    breaks: Ints
    specification: dict[str, str]
    notes: list[str]


class Bootstrapped(NamedTuple):
    """The bootstrap's findings, the `speeds_table` of the model that it drew from, and its seed."""

    resampled: Resampled
    speeds: pd.DataFrame
    seed: int


def dispersion_df(counts: Ints, names: list[str]) -> float:
    """Return the degrees of freedom of cov_type="dispersion", or raise an error if there are none.

    ``counts`` (S,) are the numbers of entities that have each of the slopes ``names``.
    """
    if counts.min() < 2:
        raise SpecificationError(
            f"cov_type='dispersion' needs two entities or more for {names[counts.argmin()]}. Use "
            "cov_type='analytic'."
        )
    return float(counts.min() - 1)
