"""Harris and Tzavalis's (1999) unit-root test, for a large N and a fixed T."""

from dataclasses import replace
from types import MappingProxyType
from typing import Annotated

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import declared
from panelcoint_sm.base.results.details import FitDetails
from panelcoint_sm.base.screening import MIN_PERIODS
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.inference.procedure import Null
from panelcoint_sm.kernels.regression import least_squares, sum_of_squares
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.resampling.permutations import PermutedDifferences
from panelcoint_sm.unitroot.base import ConventionalTest, UnitRootOutcome, UnitRootProcedure

_MIN_PERIODS = 5


def _moments(trend: str, n: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the mean, variance and weight (N,) for entities whose regressions have n (N,) rows.

    Under the null, in a balanced panel, the pooled rho has this mean, and this variance divided by
    N. The weight is proportional to the expected sum of squares of the detrended lagged level.
    """
    if trend == "n":
        return np.ones(len(n)), 2 / (n * (n - 1)), n * (n - 1)
    if trend == "c":
        variance = 3 * (17 * n**2 - 20 * n + 17) / (5 * (n - 1) * (n + 1) ** 3)
        return 1 - 3 / (n + 1), variance, n**2 - 1
    variance = 15 * (193 * n**2 - 728 * n + 1147) / (112 * (n + 2) ** 3 * (n - 2))
    return 1 - 15 / (2 * (n + 2)), variance, n**2 - 4


class HarrisTzavalisProcedure(UnitRootProcedure):
    """The standardised least-squares estimate of rho in y_it = rho y_i,t-1 + d_t' alpha_i + u_it.

        z = (rho - sum_i w_i mean_i) / sqrt(sum_i w_i^2 variance_i)

    The `_moments` are those for T_i - 1 rows, or T_i in Stata's convention. Their weights w_i are
    scaled to add up to one, and so are 1 / N in a balanced panel.
    """

    tails = MappingProxyType({"z": "left"})

    def run(self, y: Floats) -> UnitRootOutcome:
        terms = self.terms[:, :, 1:]
        lagged = least_squares(terms, y[:, :-1] * self.sample.observed[:, 1:]).residuals
        current = least_squares(terms, y[:, 1:]).residuals
        rho = (lagged * current).sum() / sum_of_squares(lagged).sum()
        n_rows = self.sample.nobs.astype(float) - (0 if self.is_stata else 1)
        mean, variance, weights = _moments(self.options.trend, n_rows)
        weights = weights / weights.sum()
        z = (rho - weights @ mean) / np.sqrt(weights**2 @ variance)
        exact = np.full(len(y), not np.isfinite(z))
        units = np.empty((len(y), 0))
        lags = np.zeros_like(self.sample.nobs)
        return UnitRootOutcome(np.array([rho]), np.array([z]), units, exact, lags, self.no_dates)

    @property
    def is_short(self) -> bool:
        """Whether an entity is too short for the bootstrap to fit a model of its dynamics."""
        return bool(self.sample.nobs.min() < MIN_PERIODS)

    def null(self, outcome: UnitRootOutcome) -> Null:
        if not self.is_short:
            return super().null(outcome)
        has_trend = self.options.trend == "ct"
        return PermutedDifferences(
            self.sample, has_trend=has_trend, time_effects=self.options.time_effects
        )


@declared
class HarrisTzavalisTest(ConventionalTest[HarrisTzavalisProcedure]):
    r"""Harris and Tzavalis's test of a common unit root, for many entities and few periods.

    .. math:: y_{it} = \rho y_{i,t-1} + d_t'\alpha_i + u_{it}

    ``z`` standardises the pooled estimate of :math:`\rho`, which is its ``value``, and rejects in
    the left tail. Five periods are enough.

    References
    ----------
    Harris, R. D. F. and E. Tzavalis (1999). Inference for Unit Roots in Dynamic Panels Where the
    Time Dimension Is Fixed. Journal of Econometrics 91, 201-226.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> data = pc.datasets.load_growth().query("year > 2011")
    >>> pc.HarrisTzavalisTest("diff(log_output)", data, time_effects=True).fit().pvalue < 0.05
    True
    """

    _method = HarrisTzavalisProcedure
    _title = "Harris-Tzavalis"
    _alternative = "the series are stationary"
    _assumes = "independent entities, errors that are independent over time with one variance,"
    _min_periods = _MIN_PERIODS

    lags: Annotated[option.Lags, "This test has none, so only 0 is allowed."] = 0
    max_lags: Annotated[option.MaxLags, "This test has no such rule."] = None
    lag_alpha: Annotated[option.LagAlpha, "This test has no such rule."] = 0.05
    convention: Annotated[
        option.Convention,
        "Stata reads the moments at T, unless it is given ``altt``. They hold at T - 1.",
    ] = "paper"

    def _check_together(self) -> None:
        if self.lags != 0:
            raise SpecificationError(
                f"This test has no lags, so lags={self.lags!r} is not valid. Leave it out, or use "
                "BreitungTest or LevinLinChuTest."
            )

    def _is_long_enough(self, nobs: Ints, n_regressors: int) -> Bools:
        return nobs >= _MIN_PERIODS

    def _length_depends_on(self, n_regressors: int) -> str:
        return "the moments of this test"

    def _details(
        self, panel: Panel, procedure: HarrisTzavalisProcedure, outcome: UnitRootOutcome
    ) -> FitDetails:
        details = super()._details(panel, procedure, outcome)
        if procedure.is_short:
            note = (
                f"With fewer than {MIN_PERIODS} periods in an entity, the draws too take the "
                "changes to be independent, over time and between entities. For shocks that all "
                "entities share, use time_effects=True."
            )
            details = replace(details, notes=[note, *details.notes])
        fault = "With Stata's moments the asymptotic p-value is far too small if T is small."
        return replace(details, asymptotic_faults=(fault,) if procedure.is_stata else ())
