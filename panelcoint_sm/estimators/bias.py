"""Whether the bootstrap's estimate of a bias can be trusted, and what to tell the user of it."""

import numpy as np
from scipy.special import ndtri

from panelcoint_sm._text import listing
from panelcoint_sm.estimators.dynamics.bootstrap import Resampled
from panelcoint_sm.estimators.dynamics.system import DynamicModel
from panelcoint_sm.estimators.estimates import Estimates
from panelcoint_sm.inference.pvalues import LEVEL

# A bias of this many root mean squared errors is as large as the standard deviation.
_NOTABLE = 0.7


def shrink_bias(
    resampled: Resampled, model: DynamicModel, estimates: Estimates, names: list[str]
) -> tuple[Resampled, list[str]]:
    """Return ``resampled`` with only the part of the bias that is safe to subtract, and notes.

    The bias grows as adjustment slows, so it is only as well known as the speed is. It is therefore
    multiplied by 1 - (1.96 / t)^2, where t is the speed's t-ratio. It is set to zero if t is below
    1.96, or if the estimator pools slopes that differ. ``names`` label the slopes.
    """
    if not names:
        return resampled, []
    uncorrected = resampled._replace(bias=np.zeros(len(names)))
    if model.has_own_slopes and estimates.is_pooled:
        return uncorrected, [
            "The entities' long-run slopes seem to differ, and a pooled estimate need not be near "
            "their mean. Its bias cannot be estimated, so params_corrected equals params. Prefer a "
            "mean-group estimator, such as PanelARDL(method='weighted_mg')."
        ]
    margin = ndtri(1 - LEVEL / 2) * model.speeds_bse[0]
    if model.speeds[0] <= margin:
        return uncorrected, [
            "The small-sample bias of the slopes cannot be estimated, because deviations from the "
            f"long run are not corrected at a speed that is significant at the {LEVEL:.0%} level. "
            "So the standard errors are only a rough guide. Here params_corrected equals params."
        ]

    bias = resampled.bias * (1 - (margin / model.speeds[0]) ** 2)
    notes = []
    if (is_notable := np.abs(bias) > _NOTABLE * np.sqrt(np.diag(resampled.covariance))).any():
        biases = zip(np.array(names)[is_notable], bias[is_notable], strict=True)
        notes.append(
            "The bootstrap finds this estimator biased in such a panel, by about "
            f"{listing(f'{size:.2g} for {name}' for name, size in biases)}. The standard errors "
            "and intervals include that bias. It is subtracted in params_corrected."
        )
    return resampled._replace(bias=bias), notes
