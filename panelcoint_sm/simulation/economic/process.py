"""The economic designs by name, as processes for `monte_carlo`."""

from dataclasses import dataclass
from types import MappingProxyType

import numpy as np

from panelcoint_sm import _checks
from panelcoint_sm.simulation.economic import designs, held_out
from panelcoint_sm.simulation.economic.series import SeriesGenerator
from panelcoint_sm.simulation.process import Pair, Process

NULLS = (
    "real_errors",
    "persistent_real_errors",
    "unrelated_growth",
    "lagged_effect",
    "feedback",
    "neighbours",
    "shared_trend",
    "business_cycle",
    "measurement_error",
)
COMMON_TRENDS = ("common_trend", "slow_with_common_trend")
COINTEGRATED = ("static", "slow", "slow_real", "x_adjusts", "slow_with_factor", "slow_with_break")

# Each held-out design, with the verdict that the combined test should reach on it.
HELD_OUT = MappingProxyType(
    {
        "three_regressors": "no evidence",
        "long_uneven_lags": "no evidence",
        "two_way": "no evidence",
        "real_employment": "no evidence",
        "regions": "no evidence",
        "two_trends": "up to common trends",
        "uneven_slopes": "cointegrated",
        "both_adjust": "cointegrated",
        "slow_on_capital": "cointegrated",
        "half_cointegrate": "cointegrated",
    }
)


@dataclass(frozen=True)
class Economic(Process):
    """A panel with what the papers' designs lack: drift, lags, feedback or gradual adjustment.

    Parameters
    ----------
    design : str
        A name from ``NULLS``, ``COMMON_TRENDS``, ``COINTEGRATED`` or ``HELD_OUT``. Those that
        draw on real series allow at most 104 entities and 47 periods.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> pc.simulation.Economic("lagged_effect").sample(25, 40).shape
    (1000, 2)
    """

    design: str

    def __post_init__(self) -> None:
        _checks.choice("design", self.design, (*NULLS, *COMMON_TRENDS, *COINTEGRATED, *HELD_OUT))

    def generate(self, n_entities: int, n_periods: int, rng: np.random.Generator) -> Pair:
        design = getattr(held_out if self.design in HELD_OUT else designs, self.design)
        y, x = design(SeriesGenerator(rng, n_entities, n_periods))
        return y.T, x.reshape(n_entities, -1, n_periods).transpose(2, 0, 1)
