"""Dynamic least squares: leads and lags of the changes in x absorb their endogeneity."""

from typing import Any, Literal

import numpy as np

from panelcoint_sm._text import counted
from panelcoint_sm._typing import Floats, LeadsLags
from panelcoint_sm.base.options import check_leads_lags
from panelcoint_sm.estimators.base import System
from panelcoint_sm.estimators.long_run import LongRunEstimator, Relation
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.kernels.adf import rule_of_thumb
from panelcoint_sm.kernels.long_run_variance import long_run_variance
from panelcoint_sm.kernels.regression import least_squares, sum_of_squares
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.data import Panel


class PanelDOLS(LongRunEstimator):
    r"""Dynamic OLS estimates of the slopes of a cointegrating relation.

    .. math::

        y_{it} = \alpha_i + \delta_i t + x_{it}'\beta_i
            + \sum_{j=-q}^{p} \Delta x_{i,t-j}'\gamma_{ij} + u_{it}

    Parameters
    ----------
    formula, data, **options
        As for `PanelFMOLS`, without ``iterate`` and ``convention``.
    leads_lags : int, (leads, lags), "auto" or "bic"
        q and p. The current change is always there. "auto" is int(4 (T/100)^(2/9)) for the
        shortest entity, but no more than costs a third of its periods. "bic" chooses up to that.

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

    def __init__(
        self,
        formula: str,
        data: Any,
        *,
        leads_lags: LeadsLags | Literal["auto"] = "auto",
        **options: Any,
    ) -> None:
        self._leads_lags = check_leads_lags(leads_lags, ("auto", "bic")) or (0, 0)
        super().__init__(formula, data, **options)

    def _cost(self, n_regressors: int) -> tuple[int, int]:
        width = 1 + (sum(self._leads_lags) if isinstance(self._leads_lags, tuple) else 0)
        return width, width * n_regressors

    def _demands(self, n_regressors: int) -> str:
        return f"leads_lags={self._leads_lags!r}, {super()._demands(n_regressors)}"

    def _system(self, panel: Panel) -> System:
        arrays, given = self._arrays(panel), self._leads_lags
        order = given if isinstance(given, tuple) else self._chosen(panel, arrays)
        lost = order[1] + 1, order[0]
        relation = self._relation(panel, arrays, *lost)
        terms, errors = _regression(arrays, relation, order, lost)
        nobs, weights = relation.sample.nobs, self._kernel.weights(panel.arrays.nobs)
        how = f"{counted(order[0], 'lead')}, {counted(order[1], 'lag')}"
        rows = {"Leads and lags": how + ", by BIC" * (self._leads_lags == "bic")}
        return System(
            y=relation.sample.y,
            x=relation.x,
            terms=terms,
            bias=np.zeros(relation.x.shape[:2]),
            variances=long_run_variance(errors, np.zeros_like(nobs), nobs, weights),
            **self._described(panel, self._relation(panel, arrays, 0, 0), rows),
        )

    def _chosen(self, panel: Panel, arrays: PanelArrays) -> tuple[int, int]:
        nobs, k = panel.arrays.nobs, len(panel.exog_names)
        for most in range(int(rule_of_thumb(nobs).min()), 0, -1):
            cost = 2 * most * (1 + k)  # In periods and in coefficients.
            if 3 * cost > nobs.min() or not self._fits(nobs - cost, k).all():
                continue
            try:
                relation = self._relation(panel, arrays, most + 1, most)
            except SpecificationError:  # A break is too near an end of this shorter sample.
                continue
            if self._leads_lags == "auto":
                return most, most
            n, lost = relation.sample.nobs, (most + 1, most)
            fits = (_regression(arrays, relation, (j, j), lost) for j in range(most + 1))
            criteria = [
                n @ np.log(sum_of_squares(errors) + np.finfo(float).tiny)
                + terms.shape[1] * np.log(n).sum()
                for terms, errors in fits
            ]
            return (best := int(np.argmin(criteria))), best
        return 0, 0


def _regression(
    arrays: PanelArrays, relation: Relation, order: tuple[int, int], lost: tuple[int, int]
) -> tuple[Floats, Floats]:
    """The terms and residuals with these (leads, lags), on a sample that lacks ``lost`` periods."""
    changes = arrays.shifted_changes(range(-order[0], order[1] + 1), *lost)
    terms = np.hstack([relation.terms, changes])
    return terms, least_squares(np.hstack([terms, relation.x]), relation.sample.y).residuals
