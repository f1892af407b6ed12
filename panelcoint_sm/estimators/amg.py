"""Eberhardt and Bond's augmented mean group: an estimated common process stands in for factors."""

from dataclasses import replace
from typing import Annotated

import numpy as np

from panelcoint_sm._text import counted, listing
from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import declared
from panelcoint_sm.base.screening import MIN_PERIODS
from panelcoint_sm.base.summary.specification import describe_terms
from panelcoint_sm.estimators.base import CovType
from panelcoint_sm.estimators.dynamics.regression import Setting
from panelcoint_sm.estimators.dynamics.specification import has_common_differences
from panelcoint_sm.estimators.estimates import Estimates
from panelcoint_sm.estimators.static import EntityRegressions, LevelRelation, StaticEstimator
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.kernels.regression import least_squares, pooled, sum_of_squares
from panelcoint_sm.panel.arrays import TERMS, PanelArrays
from panelcoint_sm.panel.data import Panel

_PROCESS = "common_process"


def _common_process(panel: Panel) -> Floats:
    """Return the common process mu_t of stage 1, with a value for each period of the panel.

    The pooled regression dy_it = b'dx_it + c_t + e_it has period effects c_t, and mu_t is their
    cumulative sum.
    """
    sample = panel.arrays
    if (is_common := has_common_differences(sample)).any():
        names = np.array(panel.exog_names, dtype=object)[is_common]
        raise SpecificationError(
            f"{listing(names)} changes alike in all entities ({counted(len(sample.y), 'entity')}), "
            "so its slope cannot be told from the common process. Leave it out, or use PanelDOLS."
        )
    calendar = sample.difference_calendar
    dy = sample.difference(sample.y)
    dx = sample.difference(sample.x).swapaxes(0, 1)
    slopes = pooled(calendar.demean(dx).swapaxes(0, 1), calendar.demean(dy)).coefficients
    unexplained = calendar.spread(dy - np.einsum("k,knt->nt", slopes, dx))
    effects = np.zeros(len(panel.time.labels))
    effects[calendar.periods] = unexplained.sum(axis=0) / calendar.observed.sum(axis=0)
    return effects.cumsum()


@declared
class AugmentedMeanGroup(StaticEstimator):
    r"""Mean-group slopes, given a common process that is estimated in first differences.

    .. math:: y_{it} = \alpha_i + \delta_i t + x_{it}'\beta_i + d_i \hat\mu_t + e_{it}

    :math:`\hat\mu_t` cumulates the period effects of a pooled regression of the change in y on
    those in x. It is the result's ``common_terms``, and :math:`d_i` is in ``unit_terms``.

    References
    ----------
    Eberhardt, M. and S. Bond (2009). Cross-Section Dependence in Nonstationary Panel Models: A
    Novel Estimator. MPRA Paper 17692.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> formula = "log_exchange_rate ~ log_relative_price"
    >>> pc.AugmentedMeanGroup(formula, pc.datasets.load_ppp()).fit().unit_terms.columns.tolist()
    ['const', 'common_process']
    """

    trend: option.Trend = "c"
    impose: Annotated[
        bool, "Whether every entity's coefficient of the common process is 1, as in ``xtmg``."
    ] = False

    _title = "Augmented mean group"

    def _is_long_enough(self, nobs: Ints, n_regressors: int) -> Bools:
        return nobs >= max(MIN_PERIODS, n_regressors + len(TERMS[self.trend]) + 4)

    def _setting(self, panel: Panel) -> Setting:
        return super()._setting(panel)._replace(has_means=True)

    def _common_terms(self, panel: Panel) -> dict[str, Floats]:
        return {_PROCESS: _common_process(panel)}

    def _in_levels(self, panel: Panel, sample: PanelArrays) -> tuple[dict[str, Floats], Floats]:
        terms, x = super()._in_levels(panel, sample)
        if self.impose:  # The process is then already subtracted from y.
            del terms[_PROCESS]
        return terms, x

    def _regressions(self, panel: Panel) -> EntityRegressions:
        """Set up stage 2: y on x, the terms and mu_t; or with ``impose``, y - mu_t on the rest."""
        sample = panel.arrays
        process = self._common_columns(panel)[_PROCESS]
        terms = sample.deterministic(self.trend)
        if self.impose:
            sample = replace(sample, y=sample.y - process)
        else:
            terms = np.hstack([terms, process[:, None]])
        x = (sample.x - sample.x[:, :, :1]) * sample.observed[:, None]
        fit = least_squares(np.hstack([terms, x]), sample.y)
        specification = {
            "Deterministic": describe_terms(self.trend, time_effects=False),
            "Common process": "imposed" if self.impose else "with a coefficient for each entity",
        }
        variances = sum_of_squares(fit.residuals) / (sample.nobs - fit.identified.sum(axis=1))
        relation = LevelRelation(sample, terms, x, specification, notes=[])
        return EntityRegressions(sample.y, x, terms, variances, relation)

    def _estimates(self, panel: Panel, cov_type: CovType | None) -> Estimates:
        """The published standard errors are those by dispersion, with the normal distribution."""
        estimates = super()._estimates(panel, "dispersion" if cov_type == "analytic" else cov_type)
        if self.impose:
            unit_terms = estimates.unit_terms.assign(**{_PROCESS: 1.0})
            estimates = replace(estimates, unit_terms=unit_terms)
        if cov_type == "analytic":
            source = "from the dispersion of the entities' slopes"
            estimates = replace(estimates, cov_type="analytic", df_resid=np.inf, source=source)
        return replace(estimates, title=self._title)
