"""Fully modified least squares: Phillips and Hansen's for each entity, Pedroni's for the panel."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import declared
from panelcoint_sm.estimators.cointegrating_regression import LongRunEstimator
from panelcoint_sm.estimators.static import EntityRegressions, solve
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
    regression for endogeneity and serial correlation. The trend enters only with ``trend="ct"``.
    By default the correction is iterated, which the published estimator is not, and the standard
    errors of the panel's slopes come from the dispersion of the entities' slopes.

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

    bandwidth: Annotated[
        option.Bandwidth, '"auto" is twice int(4 (T/100)^(2/9)). A number also affects ``iterate``.'
    ] = "auto"
    iterate: Annotated[
        bool | None,
        "Whether to estimate the long-run covariances again from the corrected slopes, ten times. "
        "That removes most of the bias that FMOLS leaves in a panel. By default it is done unless "
        "``bandwidth`` is a number, which gives the estimator as published.",
    ] = None
    convention: Annotated[
        Literal["pedroni", "phillips-hansen"],
        "Whether the changes in x are centred, as in RATS and Stata's ``xtgmcoint``, or only as "
        "``trend`` implies, as in arch, whose first regression also includes the first period.",
    ] = "pedroni"

    @property
    def _iterations(self) -> int:
        iterate = self.bandwidth == "auto" if self.iterate is None else self.iterate
        return _ITERATIONS if iterate else 0

    def _regressions(self, panel: Panel) -> EntityRegressions:
        """Apply Phillips and Hansen's corrections to each entity, from its second period on.

        Let w = (u, dx), where u are least-squares residuals, or in an iteration those of the last
        slopes. Omega is the long-run covariance of w, and Lambda is the one-sided one, the
        kernel-weighted sum of E w_t w'_{t-j} over j >= 0. With n = T - 1 observations::

            gamma     = Omega_ux Omega_xx^-1
            y+        = y - gamma dx
            lambda+   = Lambda_ux - gamma Lambda_xx
            omega_u.x = Omega_uu - gamma Omega_xu
            slopes    = (X'X)^-1 (X'y+ - n lambda+')

        X is net of the deterministic terms. If the slopes break, n is the length of each regime.
        The entity's analytic covariance is omega_u.x (X'X)^-1.
        """
        arrays = self._arrays(panel)
        whole, later = (self._design(panel, arrays, head, 0) for head in (0, 1))
        if self.convention == "pedroni":
            first_stage = later
            dx = replace(later.sample, x=arrays.difference(arrays.x)).detrended_x("c")
        else:
            first_stage = whole
            dx = arrays.difference(arrays.detrended_x(self.trend))
        residuals = least_squares(
            np.hstack([first_stage.terms, first_stage.x]), first_stage.sample.y
        ).residuals
        residuals = residuals[:, -dx.shape[2] :]  # Without the first period, which has no dx.

        weights = self.kernel_options.weights(arrays.nobs)
        rows = {
            "Iterations": str(self._iterations or "none"),
            "Convention": self.convention.title(),
        }
        lengths = later.regimes.sum(axis=2, keepdims=True)

        def corrected(block: slice, residuals: Floats) -> tuple[Floats, Floats, Floats]:
            """Return y+, n lambda+ and omega_u.x for a block of entities, given their u."""
            w = np.hstack([residuals[:, None], dx[block]])
            omega, one_sided = long_run_covariances(w, later.sample.nobs[block], weights[block])
            gamma = omega[:, :1, 1:] @ inverses(omega[:, 1:, 1:])
            y_plus = later.sample.y[block] - (gamma @ dx[block])[:, 0]
            lambda_plus = one_sided[:, :1, 1:] - gamma @ one_sided[:, 1:, 1:]
            variances = omega[:, 0, 0] - (gamma @ omega[:, 1:, :1])[:, 0, 0]
            return y_plus, (lambda_plus * lengths[block]).reshape(len(w), -1), variances

        def iterated(block: slice) -> tuple[Floats, Floats, Floats]:
            """Repeat the correction with the residuals of each entity's corrected slopes."""
            x, terms = later.x[block], later.terms[block]
            y, bias, variances = corrected(block, residuals[block])
            for _ in range(self._iterations):
                fitted = np.einsum("nk,nkt->nt", solve(y, x, terms, bias).slopes, x)
                updated = least_squares(terms, later.sample.y[block] - fitted).residuals
                y, bias, variances = corrected(block, updated)
            return y, bias, variances

        y, bias, variances = in_blocks(iterated, len(dx), residuals[0].size + dx[0].size)
        relation = self._level_relation(panel, whole, rows)
        return EntityRegressions(y, later.x, later.terms, variances, relation, bias)
