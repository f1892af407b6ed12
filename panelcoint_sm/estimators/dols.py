"""Dynamic least squares: leads and lags of the changes in x absorb their endogeneity."""

from functools import partial
from typing import Annotated, Literal

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.base.options.declaration import declared
from panelcoint_sm.base.options.lags import as_pair, check_leads_lags
from panelcoint_sm.base.summary.specification import describe_leads_lags
from panelcoint_sm.estimators.cointegrating_regression import LongRunEstimator, Relation
from panelcoint_sm.estimators.static import System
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
        """A rule, or a pair."""
        if isinstance(self.leads_lags, str):
            return self.leads_lags
        return as_pair(self.leads_lags) or (0, 0)

    def _cost(self, n_regressors: int) -> tuple[int, int]:
        width = 1 + (sum(self._leads_lags) if isinstance(self._leads_lags, tuple) else 0)
        return width, width * n_regressors

    def _length_depends_on(self, n_regressors: int) -> str:
        return f"leads_lags={self._leads_lags!r}, {super()._length_depends_on(n_regressors)}"

    def _system(self, panel: Panel) -> System:
        arrays = self._arrays(panel)
        given = self._leads_lags
        order = given if isinstance(given, tuple) else self._chosen(panel, arrays)
        lost = order[1] + 1, order[0]
        relation = self._relation(panel, arrays, *lost)
        terms, errors = _regression(arrays, relation, order, lost)
        nobs = relation.sample.nobs
        weights = self.kernel_options.weights(panel.arrays.nobs)
        rows = {"Leads and lags": describe_leads_lags(order, by_bic=self.leads_lags == "bic")}
        return System(
            y=relation.sample.y,
            x=relation.x,
            terms=terms,
            bias=np.zeros(relation.x.shape[:2]),
            variances=long_run_variance(errors, np.zeros_like(nobs), nobs, weights),
            description=self._described(panel, self._relation(panel, arrays, 0, 0), rows),
        )

    def _chosen(self, panel: Panel, arrays: PanelArrays) -> tuple[int, int]:
        nobs = panel.arrays.nobs
        k = len(panel.exog_names)
        for most in range(int(rule_of_thumb(nobs).min()), 0, -1):
            cost = 2 * most * (1 + k)  # In periods and in coefficients.
            if 3 * cost > nobs.min() or not self._is_long_enough(nobs - cost, k).all():
                continue
            try:
                relation = self._relation(panel, arrays, most + 1, most)
            except SpecificationError:  # A break is too near an end of this shorter sample.
                continue
            if self._leads_lags == "auto":
                return most, most
            n = relation.sample.nobs
            lost = (most + 1, most)
            fits = (_regression(arrays, relation, (j, j), lost) for j in range(most + 1))
            criteria = [
                n @ np.log(sum_of_squares(errors) + np.finfo(float).tiny)
                + terms.shape[1] * np.log(n).sum()
                for terms, errors in fits
            ]
            best = int(np.argmin(criteria))
            return best, best
        return 0, 0


def _regression(
    arrays: PanelArrays, relation: Relation, order: tuple[int, int], lost: tuple[int, int]
) -> tuple[Floats, Floats]:
    """The terms and residuals with these (leads, lags), on a sample that lacks ``lost`` periods."""
    changes = arrays.shifted_changes(range(-order[0], order[1] + 1), *lost)
    terms = np.hstack([relation.terms, changes])
    return terms, least_squares(np.hstack([terms, relation.x]), relation.sample.y).residuals
