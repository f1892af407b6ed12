"""Fully modified least squares: Phillips and Hansen's for each entity, Pedroni's for the panel."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import declared
from panelcoint_sm.estimators.cointegrating_regression import LongRunEstimator
from panelcoint_sm.estimators.static import System, solve
from panelcoint_sm.kernels.blocks import in_blocks
from panelcoint_sm.kernels.long_run_variance import long_run_covariances
from panelcoint_sm.kernels.regression import inverses, least_squares
from panelcoint_sm.panel.data import Panel

_ITERATIONS = 10


@declared
class PanelFMOLS(LongRunEstimator):
    r"""Fully modified estimates of the slopes of a cointegrating relation.

    .. math:: y_{it} = \alpha_i + \delta_i t + x_{it}'\beta_i + u_{it}

    Long-run covariances of :math:`u_{it}` and :math:`\Delta x_{it}` correct each entity's
    regression for endogeneity and serial correlation.

    References
    ----------
    Pedroni, P. (2001). Purchasing Power Parity Tests in Cointegrated Panels. Review of Economics
    and Statistics 83, 727-731.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> data = pc.datasets.load_ppp()
    >>> result = pc.PanelFMOLS("log_exchange_rate ~ log_relative_price", data).fit()
    >>> result.conf_int().shape
    (1, 2)
    """

    _title = "Panel fully modified OLS"
    _bandwidth_factor = 2

    bandwidth: Annotated[option.Bandwidth, '"auto" is twice int(4 (T/100)^(2/9)).'] = "auto"
    iterate: Annotated[
        bool | None,
        "Whether to estimate the long-run covariances again from the corrected slopes, ten times. "
        "That removes most of the bias that FMOLS leaves in a panel. By default it is done unless "
        "``bandwidth`` is a number, which gives the estimator as published.",
    ] = None
    convention: Annotated[
        Literal["pedroni", "phillips-hansen"],
        "Whether the changes in x are centred, as in RATS and Stata's ``xtgmcoint``, or only as "
        "``trend`` implies, as in arch.",
    ] = "pedroni"

    @property
    def _iterations(self) -> int:
        iterate = self.bandwidth == "auto" if self.iterate is None else self.iterate
        return _ITERATIONS if iterate else 0

    def _system(self, panel: Panel) -> System:
        arrays = self._arrays(panel)
        whole, later = (self._relation(panel, arrays, head, 0) for head in (0, 1))
        if self.convention == "pedroni":
            first = later
            changes = replace(later.sample, x=arrays.difference(arrays.x)).detrended_x("c")
        else:
            first = whole
            changes = arrays.difference(arrays.detrended_x(self.trend))
        errors = least_squares(np.hstack([first.terms, first.x]), first.sample.y).residuals
        errors = errors[:, -changes.shape[2] :]

        weights = self.kernel_options.weights(arrays.nobs)
        rows = {
            "Iterations": str(self._iterations or "none"),
            "Convention": self.convention.title(),
        }
        lengths = later.regimes.sum(axis=2, keepdims=True)

        def corrected(own: slice, errors: Floats) -> tuple[Floats, Floats, Floats]:
            shocks = np.hstack([errors[:, None], changes[own]])
            long_run, one_sided = long_run_covariances(shocks, later.sample.nobs[own], weights[own])
            slopes = long_run[:, :1, 1:] @ inverses(long_run[:, 1:, 1:])
            bias = one_sided[:, :1, 1:] - slopes @ one_sided[:, 1:, 1:]
            return (
                later.sample.y[own] - (slopes @ changes[own])[:, 0],
                (bias * lengths[own]).reshape(len(bias), -1),
                long_run[:, 0, 0] - (slopes @ long_run[:, 1:, :1])[:, 0, 0],
            )

        def iterated(own: slice) -> tuple[Floats, Floats, Floats]:
            x = later.x[own]
            terms = later.terms[own]
            y, bias, variances = corrected(own, errors[own])
            for _ in range(self._iterations):
                fitted = np.einsum("nk,nkt->nt", solve(y, x, terms, bias).slopes, x)
                left = least_squares(terms, later.sample.y[own] - fitted).residuals
                y, bias, variances = corrected(own, left)
            return y, bias, variances

        y, bias, variances = in_blocks(iterated, len(errors), errors[0].size + changes[0].size)
        return System(y, later.x, later.terms, bias, variances, self._described(panel, whole, rows))
