"""The Fisher-type unit-root tests of Maddala and Wu (1999) and of Choi (2001)."""

from dataclasses import replace
from types import MappingProxyType
from typing import Annotated, Literal

import numpy as np
from scipy.special import log_ndtr

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import declared, options_of
from panelcoint_sm.base.options.lags import KernelOptions
from panelcoint_sm.base.results.details import FitDetails
from panelcoint_sm.base.screening import MIN_PERIODS
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.inference.distributions import (
    NORMAL,
    Distribution,
    chi_squared,
    dickey_fuller,
    mackinnon_1994,
    student,
)
from panelcoint_sm.kernels.adf import ADF, LagChoice
from panelcoint_sm.kernels.long_run_variance import long_run_variance
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.unitroot.base import (
    ConventionalOptions,
    ConventionalTest,
    PanelStatistics,
    PValueProcedure,
    UnitRootOptions,
    UnitRootOutcome,
)


class FisherProcedure(PValueProcedure):
    """Four combinations of the p-values p_i of the entities' t-ratios.

        P = -2 sum_i log p_i                         ~ chi-squared(2N)
        Z = sum_i Phi^-1(p_i) / sqrt(N)              ~ N(0, 1)
        L = sqrt(k) sum_i log(p_i / (1 - p_i))       ~ t(5N + 4)
        Pm = (P - 2N) / sqrt(4N)                     ~ N(0, 1)

    Here k = 3 (5N + 4) / (pi^2 N (5N + 2)). The t-ratios are those of the ADF regressions, or
    Phillips and Perron's if there is a ``kernel``.
    """

    tails = MappingProxyType({"P": "right", "Z": "left", "L": "left", "Pm": "right"})

    def __init__(
        self, options: UnitRootOptions, arrays: PanelArrays, kernel: KernelOptions | None
    ) -> None:
        super().__init__(options, arrays)
        self.limit = (mackinnon_1994 if self.is_stata else dickey_fuller)(options.trend)
        self.weights = None
        if kernel is not None:
            self.weights = kernel.weights(self.sample.nobs)
            self.lags = LagChoice(np.zeros_like(self.sample.nobs))

    def _fit_adf(self, y: Floats) -> tuple[ADF, Floats]:
        """With a kernel, replace each t-ratio t by Phillips and Perron's

            Z_t = sqrt(s2 / w2) t - (w2 - s2) n / (2 sqrt(w2 Q)).

        s2 and w2 are the variance and the long-run variance of the n residuals, and Q is the sum
        of squares of the lagged level, given the deterministic terms.
        """
        fit, ratios = super()._fit_adf(y)
        if self.weights is None:
            return fit, ratios
        variance = fit.ssr / fit.nobs
        long_run = long_run_variance(fit.residuals, fit.lags, fit.nobs, self.weights)
        bias = (long_run - variance) * fit.nobs / (2 * np.sqrt(long_run * fit.information))
        return fit, np.sqrt(variance / long_run) * ratios - bias

    def distributions(self, outcome: UnitRootOutcome) -> list[Distribution]:
        n = len(outcome.units)
        return [chi_squared(2 * n), NORMAL, student(5 * n + 4), NORMAL]

    def _pool(self, y: Floats, fit: ADF, ratios: Floats) -> PanelStatistics:
        n = len(y)
        probits = self.limit.score(ratios)
        p = self._unit_statistics(ratios).sum()
        z = probits.sum() / np.sqrt(n)
        logits = (log_ndtr(probits) - log_ndtr(-probits)).sum()
        df = 5 * n + (3 if self.is_stata else 4)  # Stata's figures have 3 for Choi's 4.
        k = 3 * df / (np.pi**2 * n * (5 * n + 2))
        pm = (p - 2 * n) / (4 * n) ** 0.5
        return [p, probits.sum(), logits, p], [p, z, np.sqrt(k) * logits, pm]


@declared
class FisherADFTest(ConventionalTest[FisherProcedure]):
    r"""Fisher-type tests of a unit root in every series, against stationarity in some.

    With :math:`p_i` the p-value of entity i's ADF test, Maddala and Wu's ``P`` is
    :math:`-2 \sum \log p_i`, and rejects in the right tail. Choi's are ``Z`` (inverse normal) and
    ``L`` (logit), in the left tail, and ``Pm`` (``P`` standardised), in the right.

    References
    ----------
    Maddala, G. S. and S. Wu (1999). A Comparative Study of Unit Root Tests with Panel Data and a
    New Simple Test. Oxford Bulletin of Economics and Statistics 61, 631-652.

    Choi, I. (2001). Unit Root Tests for Panel Data. Journal of International Money and Finance
    20, 249-272.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> pc.FisherADFTest("log_real_rate", pc.datasets.load_ppp()).fit().table.index.tolist()
    ['P', 'Z', 'L', 'Pm']
    """

    _title = "Fisher-type ADF"

    method: Annotated[
        Literal["adf", "pp"],
        "Each entity's test. \"pp\" is Phillips and Perron's, which has a bandwidth and no lags.",
    ] = "adf"
    kernel: Annotated[option.Kernel, 'For "pp".'] = "bartlett"
    bandwidth: Annotated[option.UsualBandwidth, 'For "pp".'] = "auto"
    convention: Annotated[
        option.Convention,
        "Stata has MacKinnon's p-values of 1994, not of 1996, and a slightly smaller ``L``.",
    ] = "paper"

    def _check_together(self) -> None:
        if self.method == "pp" and self.lags not in ("aic", 0):
            raise SpecificationError(
                f"method='pp' uses no lags, so lags={self.lags!r} contradicts it. Set bandwidth "
                "instead."
            )
        if self.method == "adf" and (self.kernel, self.bandwidth) != ("bartlett", "auto"):
            raise SpecificationError("kernel and bandwidth need method='pp'. Add it, or set lags.")

    @property
    def _pp_kernel(self) -> KernelOptions | None:
        """The kernel and bandwidth of the Phillips-Perron tests, or None for ADF tests."""
        return KernelOptions(self.kernel, self.bandwidth) if self.method == "pp" else None

    def _is_long_enough(self, nobs: Ints, n_regressors: int) -> Bools:
        if self._pp_kernel is None:
            return super()._is_long_enough(nobs, n_regressors)
        return (nobs >= MIN_PERIODS) & (self._pp_kernel.bandwidths(nobs) < nobs - 1)

    def _length_depends_on(self, n_regressors: int) -> str:
        if self._pp_kernel is None:
            return super()._length_depends_on(n_regressors)
        return f"bandwidth={self.bandwidth!r} and trend={self.trend!r}"

    def _make_procedure(self, panel: Panel) -> FisherProcedure:
        return FisherProcedure(options_of(self, ConventionalOptions), panel.arrays, self._pp_kernel)

    def _details(
        self, panel: Panel, procedure: FisherProcedure, outcome: UnitRootOutcome
    ) -> FitDetails:
        details = super()._details(panel, procedure, outcome)
        if self._pp_kernel is None:
            return details
        rows = {"Lags": "0", "Long-run variance": self._pp_kernel.describe(procedure.sample.nobs)}
        title = details.title.replace("ADF", "Phillips-Perron")
        return replace(details, title=title, specification=details.specification | rows)
