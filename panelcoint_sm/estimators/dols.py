"""Dynamic least squares: leads and lags of the changes in x absorb their endogeneity."""

from functools import partial
from typing import Annotated, Literal

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.base.options.declaration import declared
from panelcoint_sm.base.options.lags import as_pair, check_leads_lags
from panelcoint_sm.base.summary.specification import describe_leads_lags
from panelcoint_sm.estimators.cointegrating_regression import LevelDesign, LongRunEstimator
from panelcoint_sm.estimators.static import EntityRegressions
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.kernels.adf import rule_of_thumb
from panelcoint_sm.kernels.long_run_variance import long_run_variance
from panelcoint_sm.kernels.regression import least_squares, sum_of_squares
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.data import Panel


@declared
class PanelDOLS(LongRunEstimator):
    r"""Dynamic OLS estimates of the slopes of a cointegrating relation.

    .. math::

        y_{it} = \alpha_i + \delta_i t + x_{it}'\beta_i
            + \sum_{j=-q}^{p} \Delta x_{i,t-j}'\gamma_{ij} + u_{it}

    References
    ----------
    Pedroni, P. (2001). Purchasing Power Parity Tests in Cointegrated Panels. Review of Economics
    and Statistics 83, 727-731.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> data = pc.datasets.load_ppp()
    >>> result = pc.PanelDOLS("log_exchange_rate ~ log_relative_price", data).fit()
    >>> result.unit_params.shape
    (20, 1)
    """

    _title = "Panel dynamic OLS"

    leads_lags: Annotated[
        int | tuple[int, int] | Literal["auto", "bic"] | None,
        "q and p: one number for both, or (leads, lags). The current change is always there. "
        '"auto" is int(4 (T/100)^(2/9)) for the shortest entity, but no more than costs a third of '
        'its periods. "bic" chooses up to that.',
        partial(check_leads_lags, rules=("auto", "bic")),
    ] = "auto"

    @property
    def _leads_lags(self) -> tuple[int, int] | str:
        """The pair (leads, lags), or the name of the rule that chooses it."""
        if isinstance(self.leads_lags, str):
            return self.leads_lags
        return as_pair(self.leads_lags) or (0, 0)

    def _cost(self, n_regressors: int) -> tuple[int, int]:
        width = 1 + (sum(self._leads_lags) if isinstance(self._leads_lags, tuple) else 0)
        return width, width * n_regressors

    def _length_depends_on(self, n_regressors: int) -> str:
        return f"leads_lags={self._leads_lags!r}, {super()._length_depends_on(n_regressors)}"

    def _regressions(self, panel: Panel) -> EntityRegressions:
        """Set up the regression of y on x, the terms, and the leads and lags of dx."""
        arrays = self._arrays(panel)
        given = self._leads_lags
        order = given if isinstance(given, tuple) else self._choose_leads_lags(panel, arrays)
        leads, lags = order
        design = self._design(panel, arrays, lags + 1, leads)
        terms, residuals = _regression(arrays, design, order, lost=(lags + 1, leads))
        nobs = design.sample.nobs
        weights = self.kernel_options.weights(panel.arrays.nobs)
        variances = long_run_variance(residuals, np.zeros_like(nobs), nobs, weights)
        rows = {"Leads and lags": describe_leads_lags(order, by_bic=self.leads_lags == "bic")}
        relation = self._level_relation(panel, self._design(panel, arrays, 0, 0), rows)
        return EntityRegressions(design.sample.y, design.x, terms, variances, relation)

    def _choose_leads_lags(self, panel: Panel, arrays: PanelArrays) -> tuple[int, int]:
        """Return equal leads and lags: the most that "auto" allows, or up to that by BIC.

        BIC is sum_i (n_i log ssr_i + P log n_i) for P terms, with all candidates on one sample.
        """
        nobs = panel.arrays.nobs
        k = len(panel.exog_names)
        for max_lags in range(int(rule_of_thumb(nobs).min()), 0, -1):
            cost = 2 * max_lags * (1 + k)  # In periods and in coefficients.
            if 3 * cost > nobs.min() or not self._is_long_enough(nobs - cost, k).all():
                continue
            try:
                design = self._design(panel, arrays, max_lags + 1, max_lags)
            except SpecificationError:  # A break is too near an end of this shorter sample.
                continue
            if self._leads_lags == "auto":
                return max_lags, max_lags
            n = design.sample.nobs
            lost = (max_lags + 1, max_lags)
            fits = (_regression(arrays, design, (j, j), lost) for j in range(max_lags + 1))
            criteria = [
                n @ np.log(sum_of_squares(residuals) + np.finfo(float).tiny)
                + terms.shape[1] * np.log(n).sum()
                for terms, residuals in fits
            ]
            best = int(np.argmin(criteria))
            return best, best
        return 0, 0


def _regression(
    arrays: PanelArrays, design: LevelDesign, order: tuple[int, int], lost: tuple[int, int]
) -> tuple[Floats, Floats]:
    """Return the terms, with dx at these (leads, lags), and the residuals of the regression.

    ``lost`` are the numbers of periods that ``design`` lacks at the start and at the end.
    """
    dx = arrays.shifted_changes(range(-order[0], order[1] + 1), *lost)
    terms = np.hstack([design.terms, dx])
    return terms, least_squares(np.hstack([terms, design.x]), design.sample.y).residuals
