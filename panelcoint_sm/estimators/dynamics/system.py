"""The choice of the error-correction model from which the estimators' draws come."""

import numpy as np
from scipy.special import ndtr

from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.estimators.adjustment import are_adjusting
from panelcoint_sm.estimators.dynamics.calibration import Calibrated, FittedSystem, Model
from panelcoint_sm.estimators.dynamics.regression import Regression, Setting
from panelcoint_sm.estimators.dynamics.specification import system_regression
from panelcoint_sm.inference.pvalues import LEVEL
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling import tuning


class System:
    """The error-correction model of one sample. Nothing in it depends on the user's seed.

    It starts as the pooled mean group's model. The entities get their own slopes, and the
    regressors their own equations, only where a test calls for that. Either freedom can make the
    estimates wild, and an x that stays as observed keeps all that no autoregression would copy.

    Attributes
    ----------
    fitted, given_x
        The model of the draws, and the one in which y alone adjusts. Often they are the same.
    has_own_slopes
        Whether a likelihood-ratio test rejects that all entities have the same slopes, at 5%.
    x_adjusts
        Whether a regressor makes a significant part of the adjustment.
    may_adjust : (K,) array
        The regressors that were tested for that.
    closing, closing_errors
        As in `Calibrated`, for y and those regressors.
    present : (N, S) array
        Which slopes each entity has. It lacks those of a regime that it does not have.
    """

    def __init__(self, sample: PanelArrays, setting: Setting, least_lags: int = 0) -> None:
        self.sample = sample
        alone = system_regression(sample, setting, least_lags, only_y=True)
        self.present: Bools = np.asarray(alone.columns(sample).levels[:, 1:].any(axis=2))
        self.has_own_slopes, found = _with_test_of_slopes(alone, is_joint=False)
        self.fitted = self.given_x = found.fitted

        together = system_regression(sample, setting, least_lags)
        self.may_adjust = together.adjusts
        if self.may_adjust.any():
            found = Model(together, has_own_slopes=self.has_own_slopes, is_joint=False).calibrate()
        self.x_adjusts = _x_adjusts(found)
        if self.x_adjusts:
            has_own_slopes, joint = _with_test_of_slopes(together, is_joint=True)
            self.fitted = found.fitted
            if _x_adjusts(joint):  # Otherwise the joint likelihood has led somewhere else.
                self.has_own_slopes, found, self.fitted = has_own_slopes, joint, joint.fitted
        self.closing, self.closing_errors = found.closing, found.closing_errors

    @property
    def cautious(self) -> FittedSystem:
        """`fitted` with slower adjustment, for intervals that allow for the error in its speed."""
        margin = tuning.SPEED_MARGIN * self.closing_errors[0]
        return self.fitted.slowed(1 - margin / max(self.closing[0], margin))

    @property
    def mean_slopes(self) -> Floats:
        """Each over the entities that have it."""
        return (self.fitted.slopes * self.present).sum(axis=0) / self.present.sum(axis=0)


def _with_test_of_slopes(regression: Regression, is_joint: bool) -> tuple[bool, Calibrated]:
    """Whether the entities need their own slopes, and the model that follows."""
    pooled = Model(regression, has_own_slopes=False, is_joint=is_joint).calibrate()
    if pooled.equal_slopes_pvalue > LEVEL:
        return False, pooled
    return True, Model(regression, has_own_slopes=True, is_joint=is_joint).calibrate()


def _x_adjusts(found: Calibrated) -> bool:
    pvalues = 2 * ndtr(-np.abs(found.closing) / found.closing_errors)
    return bool(are_adjusting(found.closing, pvalues)[1:].any())
