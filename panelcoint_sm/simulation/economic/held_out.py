"""Designs that played no part in any choice, and so show how far the others generalise.

Each returns y (N, T) and x (N, T), or (N, K, T) with several regressors. Do not tune on these.
"""

import numpy as np

from panelcoint_sm.simulation.economic.series import SeriesGenerator, ar, error_correction, lagged
from panelcoint_sm.simulation.process import Pair

_BURN_IN = 10

# No cointegration.


def three_regressors(draw: SeriesGenerator) -> Pair:
    """Drifting regressors: one acts at once, one after two periods, and one gradually."""
    longer = SeriesGenerator(draw.rng, draw.n, draw.t + _BURN_IN)
    a, b, c = (0.3 + longer.normal() for _ in range(3))
    dy = 0.5 * a + 0.6 * lagged(b, 2) + 0.3 * ar(lagged(c), 0.6) + 0.7 * longer.normal()
    x = np.stack([a, b, c], axis=1)[:, :, _BURN_IN:].cumsum(axis=2)
    return dy[:, _BURN_IN:].cumsum(axis=1), x


def long_uneven_lags(draw: SeriesGenerator) -> Pair:
    """The effect of x builds up over four periods, at each entity's own pace."""
    dx = ar(draw.normal(), 0.3)
    effect = sum(draw.uniform(0, 0.4) * lagged(dx, lag) for lag in range(5))
    return (effect + 0.6 * draw.normal()).cumsum(axis=1), dx.cumsum(axis=1)


def two_way(draw: SeriesGenerator) -> Pair:
    """The changes in y and x follow a second-order vector autoregression."""
    y = draw.normal()
    x = draw.normal()
    for t in range(2, draw.t):
        y[:, t] += 0.4 * x[:, t] + 0.2 * y[:, t - 1] + 0.3 * x[:, t - 2]
        x[:, t] += 0.3 * y[:, t - 1] + 0.2 * x[:, t - 1] - 0.2 * y[:, t - 2]
    return y.cumsum(axis=1), x.cumsum(axis=1)


def real_employment(draw: SeriesGenerator) -> Pair:
    """Two real regressors, and errors with the shocks of real employment."""
    output = draw.real_levels()
    capital = draw.real_levels("log_capital")
    errors = draw.real_shocks("log_employment").cumsum(axis=1)
    return 0.5 * lagged(output) + 0.3 * capital + errors, np.stack([output, capital], axis=1)


def regions(draw: SeriesGenerator) -> Pair:
    """Groups of three entities share persistent shocks, and y drifts."""
    x = draw.walk()
    group = np.arange(draw.n) // 3
    shocks = draw.normal() + draw.normal()[group]
    return x + (draw.uniform(0, 0.6) + ar(shocks, 0.3)).cumsum(axis=1), x


# y and x cointegrate only together with unobserved trends.


def two_trends(draw: SeriesGenerator) -> Pair:
    """One trend is in x too, and the other has loadings of both signs."""
    first = draw.common_walk()
    second = draw.common_walk()
    x = draw.walk() + draw.loadings() * first
    common = 0.7 * draw.loadings() * first + draw.uniform(-1, 1) * second
    return error_correction(x, 0.6 * draw.normal(), speed=0.4, impact=0.5) + common, x


# Cointegration.


def uneven_slopes(draw: SeriesGenerator) -> Pair:
    """Two regressors, with slopes and speeds that differ between entities."""
    a = draw.walk()
    b = draw.walk()
    target = draw.uniform(0.5, 1.5) * a - draw.uniform(0, 1) * b
    y = error_correction(target, 0.5 * draw.normal(), speed=draw.uniform(0.15, 0.45))
    return y, np.stack([a, b], axis=1)


def both_adjust(draw: SeriesGenerator) -> Pair:
    """y and x each correct a part of the equilibrium error."""
    y = draw.normal()
    x = draw.normal()
    for t in range(1, draw.t):
        equilibrium_error = y[:, t - 1] - x[:, t - 1]
        y[:, t] += y[:, t - 1] - 0.1 * equilibrium_error
        x[:, t] += x[:, t - 1] + 0.2 * equilibrium_error
    return y, x


def slow_on_capital(draw: SeriesGenerator) -> Pair:
    """Gradual adjustment to real capital stocks, with the shocks of real employment."""
    x = draw.real_levels("log_capital")
    return error_correction(x, draw.real_shocks("log_employment"), speed=0.3), x


def half_cointegrate(draw: SeriesGenerator) -> Pair:
    """Every other entity has a unit root in its errors."""
    x = draw.walk()
    speed = np.where(np.arange(draw.n)[:, None] % 2, 0.4, 0.0)
    return error_correction(x, 0.5 * draw.normal(), speed=speed), x
