"""A confidence interval for a half-life that holds near a unit root: Hansen's grid bootstrap."""

from functools import partial
from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.inference.procedure import Null
from panelcoint_sm.parallel.batches import generator
from panelcoint_sm.resampling.adjustment import ErrorCorrection
from panelcoint_sm.resampling.unit_root import UnitRootDGP

_GRID_RATIO = 1.6  # Between neighbouring speeds. The quantiles are nearly linear over such a step.
_FASTEST = 0.99  # The last speed. Beyond 1 a deviation overshoots, and has no half-life.
_MAX_CELLS = 500_000  # The values of y that are drawn at once.


class HalfLife(NamedTuple):
    """The median-unbiased estimate of a half-life, and its interval. Each may be infinite."""

    estimate: float
    lower: float
    upper: float


def grid_bootstrap(
    model: ErrorCorrection, unit_root: UnitRootDGP, alpha: float, reps: int, seed: int
) -> HalfLife:
    """Return the half-lives that a two-sided bootstrap test does not reject at the level ``alpha``.

    At each speed a of a grid from 0 to 1, ``reps`` panels are drawn with that speed in all
    entities. The statistic is the mean over the entities of (a_i - a) / se(a_i). The limits are the
    speeds at which the sample's statistic crosses the draws' quantiles, by linear interpolation
    (Hansen, 1999). The estimate is where it crosses their median. Every speed has the same signs.

    Growth that slows looks like adjustment. So if the draws of ``unit_root`` have a drift that
    changes, the upper end is infinite unless the statistic is significant among those draws too.
    """
    sample = model.sample
    n_speeds = int(np.ceil(np.log(2 * sample.nobs.mean()) / np.log(_GRID_RATIO))) + 1
    speeds = np.append(0, np.geomspace(0.5 / sample.nobs.mean(), _FASTEST, n_speeds))
    batches = np.array_split(np.arange(reps), min(reps, 1 + reps * sample.y.size // _MAX_CELLS))

    def over_quantiles(draw: Null, speed: float) -> Floats:
        """Return by how much the sample's statistic exceeds the draws' three quantiles."""
        panels = (draw([generator(seed, j) for j in batch]) for batch in batches)
        draws = np.concatenate([model.mean_t_ratios(ys, speed) for ys in panels])
        quantiles = np.quantile(draws, [0.5, alpha / 2, 1 - alpha / 2], method="weibull")
        return model.mean_t_ratios(sample.y[None], speed) - quantiles

    excess = []
    for speed in speeds.tolist():
        excess.append(over_quantiles(partial(model.draw, model.at_speed(speed)), speed))
        if excess[-1].max() < 0:
            break
    crossings = [_first_crossing(speeds, column) for column in np.transpose(excess)]
    estimate, lower, upper = map(model.half_life, crossings)
    if unit_root.model.has_slow_drift and over_quantiles(unit_root, 0)[2] <= 0:
        upper = np.inf
    return HalfLife(estimate, 0.0 if crossings[1] == _FASTEST else lower, upper)


def _first_crossing(speeds: Floats, excess: Floats) -> float:
    """Return the speed at which ``excess`` first falls to zero, or else the fastest."""
    if excess[0] <= 0 or (excess > 0).all():
        return _FASTEST if excess[0] > 0 else 0.0
    j = int((excess <= 0).argmax())
    return float(np.interp(0, excess[[j, j - 1]], speeds[[j, j - 1]]))
