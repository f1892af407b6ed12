"""Westerlund's (2008) Durbin-Hausman tests, on errors from which common factors are removed."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Annotated

import numpy as np
import pandas as pd

from panelcoint_sm._text import counted
from panelcoint_sm._typing import Bools, Floats, Ints, Tail
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import Options, declared, options_of
from panelcoint_sm.base.options.factors import FactorOptions
from panelcoint_sm.base.options.lags import KernelOptions
from panelcoint_sm.base.results.details import FitDetails
from panelcoint_sm.base.screening import FEWEST_PERIODS, fitted_exactly
from panelcoint_sm.base.summary.notes import time_effects_notes
from panelcoint_sm.base.summary.specification import describe_terms
from panelcoint_sm.cointegration.base import CointegrationTest, delay_notes, hypotheses
from panelcoint_sm.inference.distributions import NORMAL, Distribution, inverse_gaussian_cdf
from panelcoint_sm.inference.procedure import Outcome, Procedure
from panelcoint_sm.kernels.factors import Factors, extract_factors
from panelcoint_sm.kernels.filters import integrate
from panelcoint_sm.kernels.long_run_variance import long_run_variance
from panelcoint_sm.kernels.regression import LeastSquares, least_squares, sum_of_squares
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.resampling.unit_root import UnitRootDGP

# The paper's moments: of an entity's statistic, and of the integral of a squared Brownian motion.
_MEAN, _VARIANCE = 5.5464, 36.7673
_INTEGRAL_MEAN, _INTEGRAL_VARIANCE = 0.5005, 0.3348


@declared
class DurbinHausmanOptions(Options):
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
    differenced: LeastSquares
    factors: Factors


class DurbinHausmanProcedure(Procedure[DurbinHausmanOutcome]):
    tails: Mapping[str, Tail] = MappingProxyType({"group": "right", "panel": "right"})

    def __init__(self, options: DurbinHausmanOptions, arrays: PanelArrays) -> None:
        self.options = options
        sample = self.sample = arrays.without_time_effects() if options.time_effects else arrays
        self.steps = sample.difference(sample.x)
        self.factors = options.factor_options.choice(sample.nobs, time_effects=options.time_effects)
        self.weights = options.kernel_options.weights(sample.nobs)

    def run(self, y: Floats) -> DurbinHausmanOutcome:
        sample = self.sample
        calendar = sample.difference_calendar
        changes = sample.difference(y)
        fit = least_squares(self.steps, changes)
        factors = extract_factors(calendar.spread(fit.residuals), calendar.observed, self.factors)
        own = calendar.gather(factors.residuals)
        errors = own.cumsum(axis=1)
        inside = sample.observed[:, 2:]
        lagged, current = errors[:, :-1] * inside, errors[:, 1:] * inside
        n = len(y)
        with np.errstate(divide="ignore", invalid="ignore"):
            each = self._statistics(lagged, current, is_pooled=False)
            values = np.array(
                [each.mean(), self._statistics(lagged, current, is_pooled=True)[0] / n]
            )
        means = np.array([_MEAN, 1 / _INTEGRAL_MEAN])
        variances = np.array([_VARIANCE, _INTEGRAL_VARIANCE / _INTEGRAL_MEAN**4])
        statistics = np.sqrt(n / variances) * (values - means)
        exact = fitted_exactly(changes, fit.residuals, own, own) | ~np.isfinite(each)
        return DurbinHausmanOutcome(values, statistics, each[:, None], exact, fit, factors)

    def _statistics(self, lagged: Floats, current: Floats, is_pooled: bool) -> Floats:
        r""":math:`(\omega^2 / \sigma^4) (\rho_{iv} - \rho)^2 \sum e_{t-1}^2`."""

        def total(values: Floats) -> Floats:
            return values.sum(keepdims=True) if is_pooled else values

        n = self.sample.nobs - 2
        squares, products = total(sum_of_squares(lagged)), total((lagged * current).sum(axis=1))
        root = products / squares
        by_instrument = total(sum_of_squares(current)) / products
        shocks = current - root[:, None] * lagged
        count = len(n) if is_pooled else 1
        variance = total(sum_of_squares(shocks) / n) / count
        long_run = total(long_run_variance(shocks, np.zeros_like(n), n, self.weights)) / count
        return long_run / variance**2 * (by_instrument - root) ** 2 * squares

    def null(self, outcome: DurbinHausmanOutcome) -> UnitRootDGP:
        n_removed = len(outcome.factors.factors)
        return UnitRootDGP(
            self.sample,
            self.steps,
            time_effects=self.options.time_effects,
            n_removed=n_removed,
            uses_levels_of_x=False,
        )

    def distributions(self, outcome: DurbinHausmanOutcome) -> list[Distribution]:
        return [NORMAL, NORMAL]

    def unit_probabilities(self, outcome: DurbinHausmanOutcome) -> Floats:
        return inverse_gaussian_cdf(outcome.units, _MEAN, _VARIANCE)


@declared
class DurbinHausmanTest(
    DurbinHausmanOptions, CointegrationTest[DurbinHausmanProcedure, DurbinHausmanOutcome]
):
    r"""Westerlund's Durbin-Hausman tests of no cointegration, with common factors in the errors.

    .. math:: y_{it} = \alpha_i + x_{it}'\beta_i + \lambda_i' F_t + e_{it}

    Two estimates of the root of :math:`e_{it}` agree only if it is 1. ``group`` standardises the
    mean of the entities' squared differences, and ``panel`` pools the estimates first. Both reject
    in the **right** tail.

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
        has_room = self.kernel_options.bandwidths(nobs) < nobs - 2
        return has_room & (nobs >= max(FEWEST_PERIODS, n_regressors + 6))

    def _length_depends_on(self, n_regressors: int) -> str:
        return f"bandwidth={self.bandwidth!r} and {counted(n_regressors, 'regressor')}"

    def _make_procedure(self, panel: Panel) -> DurbinHausmanProcedure:
        return DurbinHausmanProcedure(options_of(self, DurbinHausmanOptions), panel.arrays)

    def _details(
        self, panel: Panel, procedure: DurbinHausmanProcedure, outcome: DurbinHausmanOutcome
    ) -> FitDetails:
        sample = procedure.sample
        slopes = outcome.differenced.coefficients
        constants = sample.y[:, 0] - (slopes * sample.x[:, :, 0]).sum(axis=1)
        notes = delay_notes(panel, sample, procedure.steps)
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
            lags=np.zeros_like(sample.nobs),
            factors=outcome.factors,
            params=pd.DataFrame(
                np.column_stack([constants, slopes]), columns=["const", *panel.exog_names]
            ),
            residuals=integrate(outcome.differenced.residuals, sample.observed),
        )
