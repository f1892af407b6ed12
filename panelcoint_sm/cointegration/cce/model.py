"""The class that users call for the cointegration test with common correlated effects."""

import numpy as np
import pandas as pd

from panelcoint_sm._text import counted, label, listing
from panelcoint_sm._typing import Bools, Ints
from panelcoint_sm.base.options.declaration import declared, options_of
from panelcoint_sm.base.results.details import FitDetails, Hypotheses
from panelcoint_sm.base.screening import MIN_PERIODS
from panelcoint_sm.base.summary.notes import unsupported_notes
from panelcoint_sm.base.summary.specification import describe_terms
from panelcoint_sm.cointegration.base import CointegrationTest, check_means
from panelcoint_sm.cointegration.cce.options import CCEOptions
from panelcoint_sm.cointegration.cce.procedure import CCEOutcome, CCEProcedure
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.kernels.regression import least_squares
from panelcoint_sm.panel.arrays import TERMS
from panelcoint_sm.panel.break_dates import check_known, known_periods, observations_before
from panelcoint_sm.panel.data import Panel

_HYPOTHESES = Hypotheses(
    null_hypothesis="No cointegration in any entity: all idiosyncratic errors have a unit root.",
    alternative_hypothesis="Some entities are cointegrated up to the common factors, with the same "
    "slopes.",
    null="no cointegration",
    alternative="at least some entities are cointegrated up to common factors, which this test "
    "does not examine",
)


@declared
class CCECointegrationTest(CCEOptions, CointegrationTest[CCEProcedure, CCEOutcome]):
    r"""A test of no cointegration in which cross-section means stand in for common factors.

    .. math:: y_{it} = d_t'\delta_i + x_{it}'\beta + F_t'\lambda_i + e_{it}

    :math:`\beta` is the pooled CCE slope. ``cadf`` is the mean of the entities' ADF t-ratios for
    :math:`y_{it} - x_{it}'\hat\beta`, each with cross-section means among its regressors, and
    rejects in the left tail. The null hypothesis is that every :math:`e_{it}` has a unit root.
    The factors are not tested, so a rejection means cointegration up to common trends. There must
    be at least three entities.

    References
    ----------
    Banerjee, A. and J. L. Carrion-i-Silvestre (2017). Testing for Panel Cointegration Using
    Common Correlated Effects Estimators. Journal of Time Series Analysis 38, 610-636.

    Banerjee, A. and J. L. Carrion-i-Silvestre (2025). Panel Data Cointegration Testing with
    Structural Instabilities. Journal of Business and Economic Statistics 43, 122-133.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> data = pc.datasets.load_ppp()
    >>> result = pc.CCECointegrationTest("log_exchange_rate ~ log_relative_price", data).fit()
    >>> result.table.index.tolist()
    ['cadf']
    """

    def _is_long_enough(self, nobs: Ints, n_regressors: int) -> Bools:
        breaks = self.breaks
        lags = self.lag_options.choice(nobs).order
        n_breaks = breaks.n_estimated or breaks.n_known
        n_terms = len(TERMS[self.trend]) + n_breaks * breaks.n_switching(0)
        n_regimes = 1 + n_breaks if breaks.in_slopes else 1
        # The numbers of deterministic terms and means in levels, and of test regressors.
        in_levels = n_terms + 1 + n_regressors * n_regimes
        n_means = min(self.n_factors, n_regressors + 1)
        in_test = n_terms + n_breaks + 1 + lags + n_means * (2 + lags)
        fits = (nobs >= max(MIN_PERIODS, in_levels + 4)) & (nobs - 1 - lags - in_test >= 3)
        if breaks.n_estimated:
            fits &= self.window(nobs, n_regressors).slack(n_breaks) >= 0
        return fits

    def _length_depends_on(self, n_regressors: int) -> str:
        return (
            f"{self.lag_options.demand()}, n_factors={self.n_factors}, "
            f"shift={self.breaks.shift!r} and {counted(n_regressors, 'regressor')}"
        )

    def _make_procedure(self, panel: Panel) -> CCEProcedure:
        k = len(panel.exog_names)
        check_means(panel, "CCECointegrationTest", "Use PedroniTest.")
        if self.n_factors > k + 1:
            raise SpecificationError(
                f"n_factors={self.n_factors}, but the means of {k + 1} variables can stand in "
                f"for at most {k + 1} factors. Reduce it, or use BanerjeeCarrionTest."
            )
        known = known_periods(self.breaks.known, panel)
        if (differs := (known != known[0]).any(axis=1)).any():
            one, other = map(label, panel.entities[[0, differs.argmax()]])
            raise SpecificationError(
                f"break_dates differ between entities {one} and {other}, but this test's breaks "
                "are common to all. Give one list of dates, or use BanerjeeCarrionTest."
            )
        check_known(known, panel.arrays, self.shortest_regime(k), panel)
        dates = observations_before(known, panel.arrays)
        return CCEProcedure(options_of(self, CCEOptions), panel.arrays, dates)

    def _details(self, panel: Panel, procedure: CCEProcedure, outcome: CCEOutcome) -> FitDetails:
        terms = describe_terms(self.trend, time_effects=False)
        if not self.keep_terms:
            terms += ", not in the test regression"
        notes = unsupported_notes(outcome.dates, procedure.supported_dates(procedure.sample.y))
        notes += self.lag_options.notes()
        if not (identified := outcome.slopes.identified[: len(panel.exog_names)]).all():
            common = np.array(panel.exog_names, dtype=object)[~identified]
            notes.append(
                f"Common to all entities: {listing(common)}. Its slope cannot be told from the "
                "factors' and is NaN in params. It counts as a factor, so consider n_factors=2."
            )
        caution = "The asymptotic p-value is simulated for random walks without short-run dynamics"
        if self.breaks.n_estimated:
            caution += ", and takes the estimated dates as known"
        return FitDetails(
            title="Banerjee-Carrion-i-Silvestre CCE cointegration test",
            hypotheses=_HYPOTHESES,
            specification={
                "Deterministic": terms,
                "Breaks": self.breaks.describe(outcome.dates),
                "Common factors": f"{self.n_factors}, by cross-section means",
                "Lags": self.lag_options.describe(procedure.lags, outcome.test_regression.lags),
            },
            notes=notes,
            asymptotic_caution=f"{caution}. Prefer inference='bootstrap'.",
            lags=outcome.test_regression.lags,
            dates=outcome.dates,
            params=_params(panel, procedure, outcome),
            residuals=outcome.errors,
        )


def _params(panel: Panel, procedure: CCEProcedure, outcome: CCEOutcome) -> pd.DataFrame:
    """Return each entity's coefficients on its deterministic terms, then the pooled slopes."""
    options = procedure.options
    sample = procedure.sample
    dates = outcome.dates
    breaks = [f"break_{number + 1}" for number in range(dates.shape[1])]
    terms = [*TERMS[options.trend], *breaks]
    if options.breaks.in_trend:
        terms += [f"{name}:trend" for name in breaks]
    slopes = list(panel.exog_names)
    if options.breaks.in_slopes:
        slopes += [f"{name}:{regressor}" for name in breaks for regressor in panel.exog_names]
    fitted = outcome.slopes.coefficients @ procedure.by_regime(sample.x, dates)
    of_terms = least_squares(procedure.terms(dates), sample.y - fitted).coefficients
    pooled = np.where(outcome.slopes.identified, outcome.slopes.coefficients, np.nan)
    coefficients = np.hstack([of_terms, np.tile(pooled, (len(of_terms), 1))])
    return pd.DataFrame(coefficients, columns=terms + slopes)
