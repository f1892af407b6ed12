"""The choice of the error-correction model from which the estimators' draws come."""

import numpy as np
from scipy.special import ndtr

from panelcoint_sm._typing import Bools
from panelcoint_sm.estimators.adjustment import are_adjusting
from panelcoint_sm.estimators.dynamics.calibration import CalibratedECM, ECMSpecification, FittedECM
from panelcoint_sm.estimators.dynamics.regression import DynamicRegression, Setting
from panelcoint_sm.estimators.dynamics.specification import system_regression
from panelcoint_sm.inference.pvalues import LEVEL
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling import tuning


class DynamicModel:
    """The error-correction model of one sample. Nothing in it depends on the user's seed.

    It starts as the pooled mean group's model. The entities get their own slopes, and the
    regressors their own equations, only where a test calls for that. Either can make the estimates
    erratic, and an x that stays as observed keeps features that no autoregression would copy.

    Attributes
    ----------
    fitted, given_x
        The model of the draws, and the one in which y alone adjusts. Often they are the same.
    equal_slopes_pvalue
        That of a likelihood-ratio test that all entities have the same slopes.
    x_adjusts
        Whether a regressor makes a significant part of the adjustment.
    may_adjust : (K,) array
        The regressors that were tested for that.
    speeds, speeds_bse
        As in `CalibratedECM`, for y and those regressors.
    present : (N, S) array
        Which slopes each entity has. It lacks those of a regime that it does not have.
    mean_slopes : (S,) array
        The mean of ``fitted``'s slopes over the entities that have them: the truth in the draws.
    """

    def __init__(self, sample: PanelArrays, setting: Setting, min_lags: int) -> None:
        self.sample = sample
        y_only = system_regression(sample, setting, min_lags, only_y=True)
        self.present: Bools = np.asarray(y_only.columns(sample).levels[:, 1:].any(axis=2))
        self.equal_slopes_pvalue, calibrated = _with_test_of_slopes(y_only, is_joint=False)
        self.fitted = self.given_x = calibrated.fitted

        system = system_regression(sample, setting, min_lags)
        self.may_adjust = system.adjusts
        self.x_adjusts = False
        if self.may_adjust.any():
            conditional = ECMSpecification(system, self.has_own_slopes, is_joint=False)
            calibrated = conditional.calibrate()
            if _x_adjusts(calibrated):
                self.x_adjusts, self.fitted = True, calibrated.fitted
            if self.x_adjusts or _may_hide_adjustment(calibrated.fitted, conditional):
                pvalue, joint = _with_test_of_slopes(system, is_joint=True)
                if _x_adjusts(joint):  # Otherwise the joint likelihood has led somewhere else.
                    self.x_adjusts, self.equal_slopes_pvalue = True, pvalue
                    calibrated, self.fitted = joint, joint.fitted
        self.speeds, self.speeds_bse = calibrated.speeds, calibrated.speeds_bse
        self.mean_slopes = self.fitted.mean_slopes(self.present)

    @property
    def has_own_slopes(self) -> bool:
        """Whether equal slopes are rejected at 5%, so that each entity has its own."""
        return self.equal_slopes_pvalue <= LEVEL

    @property
    def for_intervals(self) -> FittedECM:
        """``fitted`` with its speed lowered by a part of its standard error, but not below zero.

        Intervals are drawn from this model, so that they allow for the error in the speed.
        """
        margin = tuning.SPEED_MARGIN * self.speeds_bse[0]
        return self.fitted.with_loadings_times(1 - margin / max(self.speeds[0], margin))


def _with_test_of_slopes(
    regression: DynamicRegression, *, is_joint: bool
) -> tuple[float, CalibratedECM]:
    """Return the p-value of equal slopes, and the model with the slopes that this implies."""
    pooled = ECMSpecification(regression, has_own_slopes=False, is_joint=is_joint).calibrate()
    if pooled.equal_slopes_pvalue > LEVEL:
        return pooled.equal_slopes_pvalue, pooled
    separate = ECMSpecification(regression, has_own_slopes=True, is_joint=is_joint)
    return pooled.equal_slopes_pvalue, separate.calibrate()


def _x_adjusts(calibrated: CalibratedECM) -> bool:
    """Return whether any regressor makes a significant part of the adjustment."""
    pvalues = 2 * ndtr(-np.abs(calibrated.speeds) / calibrated.speeds_bse)
    return bool(are_adjusting(calibrated.speeds, pvalues)[1:].any())


def _may_hide_adjustment(fitted: FittedECM, conditional: ECMSpecification) -> bool:
    """Return whether the slopes in ``fitted``, from y's equation alone, may hide that x adjusts.

    If x adjusts, those slopes can be near zero, and x then does not seem to respond to their
    equilibrium error. That is suspected if they make theta'x less than half as variable as the
    joint likelihood's slopes do, and a regressor has a large part in the adjustment to the latter.
    """
    slopes, speeds = conditional._replace(is_joint=True).uncorrected()
    regression = conditional.regression
    x = regression.columns(regression.sample).concentrated()[0][:, 1:]
    alone, joint = (np.linalg.norm(b[:, None] @ x, axis=2) for b in (fitted.slopes, slopes))
    has_large_part = are_adjusting(speeds, pvalues=np.zeros_like(speeds))[1:].any()
    return bool(has_large_part and (alone < joint / 2).mean() > 0.5)
