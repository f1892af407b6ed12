"""Fully modified least squares: Phillips and Hansen's for each entity, Pedroni's for the panel."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from panelcoint_sm import _checks
from panelcoint_sm._typing import Floats
from panelcoint_sm.estimators.base import System, solve
from panelcoint_sm.estimators.long_run import LongRunEstimator
from panelcoint_sm.kernels.blocks import in_blocks
from panelcoint_sm.kernels.long_run_variance import long_run_covariances
from panelcoint_sm.kernels.regression import inverses, least_squares
from panelcoint_sm.panel.data import Panel

_ITERATIONS = 10


class PanelFMOLS(LongRunEstimator):
    r"""Fully modified estimates of the slopes of a cointegrating relation.

    .. math:: y_{it} = \alpha_i + \delta_i t + x_{it}'\beta_i + u_{it}

    Long-run covariances of :math:`u_{it}` and :math:`\Delta x_{it}` correct each entity's
    regression for endogeneity and serial correlation.

    Parameters
    ----------
    formula, data
        As for `PedroniTest`.
    method : {"group", "pooled"}
        The mean of the entities' slopes, or one regression with common slopes.
    trend : {"c", "ct", "n"}
    shift : {None, "level", "trend", "regime", "full"}
        What breaks. With the last two there are slopes for each regime.
    break_dates : label, list, mapping, or a test result's ``break_dates``
    kernel : {"bartlett", "parzen", "qs"}
    bandwidth : int or "auto"
        Here "auto" is twice int(4 (T/100)^(2/9)).
    iterate : bool, optional
        Whether to estimate the long-run covariances again from the corrected slopes, ten times.
        That removes most of the bias that FMOLS leaves in a panel. By default it is done unless
        ``bandwidth`` is a number, which gives the estimator as published.
    convention : {"pedroni", "phillips-hansen"}
        Whether the changes in x are centred, as in RATS and Stata's ``xtgmcoint``, or only as
        ``trend`` implies, as in arch.
    time_effects, entity, time, gaps, degenerate
        As for `PanelLMCointegration`.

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

    def __init__(
        self,
        formula: str,
        data: Any,
        *,
        iterate: bool | None = None,
        convention: Literal["pedroni", "phillips-hansen"] = "pedroni",
        **options: Any,
    ) -> None:
        self._convention = _checks.choice("convention", convention, ("pedroni", "phillips-hansen"))
        if iterate is None:
            iterate = not _checks.is_integer(options.get("bandwidth"))
        self._iterations = _ITERATIONS * _checks.flag("iterate", iterate)
        super().__init__(formula, data, **options)

    def _system(self, panel: Panel) -> System:
        arrays = self._arrays(panel)
        whole, later = (self._relation(panel, arrays, head, 0) for head in (0, 1))
        if self._convention == "pedroni":
            first = later
            changes = replace(later.sample, x=arrays.difference(arrays.x)).detrended_x("c")
        else:
            first, changes = whole, arrays.difference(arrays.detrended_x(self._trend))
        errors = least_squares(np.hstack([first.terms, first.x]), first.sample.y).residuals
        errors = errors[:, -changes.shape[2] :]

        weights = self._kernel.weights(arrays.nobs)
        rows = {
            "Iterations": str(self._iterations or "none"),
            "Convention": self._convention.title(),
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
            x, terms = later.x[own], later.terms[own]
            y, bias, variances = corrected(own, errors[own])
            for _ in range(self._iterations):
                fitted = np.einsum("nk,nkt->nt", solve(y, x, terms, bias).slopes, x)
                left = least_squares(terms, later.sample.y[own] - fitted).residuals
                y, bias, variances = corrected(own, left)
            return y, bias, variances

        y, bias, variances = in_blocks(iterated, len(errors), errors[0].size + changes[0].size)
        return System(
            y, later.x, later.terms, bias, variances, **self._described(panel, whole, rows)
        )
