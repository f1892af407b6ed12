"""The designs on which the draws and the combined test's members were chosen.

Each gives y and x as (N, T) arrays. The long-run slope is 1.
"""

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.simulation.economic.series import Series, ar, error_correction, lagged

Pair = tuple[Floats, Floats]

# No cointegration.


def real_errors(draw: Series) -> Pair:
    x = draw.real_levels()
    return x + draw.real_shocks().cumsum(axis=1), x


def persistent_real_errors(draw: Series) -> Pair:
    x = draw.real_levels("log_capital")
    return x + ar(draw.real_shocks(), draw.uniform(0, 0.6)).cumsum(axis=1), x


def unrelated_growth(draw: Series) -> Pair:
    x = draw.real_levels()
    return (draw.rng.normal(0.02, 0.01, (draw.n, 1)) + 0.02 * draw.normal()).cumsum(axis=1), x


def lagged_effect(draw: Series) -> Pair:
    change = draw.normal()
    y = (0.3 * change + 0.7 * lagged(change) + 0.5 * draw.normal()).cumsum(axis=1)
    return y, change.cumsum(axis=1)


def feedback(draw: Series) -> Pair:
    shocks = draw.normal()
    x = (draw.normal() + 0.6 * lagged(shocks)).cumsum(axis=1)
    return x + shocks.cumsum(axis=1), x


def neighbours(draw: Series) -> Pair:
    weights = (np.eye(draw.n, k=1) + np.eye(draw.n, k=-1)) / 2
    x = draw.walk()
    return x + np.linalg.solve(np.eye(draw.n) - 0.8 * weights, draw.normal()).cumsum(axis=1), x


def shared_trend(draw: Series) -> Pair:
    trend = draw.common_walk()
    x = draw.walk() + draw.loadings() * trend
    return draw.walk() + draw.loadings() * trend, x


def business_cycle(draw: Series) -> Pair:
    x = draw.walk()
    return x + draw.walk() + draw.loadings() * ar(draw.common(extra=20), 0.6)[:, 20:], x


def measurement_error(draw: Series) -> Pair:
    x = draw.walk()
    return x + draw.walk() + 0.8 * draw.normal(), x


# y and x cointegrate only together with an unobserved trend.


def common_trend(draw: Series) -> Pair:
    x = draw.walk()
    return x + draw.loadings() * draw.common_walk() + ar(draw.normal(), 0.5), x


def slow_with_common_trend(draw: Series) -> Pair:
    y, x = slow(draw)
    return y + draw.loadings() * draw.common_walk(), x


# Cointegration.


def static(draw: Series) -> Pair:
    x = draw.walk()
    return x + ar(draw.normal(), 0.75), x


def slow(draw: Series) -> Pair:
    x = draw.walk()
    return error_correction(x, 0.5 * draw.normal()), x


def slow_real(draw: Series) -> Pair:
    x = draw.real_levels()
    return error_correction(x, 0.5 * draw.real_shocks()), x


def x_adjusts(draw: Series) -> Pair:
    x, y = slow(draw)
    return y, x


def slow_with_factor(draw: Series) -> Pair:
    x = draw.walk() + draw.loadings() * draw.common_walk()
    return error_correction(x, 0.5 * (draw.normal() + draw.loadings() * draw.common())), x


def slow_with_break(draw: Series) -> Pair:
    x = draw.walk()
    after = np.arange(draw.t) >= draw.rng.integers(draw.t // 4, 3 * draw.t // 4, (draw.n, 1))
    shocks = 0.5 * (draw.normal() + 0.7 * draw.loadings() * draw.common())
    return error_correction(x, shocks, speed=0.35) + 6 * after, x
