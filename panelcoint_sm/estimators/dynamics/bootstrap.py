"""The bias of any estimator, and the distribution of its t-ratios, from draws of the system.

The estimated bias is itself uncertain. So some draws are treated as the sample was: the system is
fitted to them, and their bias is estimated from two further draws each.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.estimators.dynamics.system import FittedSystem, System
from panelcoint_sm.exceptions import PanelDataError
from panelcoint_sm.inference.parallel import generator, run_batches
from panelcoint_sm.panel.arrays import PanelArrays

_MOST_REFITTED = 80
_OUTLYING = 3.5  # In robust standard deviations. An estimate that is a ratio has wild draws.
_MOST_ATTEMPTS = 20
_BRIEF = 0.01  # Seconds. A draw that takes less is mostly Python's work, which threads slow.

_INESTIMABLE = (
    "The slopes cannot be estimated in the bootstrap's draws, as when the variables take few "
    "distinct values. Use cov_type='analytic'."
)


class Estimate(NamedTuple):
    """The slopes, a covariance by which to studentise them, and an ARDL's mean speed."""

    slopes: Floats
    covariance: Floats
    speed: float = 0.0


Estimator = Callable[[PanelArrays], Estimate]


class Resampled(NamedTuple):
    """What the draws say of an estimate.

    Attributes
    ----------
    slopes, speed
        Corrected for their bias.
    covariance : (S, S) array
        Of the corrected slopes.
    errors, covariances : (reps, S) and (reps, S, S) arrays
        Each draw's error about the draws' centre, and its counterpart of ``covariance``.
    closing, closing_errors : (1 + M,) arrays
        The mean share of a gap that closes in a period: in all, then through each variable.
    """

    slopes: Floats
    speed: float
    covariance: Floats
    errors: Floats
    covariances: Floats
    closing: Floats
    closing_errors: Floats


class _Refit(NamedTuple):
    """Of a draw: the estimator's errors (2, S) in two draws of its own, and its mean speeds."""

    errors: Floats
    closing: Floats


@dataclass(frozen=True)
class _Draws:
    system: System
    estimator: Estimator
    seed: int

    def __call__(self, numbers: range) -> list[tuple[Estimate, _Refit | None]]:
        return [self._one(number) for number in numbers]

    def _one(self, number: int) -> tuple[Estimate, _Refit | None]:
        rng = generator(self.seed, number)
        arrays, estimate = self._drawn(self.system.fitted, rng)
        if number >= _MOST_REFITTED:
            return estimate, None
        fitted = self.system.fit(arrays)
        try:
            again = [self._drawn(fitted, rng)[1].slopes for _ in range(2)]
        except PanelDataError:  # This draw's slopes ran away, which is no fault of the sample.
            return estimate, None
        errors = np.array(again) - self.system.mean_slopes(fitted)
        return estimate, _Refit(errors, _closing(self.system, fitted).mean(axis=0))

    def _drawn(
        self, fitted: FittedSystem, rng: np.random.Generator
    ) -> tuple[PanelArrays, Estimate]:
        for _ in range(_MOST_ATTEMPTS):
            arrays = self.system.draw(fitted, self.system.signs(rng))
            with np.errstate(divide="ignore", invalid="ignore"):
                estimate = self.estimator(arrays)
            variances = np.diag(estimate.covariance)
            if np.isfinite([estimate.slopes, variances]).all() and (variances > 0).all():
                return arrays, estimate
        raise PanelDataError(_INESTIMABLE)


def resample(
    system: System,
    estimator: Estimator,
    observed: Estimate,
    reps: int,
    seed: int,
    n_jobs: int | None,
    progress: bool | None,
) -> Resampled:
    """``observed`` is what ``estimator`` gives for the sample."""
    batches: dict[int, list[tuple[Estimate, _Refit | None]]] = {}
    run_batches(
        _Draws(system, estimator, seed),
        reps,
        lambda numbers, batch: batches.update({numbers.start: batch}),
        n_jobs=n_jobs,
        progress=progress,
        unit="draw",
        brief=_BRIEF,
    )
    draws = [draw for first in sorted(batches) for draw in batches[first]]
    slopes = np.array([estimate.slopes for estimate, _ in draws])
    covariances = np.array([estimate.covariance for estimate, _ in draws])
    speeds = np.array([estimate.speed for estimate, _ in draws])
    refits = [refit for _, refit in draws if refit is not None]
    is_refitted = np.array([refit is not None for _, refit in draws])
    if len(refits) < 2:
        raise PanelDataError(_INESTIMABLE)

    centre = _tamed(slopes).mean(axis=0)
    errors = slopes - centre + _errors_of_the_mean(system, reps, seed)
    ratios = errors / np.sqrt(np.einsum("rss->rs", covariances))
    spread = np.sqrt((_tamed(ratios) ** 2).mean(axis=0))
    widening = spread * _widening(errors[is_refitted], refits)

    # The speeds vary from draw to draw, and from entity to entity.
    each = _closing(system, system.fitted)
    over_draws = _tamed(np.array([refit.closing for refit in refits])).var(axis=0, ddof=1)
    return Resampled(
        slopes=observed.slopes - (centre - system.mean_slopes(system.fitted)),
        speed=observed.speed - (_tamed(speeds).mean() - system.speed_given_x()),
        covariance=observed.covariance * np.outer(widening, widening),
        errors=errors,
        covariances=covariances * np.outer(spread, spread),
        closing=each.mean(axis=0),
        closing_errors=np.sqrt(over_draws + each.var(axis=0) / len(each)),
    )


def _widening(errors: Floats, refits: list[_Refit]) -> Floats:
    """How many times as much a corrected estimate varies as an uncorrected one; at least once.

    Corrected by one further draw it also has that draw's noise, but two such share none of it.
    """
    first, second = (_tamed(errors - own) for own in np.stack([r.errors for r in refits], axis=1))
    corrected = ((first - first.mean(axis=0)) * (second - second.mean(axis=0))).mean(axis=0)
    return np.sqrt(np.maximum(corrected / _tamed(errors).var(axis=0), 1))


def _errors_of_the_mean(system: System, reps: int, seed: int) -> Floats | float:
    """The draws keep each entity's slopes, but another sample of entities has another mean."""
    if not system.has_own_slopes:
        return 0.0
    deviations = (system.fitted.slopes - system.mean_slopes(system.fitted)) * system.present
    deviations = deviations / system.present.sum(axis=0)
    scale = np.sqrt((deviations**2).sum(axis=0)) + np.finfo(float).tiny
    correlation = (deviations / scale).T @ (deviations / scale) + 1e-9 * np.eye(len(scale))
    normal = generator(seed).standard_normal((reps, len(scale)))
    return normal @ np.linalg.cholesky(correlation).T * scale


def _closing(system: System, fitted: FittedSystem) -> Floats:
    through_each = -system.closing(fitted)
    return np.column_stack([through_each.sum(axis=1), through_each])


def _tamed(values: Floats) -> Floats:
    """With the outliers of each column moved in."""
    centre = np.median(values, axis=0)
    reach = _OUTLYING * np.median(np.abs(values - centre), axis=0) / 0.6745
    return np.clip(values, centre - reach, centre + reach)
