"""The designs on which the bootstrap's generators and the combined test's members were chosen.

Each returns y and x as (N, T) arrays. Where x has a long-run effect on y, it is 1.
"""

import numpy as np

from panelcoint_sm.simulation.economic.series import SeriesGenerator, ar, error_correction, lagged
from panelcoint_sm.simulation.process import Pair

# No cointegration.


def real_errors(draw: SeriesGenerator) -> Pair:
    """x is real output, and the errors cumulate real growth shocks."""
    x = draw.real_levels()
    return x + draw.real_shocks().cumsum(axis=1), x


def persistent_real_errors(draw: SeriesGenerator) -> Pair:
    """x is real capital, and the errors cumulate autocorrelated real growth shocks."""
    x = draw.real_levels("log_capital")
    return x + ar(draw.real_shocks(), draw.uniform(0, 0.6)).cumsum(axis=1), x


def unrelated_growth(draw: SeriesGenerator) -> Pair:
    """x is real output, and y an independent random walk with drift."""
    x = draw.real_levels()
    return (draw.rng.normal(0.02, 0.01, (draw.n, 1)) + 0.02 * draw.normal()).cumsum(axis=1), x


def lagged_effect(draw: SeriesGenerator) -> Pair:
    """A change in x moves y by 0.3 at once and by 0.7 a period later."""
    dx = draw.normal()
    y = (0.3 * dx + 0.7 * lagged(dx) + 0.5 * draw.normal()).cumsum(axis=1)
    return y, dx.cumsum(axis=1)


def feedback(draw: SeriesGenerator) -> Pair:
    """A shock to the integrated errors moves x a period later."""
    shocks = draw.normal()
    x = (draw.normal() + 0.6 * lagged(shocks)).cumsum(axis=1)
    return x + shocks.cumsum(axis=1), x


def neighbours(draw: SeriesGenerator) -> Pair:
    """The increments of the errors follow a spatial autoregression along a line."""
    weights = (np.eye(draw.n, k=1) + np.eye(draw.n, k=-1)) / 2
    x = draw.walk()
    return x + np.linalg.solve(np.eye(draw.n) - 0.8 * weights, draw.normal()).cumsum(axis=1), x


def shared_trend(draw: SeriesGenerator) -> Pair:
    """y and x load on one common random walk, and each has an idiosyncratic one too."""
    trend = draw.common_walk()
    x = draw.walk() + draw.loadings() * trend
    return draw.walk() + draw.loadings() * trend, x


def business_cycle(draw: SeriesGenerator) -> Pair:
    """The errors are random walks plus a stationary common factor."""
    x = draw.walk()
    return x + draw.walk() + draw.loadings() * ar(draw.common(extra=20), 0.6)[:, 20:], x


def measurement_error(draw: SeriesGenerator) -> Pair:
    """The errors are random walks plus white noise, so their differences are MA(1)."""
    x = draw.walk()
    return x + draw.walk() + 0.8 * draw.normal(), x


# y and x cointegrate only together with an unobserved trend.


def common_trend(draw: SeriesGenerator) -> Pair:
    """The errors are a common random walk plus idiosyncratic AR(1) series."""
    x = draw.walk()
    return x + draw.loadings() * draw.common_walk() + ar(draw.normal(), 0.5), x


def slow_with_common_trend(draw: SeriesGenerator) -> Pair:
    """y is that of `slow`, plus a common random walk."""
    y, x = slow(draw)
    return y + draw.loadings() * draw.common_walk(), x


# Cointegration.


def static(draw: SeriesGenerator) -> Pair:
    """x is a random walk, and the errors are AR(1) with a root of 0.75."""
    x = draw.walk()
    return x + ar(draw.normal(), 0.75), x


def slow(draw: SeriesGenerator) -> Pair:
    """x is a random walk, and y corrects a quarter of the equilibrium error each period."""
    x = draw.walk()
    return error_correction(x, 0.5 * draw.normal()), x


def slow_real(draw: SeriesGenerator) -> Pair:
    """This is `slow` with real output as x, and real growth shocks."""
    x = draw.real_levels()
    return error_correction(x, 0.5 * draw.real_shocks()), x


def x_adjusts(draw: SeriesGenerator) -> Pair:
    """This is `slow` with y and x exchanged, so that only x corrects the error."""
    x, y = slow(draw)
    return y, x


def slow_with_factor(draw: SeriesGenerator) -> Pair:
    """This is `slow` with a common trend in x and a common factor in the shocks."""
    x = draw.walk() + draw.loadings() * draw.common_walk()
    return error_correction(x, 0.5 * (draw.normal() + draw.loadings() * draw.common())), x


def slow_with_break(draw: SeriesGenerator) -> Pair:
    """y adjusts gradually, with a factor in its shocks and one level shift per entity."""
    x = draw.walk()
    after = np.arange(draw.t) >= draw.rng.integers(draw.t // 4, 3 * draw.t // 4, (draw.n, 1))
    shocks = 0.5 * (draw.normal() + 0.7 * draw.loadings() * draw.common())
    return error_correction(x, shocks, speed=0.35) + 6 * after, x
