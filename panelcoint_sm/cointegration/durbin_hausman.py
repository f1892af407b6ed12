"""Westerlund's (2008) Durbin-Hausman tests, on errors from which common factors are removed."""

from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Annotated

import numpy as np
import pandas as pd

from panelcoint_sm._text import counted
from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import Options, declared, options_of
from panelcoint_sm.base.options.factors import FactorOptions
from panelcoint_sm.base.options.lags import KernelOptions
from panelcoint_sm.base.results.details import FitDetails
from panelcoint_sm.base.screening import fitted_exactly
from panelcoint_sm.base.summary.notes import time_effects_notes
from panelcoint_sm.base.summary.specification import describe_terms
from panelcoint_sm.cointegration.base import CointegrationTest, delay_notes, hypotheses
from panelcoint_sm.inference.distributions import inverse_gaussian_cdf
from panelcoint_sm.inference.procedure import Outcome, Procedure
from panelcoint_sm.kernels.factors import Factors, extract_factors
from panelcoint_sm.kernels.filters import integrate
from panelcoint_sm.kernels.long_run_variance import long_run_variance
from panelcoint_sm.kernels.regression import LeastSquares, least_squares, sum_of_squares
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.resampling.unit_root import UnitRootDGP

# The paper's moments: of an entity's DH, for ``group``, and of the integral of a squared Brownian
# motion. ``panel`` tends to the inverse of the latter's mean. The delta method gives its variance.
_MEAN, _VARIANCE = 5.5464, 36.7673
_INTEGRAL_MEAN, _INTEGRAL_VARIANCE = 0.5005, 0.3348


@declared
class DurbinHausmanOptions(Options):
    """The options of `DurbinHausmanTest`."""

    n_factors: option.NFactors = "ic1"
    max_factors: Annotated[option.MaxFactors, "By default min(5, N // 3)."] = None
    standardize: option.Standardize = False
    kernel: option.Kernel = "bartlett"
    bandwidth: option.UsualBandwidth = "auto"
    time_effects: option.TimeEffects = False

    @cached_property
    def factor_options(self) -> FactorOptions:
        return FactorOptions(
            self.n_factors, self.max_factors, standardize=self.standardize, usual_maximum=5
        )

    @cached_property
    def kernel_options(self) -> KernelOptions:
        return KernelOptions(self.kernel, self.bandwidth)


@dataclass(frozen=True)
class DurbinHausmanOutcome(Outcome):
    """The statistics, the regression of dy on dx, and the factor model of its residuals."""

    differenced: LeastSquares
    factors: Factors


class DurbinHausmanProcedure(Procedure[DurbinHausmanOutcome]):
    """The Durbin-Hausman statistics, which compare two estimates of an autoregressive root.

    Each entity's dy is regressed on its dx, without a constant. The residuals lose their principal
    components, and are cumulated to the idiosyncratic errors e_t. Then::

        rho_ols = sum_t e_t e_{t-1} / sum_t e_{t-1}^2
        rho_iv = sum_t e_t^2 / sum_t e_t e_{t-1}
        DH = (omega^2 / sigma^4) (rho_iv - rho_ols)^2 sum_t e_{t-1}^2

    The sums run over t = 3..T. sigma^2 and omega^2 are the mean square and the long-run variance of
    e_t - rho_ols e_{t-1}, both with the divisor T - 2. ``group`` is the mean of the entities' DH.
    ``panel`` is DH / N, with the sums taken over all entities, so that there is one rho_ols, and
    with sigma^2 and omega^2 averaged. With m and v its limiting mean and variance under the null,
    each is standardised as sqrt(N / v) (value - m).
    """

    tails = MappingProxyType({"group": "right", "panel": "right"})

    def __init__(self, options: DurbinHausmanOptions, arrays: PanelArrays) -> None:
        self.options = options
        sample = self.sample = arrays.without_time_effects() if options.time_effects else arrays
        self.dx = sample.difference(sample.x)
        self.factors = options.factor_options.choice(sample.nobs, time_effects=options.time_effects)
        self.weights = options.kernel_options.weights(sample.nobs)

    def run(self, y: Floats) -> DurbinHausmanOutcome:
        sample = self.sample
        calendar = sample.difference_calendar
        dy = sample.difference(y)
        fit = least_squares(self.dx, dy)
        factors = extract_factors(calendar.spread(fit.residuals), calendar.observed, self.factors)
        de = calendar.gather(factors.residuals)  # The differences of the idiosyncratic errors.
        errors = de.cumsum(axis=1)
        observed = sample.observed[:, 2:]
        lagged, current = errors[:, :-1] * observed, errors[:, 1:] * observed
        n = len(y)
        with np.errstate(divide="ignore", invalid="ignore"):
            units = self._durbin_hausman(lagged, current, pool=False)
            panel = self._durbin_hausman(lagged, current, pool=True)[0] / n
            values = np.array([units.mean(), panel])
        means = np.array([_MEAN, 1 / _INTEGRAL_MEAN])
        variances = np.array([_VARIANCE, _INTEGRAL_VARIANCE / _INTEGRAL_MEAN**4])
        statistics = np.sqrt(n / variances) * (values - means)
        exact = ~np.isfinite(units) | fitted_exactly(dy, fit.residuals, de, de)
        return DurbinHausmanOutcome(values, statistics, units[:, None], exact, fit, factors)

    def _durbin_hausman(self, lagged: Floats, current: Floats, *, pool: bool) -> Floats:
        """Return each entity's DH (N,), or with ``pool`` the panel's (1,), from e_{t-1} and e_t."""

        def total(values: Floats) -> Floats:
            return values.sum(keepdims=True) if pool else values

        nobs = self.sample.nobs - 2
        lagged_squares = total(sum_of_squares(lagged))
        products = total((lagged * current).sum(axis=1))
        rho_ols = products / lagged_squares
        rho_iv = total(sum_of_squares(current)) / products
        shocks = current - rho_ols[:, None] * lagged
        count = len(nobs) if pool else 1
        sigma2 = total(sum_of_squares(shocks) / nobs) / count
        omega2 = total(long_run_variance(shocks, np.zeros_like(nobs), nobs, self.weights)) / count
        return omega2 / sigma2**2 * (rho_iv - rho_ols) ** 2 * lagged_squares

    def null(self, outcome: DurbinHausmanOutcome) -> UnitRootDGP:
        return UnitRootDGP(
            self.sample,
            self.dx,
            time_effects=self.options.time_effects,
            n_removed=len(outcome.factors.factors),
            uses_levels_of_x=False,
        )

    def unit_probabilities(self, outcome: DurbinHausmanOutcome) -> Floats:
        """No quantiles are published, so this is an inverse Gaussian with the limit's moments."""
        return inverse_gaussian_cdf(outcome.units, _MEAN, _VARIANCE)


@declared
class DurbinHausmanTest(
    DurbinHausmanOptions, CointegrationTest[DurbinHausmanProcedure, DurbinHausmanOutcome]
):
    r"""Westerlund's Durbin-Hausman tests of no cointegration, with common factors in the errors.

    .. math:: y_{it} = \alpha_i + x_{it}'\beta_i + \lambda_i' F_t + e_{it}

    Two estimates of the root of :math:`e_{it}` agree only if it is 1. ``group`` standardises the
    mean of the scaled squared distance between them, and ``panel`` pools the estimates first. Both
    reject in the **right** tail.

    References
    ----------
    Westerlund, J. (2008). Panel Cointegration Tests of the Fisher Effect. Journal of Applied
    Econometrics 23, 193-233.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> formula = "log_exchange_rate ~ log_relative_price"
    >>> pc.DurbinHausmanTest(formula, pc.datasets.load_ppp()).fit().table["tail"].tolist()
    ['right', 'right']
    """

    def _is_long_enough(self, nobs: Ints, n_regressors: int) -> Bools:
        fits_bandwidth = self.kernel_options.bandwidths(nobs) < nobs - 2
        return fits_bandwidth & super()._is_long_enough(nobs, n_regressors)

    def _length_depends_on(self, n_regressors: int) -> str:
        return f"bandwidth={self.bandwidth!r} and {counted(n_regressors, 'regressor')}"

    def _make_procedure(self, panel: Panel) -> DurbinHausmanProcedure:
        return DurbinHausmanProcedure(options_of(self, DurbinHausmanOptions), panel.arrays)

    def _details(
        self, panel: Panel, procedure: DurbinHausmanProcedure, outcome: DurbinHausmanOutcome
    ) -> FitDetails:
        sample = procedure.sample
        slopes = outcome.differenced.coefficients
        # The constant makes the first residual zero. The residuals include the common factors.
        constants = sample.y[:, 0] - (slopes * sample.x[:, :, 0]).sum(axis=1)
        notes = delay_notes(panel, sample, procedure.dx)
        notes += self.factor_options.notes(procedure.factors, outcome.factors, sample)
        qualifier = ""
        if len(outcome.factors.factors):
            qualifier = ", apart from the common factors, which it assumes to be stationary"
        return FitDetails(
            title="Westerlund Durbin-Hausman tests of cointegration",
            hypotheses=hypotheses(panel, qualifier),
            specification={
                "Deterministic": describe_terms("c", time_effects=self.time_effects),
                "Common factors": self.factor_options.describe(procedure.factors, outcome.factors),
                "Long-run variance": self.kernel_options.describe(sample.nobs),
            },
            notes=[*notes, *time_effects_notes(panel, time_effects=self.time_effects)],
            asymptotic_caution="These asymptotic p-values need a very long panel, and otherwise "
            "reject too often. Prefer inference='bootstrap'.",
            factors=outcome.factors,
            params=pd.DataFrame(
                np.column_stack([constants, slopes]), columns=["const", *panel.exog_names]
            ),
            residuals=integrate(outcome.differenced.residuals, sample.observed),
        )
