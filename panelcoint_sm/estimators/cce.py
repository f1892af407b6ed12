"""Pesaran's common correlated effects: cross-section means stand in for the factors."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from panelcoint_sm._text import counted, listing
from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import declared
from panelcoint_sm.base.options.variable_names import check_names, named
from panelcoint_sm.base.screening import MIN_PERIODS
from panelcoint_sm.base.summary.specification import describe_terms
from panelcoint_sm.estimators.dynamics.regression import Setting
from panelcoint_sm.estimators.static import EntityRegressions, LevelRelation, StaticEstimator
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.kernels.adf import rule_of_thumb
from panelcoint_sm.kernels.long_run_variance import kernel_weights, long_run_variance
from panelcoint_sm.kernels.regression import COLLINEAR, least_squares, sum_of_squares
from panelcoint_sm.panel.arrays import TERMS, PanelArrays
from panelcoint_sm.panel.data import Panel


def _is_common(sample: PanelArrays) -> Bools:
    """Return which regressors (K,) are the same in all entities."""
    idiosyncratic = sum_of_squares(sample.without_time_effects().x).sum(axis=0)
    return idiosyncratic <= COLLINEAR**2 * sum_of_squares(sample.x).sum(axis=0)


@declared
class CommonCorrelatedEffects(StaticEstimator):
    r"""Slopes that are consistent when unobserved factors drive both y and x.

    .. math:: y_{it} = \alpha_i + x_{it}'\beta_i + c_i \bar y_t + \bar x_t' d_i + e_{it}

    References
    ----------
    Pesaran, M. H. (2006). Estimation and Inference in Large Heterogeneous Panels with a
    Multifactor Error Structure. Econometrica 74, 967-1012.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> formula = "log_exchange_rate ~ log_relative_price"
    >>> pc.CommonCorrelatedEffects(formula, pc.datasets.load_ppp()).fit().params.index.tolist()
    ['log_relative_price']
    """

    _title = "Common correlated effects"

    method: option.Method = "group"
    trend: option.Trend = "c"
    averages: Annotated[
        str | Sequence[str] | None,
        "The variables of the formula whose means are used, as in ``xtdcce2``'s ``cr``. By default "
        "all.",
        check_names,
    ] = None

    def _is_long_enough(self, nobs: Ints, n_regressors: int) -> Bools:
        return nobs >= max(MIN_PERIODS, 2 * n_regressors + len(TERMS[self.trend]) + 4)

    def _length_depends_on(self, n_regressors: int) -> str:
        return f"trend={self.trend!r} and {counted(n_regressors, 'regressor')} with their means"

    def _setting(self, panel: Panel) -> Setting:
        return super()._setting(panel)._replace(has_slope=~_is_common(panel.arrays), has_means=True)

    def _common_terms(self, panel: Panel) -> dict[str, Floats]:
        """Return the cross-section means by period, including any regressor that is common."""
        sample = panel.arrays
        variables = [panel.endog_name, *panel.exog_names]
        is_asked = named("averages", self.averages or variables, variables)
        calendar = sample.calendar
        values = np.concatenate([sample.y[None], sample.x.swapaxes(0, 1)])
        means = np.full((len(values), len(panel.time.labels)), np.nan)
        totals = calendar.spread(values).sum(axis=1)
        means[:, calendar.periods] = totals / calendar.observed.sum(axis=0)
        is_used = is_asked | np.append(False, _is_common(sample))
        return {f"mean({variables[j]})": means[j] for j in np.flatnonzero(is_used)}

    def _regressions(self, panel: Panel) -> EntityRegressions:
        """Set up the regression of y on x, the terms and the means, as in the class's equation.

        x and the means are measured from their first values, so that their levels cost no
        precision. The error variance is a Bartlett long-run variance.
        """
        sample = panel.arrays
        common = _is_common(sample)
        if common.all():
            raise SpecificationError(
                f"No regressor differs between the entities ({counted(len(sample.y), 'entity')}), "
                "so no slope can be told from the common factors. Use PanelDOLS or PanelFMOLS."
            )
        names = np.array(panel.exog_names, dtype=object)
        means = np.stack(list(self._common_columns(panel).values()), axis=1)
        means, x = (
            (v - v[:, :, :1]) * sample.observed[:, None] for v in (means, sample.x[:, ~common])
        )
        terms = np.hstack([sample.deterministic(self.trend), means])
        residuals = least_squares(np.hstack([terms, x]), sample.y).residuals
        weights = kernel_weights("bartlett", rule_of_thumb(sample.nobs), residuals.shape[1])
        shared = (
            f"Common to all entities: {listing(names[common])}. It is controlled for, but its "
            "slope cannot be told from the factors'."
        )
        variances = long_run_variance(residuals, np.zeros_like(sample.nobs), sample.nobs, weights)
        specification = {"Deterministic": describe_terms(self.trend, time_effects=False)}
        relation = LevelRelation(sample, terms, x, specification, [shared] if common.any() else [])
        return EntityRegressions(sample.y, x, terms, variances, relation)
