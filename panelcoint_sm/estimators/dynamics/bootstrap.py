"""The bias of any estimator, and the distribution of its t-ratios, by the bootstrap."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from panelcoint_sm import _checks
from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.estimators.dynamics.calibration import FittedECM
from panelcoint_sm.estimators.dynamics.system import DynamicModel
from panelcoint_sm.exceptions import PanelDataError
from panelcoint_sm.inference.bootstrap import MAX_REPS
from panelcoint_sm.inference.combination import MIN_REPS
from panelcoint_sm.kernels.regression import winsorize
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.parallel.batches import check_options, generator, run_batches

# The bias is estimated from further draws, whose signs do not depend on the seed. With this many,
# its simulation error is 0.07 of the estimate's standard deviation.
_DRAWS_FOR_BIAS = 200
_N_MAD = 3.5  # In robust standard deviations. An estimate that is a ratio has outlying draws.
_MAX_ATTEMPTS = 20
_THREADS_PAY_FROM = 0.01  # Seconds. A quicker draw is mostly Python's work, which threads slow.


class Estimate(NamedTuple):
    """The slopes (S,), a covariance (S, S) that studentises them, and an ARDL's mean phi."""

    slopes: Floats
    covariance: Floats
    speed: float = 0.0


Estimator = Callable[[PanelArrays], Estimate]


class Sampling(NamedTuple):
    """The options of a bootstrap, as in ``fit``."""

    reps: int
    seed: int
    n_jobs: int | None
    progress: bool | None

    @classmethod
    def checked(cls, reps: int, seed: int, n_jobs: int | None, progress: bool | None) -> "Sampling":
        """Return the options, or raise an error that names an invalid one."""
        reps = _checks.count("reps", reps, minimum=MIN_REPS, maximum=MAX_REPS)
        check_options(seed, n_jobs, progress)
        return cls(reps, int(seed), n_jobs, progress)


class Resampled(NamedTuple):
    """The bootstrap's estimates of an estimator's bias and precision.

    Attributes
    ----------
    bias, speed_bias
        Of the slopes (S,), and of an ARDL's mean speed.
    covariance : (S, S) array
        The estimate's mean squared error, which includes its bias.
    errors, covariances : (reps, S) and (reps, S, S) arrays
        Each draw's estimate minus the slopes that it was drawn with, and its ``covariance``.
    """

    bias: Floats
    speed_bias: float
    covariance: Floats
    errors: Floats
    covariances: Floats


@dataclass(frozen=True)
class EstimatorBootstrap:
    """Applies ``estimator`` to ``sampling.reps`` panels that are drawn from ``fitted``.

    If there is a model ``for_bias``, up to 200 draws from it follow, the same for every seed.
    """

    fitted: FittedECM
    estimator: Estimator
    sampling: Sampling
    for_bias: FittedECM | None = None

    def __call__(self, numbers: range) -> list[Estimate]:
        return [self._one(number) for number in numbers]

    def run(self) -> list[Estimate]:
        """Return the estimate from every draw, in the order of the draws."""
        reps = self.sampling.reps
        batches: dict[int, list[Estimate]] = {}
        run_batches(
            self,
            reps + (min(reps, _DRAWS_FOR_BIAS) if self.for_bias else 0),
            lambda numbers, batch: batches.update({numbers.start: batch}),
            n_jobs=self.sampling.n_jobs,
            progress=self.sampling.progress,
            unit="draw",
            threads_pay_from=_THREADS_PAY_FROM,
        )
        return [draw for first in sorted(batches) for draw in batches[first]]

    def _one(self, number: int) -> Estimate:
        """Estimate on the draw with this number, drawing again while the estimate is not finite."""
        fitted, rng = self.fitted, generator(self.sampling.seed, number)
        if self.for_bias and number >= self.sampling.reps:
            fitted, rng = self.for_bias, generator(0, number - self.sampling.reps, 1)
        for _ in range(_MAX_ATTEMPTS):
            with np.errstate(divide="ignore", invalid="ignore"):
                estimate = self.estimator(fitted.draw(rng))
            variances = np.diag(estimate.covariance)
            if np.isfinite([estimate.slopes, variances]).all() and (variances > 0).all():
                return estimate
        raise PanelDataError(
            "The slopes cannot be estimated in the bootstrap's draws, as when the variables take "
            "few distinct values. Use cov_type='analytic'."
        )


def resample(
    model: DynamicModel, estimator: Estimator, observed: Estimate, sampling: Sampling
) -> Resampled:
    """Bootstrap ``estimator``, whose estimate from the sample is ``observed``.

    A draw's error is its estimate minus ``model.mean_slopes``. The bias is the winsorised mean
    error in the draws from ``model.fitted``. The t-ratios are from ``model.for_intervals``, and
    each observed standard error is multiplied by their winsorised root mean square.
    """
    reps, seed = sampling.reps, sampling.seed
    draws = EstimatorBootstrap(
        model.for_intervals, estimator, sampling, for_bias=model.fitted
    ).run()
    errors = np.array([draw.slopes for draw in draws]) - model.mean_slopes
    speeds = np.array([draw.speed for draw in draws[reps:]])
    bias = winsorize(errors[reps:], _N_MAD).mean(axis=0)

    errors = errors[:reps] + draw_errors_of_mean(model, model.present, reps, generator(seed))
    covariances = np.array([draw.covariance for draw in draws[:reps]])
    ratios = errors / np.sqrt(np.einsum("rss->rs", covariances))
    rms_ratio = np.sqrt((winsorize(ratios, _N_MAD) ** 2).mean(axis=0))
    return Resampled(
        bias=bias,
        speed_bias=float(winsorize(speeds, _N_MAD).mean() - model.fitted.speed_given_x()),
        covariance=observed.covariance * np.outer(rms_ratio, rms_ratio),
        errors=errors,
        covariances=covariances * np.outer(rms_ratio, rms_ratio),
    )


def draw_errors_of_mean(
    model: DynamicModel, included: Bools, reps: int, rng: np.random.Generator
) -> Floats:
    """Draw normal sampling errors (reps, S) of the mean of the ``included`` (N, S) slopes.

    The bootstrap keeps each entity's slopes, but another sample of entities has another mean. The
    errors are zero if the entities share their slopes.
    """
    if not model.has_own_slopes:
        return np.zeros((reps, included.shape[1]))
    fitted = model.fitted
    deviations = (fitted.slopes - fitted.mean_slopes(included)) * included / included.sum(axis=0)
    scale = np.sqrt((deviations**2).sum(axis=0)) + np.finfo(float).tiny
    correlation = (deviations / scale).T @ (deviations / scale) + 1e-9 * np.eye(len(scale))
    return rng.standard_normal((reps, len(scale))) @ np.linalg.cholesky(correlation).T * scale
