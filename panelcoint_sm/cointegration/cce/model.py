"""The class that users call for the cointegration test with common correlated effects."""

from collections.abc import Hashable
from typing import Any, Literal

import numpy as np
import pandas as pd

from panelcoint_sm import _checks
from panelcoint_sm._text import counted, label, listing
from panelcoint_sm._typing import Bools, Degenerate, Gaps, Ints, Shift
from panelcoint_sm.base.options import SHIFTS, BreakOptions, LagOptions
from panelcoint_sm.base.results import Findings
from panelcoint_sm.base.screening import FEWEST_PERIODS
from panelcoint_sm.base.wording import describe_terms
from panelcoint_sm.cointegration.base import CointegrationTest, check_means, model_number
from panelcoint_sm.cointegration.cce.procedure import CCEOptions, CCEOutcome, CCEProcedure
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.kernels.regression import least_squares
from panelcoint_sm.panel.break_dates import (
    check_known,
    frozen_dates,
    known_periods,
    most_dates,
    observations_before,
)
from panelcoint_sm.panel.data import Panel


class CCECointegrationTest(CointegrationTest[CCEProcedure]):
    r"""A test of no cointegration in which cross-section means stand in for common factors.

    .. math:: y_{it} = d_t'\delta_i + x_{it}'\beta + F_t'\lambda_i + e_{it}

    :math:`\beta` is the pooled CCE slope. ``cadf`` is the mean of the entities' ADF t-ratios for
    :math:`y_{it} - x_{it}'\hat\beta`, each with cross-section means among its regressors, and
    rejects in the left tail. The null hypothesis is that every :math:`e_{it}` has a unit root.
    The factors are not tested, so a rejection means cointegration up to common trends.

    Parameters
    ----------
    formula, data
        As for `PedroniTest`. There must be at least three entities.
    trend : {"c", "ct"}
        A constant for each entity, or a constant and a trend.
    shift : {None, "level", "trend", "regime", "full"}
        What breaks, at dates that all entities share: nothing; or the constants, and with them
        the trends, the slopes, or both.
    n_breaks : int, optional
        How many dates to estimate. One if ``shift`` is set.
    trim : float
        The share of the sample kept clear at its ends and between breaks.
    break_dates : label or list of labels, optional
        Known breaks, each dated by the last period of the old regime.
    lags : int or {"auto", "aic", "bic"}
        Of the entity's changes and of the means' changes, in the test regression.
    max_lags : int, optional
        The most that may be chosen. By default the "auto" number.
    n_factors : int
        How many factors to allow for, from 1 to the number of variables. The first uses the mean
        error, and each further one the mean of the next regressor.
    keep_terms : bool
        Whether the test regression has the deterministic terms, as in the authors' tables of
        critical values. Their 2017 application leaves them out.
    entity, time, gaps, degenerate
        As for `PanelLMCointegration`.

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

    _options: CCEOptions

    def __init__(
        self,
        formula: str,
        data: Any,
        *,
        trend: Literal["c", "ct"] = "c",
        shift: Shift | None = None,
        n_breaks: int | None = None,
        trim: float = 0.15,
        break_dates: Any = None,
        lags: int | Literal["auto", "aic", "bic"] = 1,
        max_lags: int | None = None,
        n_factors: int = 1,
        keep_terms: bool = True,
        entity: Hashable = None,
        time: Hashable = None,
        gaps: Gaps = "raise",
        degenerate: Degenerate = "raise",
    ) -> None:
        _checks.choice("shift", shift, (None, *SHIFTS))
        model_number(trend, shift or "level")
        self._break_dates = frozen_dates(break_dates)
        n_known = most_dates(self._break_dates)
        self._options = CCEOptions(
            trend=trend,
            breaks=BreakOptions(shift, n_breaks, trim, shift is not None and not n_known, n_known),
            lags=LagOptions(_checks.count("lags", lags, ("auto", "aic", "bic")), max_lags, 0.05),
            n_factors=_checks.count("n_factors", n_factors, minimum=1),
            keep_terms=_checks.flag("keep_terms", keep_terms),
        )
        super().__init__(formula, data, entity, time, False, gaps, degenerate)

    def _fits(self, nobs: Ints, n_regressors: int) -> Bools:
        options, breaks = self._options, self._options.breaks
        lags, n_breaks = options.lags.choice(nobs).order, breaks.n_estimated or breaks.n_known
        terms = len(options.trend) + n_breaks * (1 + breaks.in_trend)
        in_levels = terms + 1 + n_regressors * (1 + n_breaks * breaks.in_slopes)  # With means.
        n_means = min(options.n_factors, n_regressors + 1)
        in_test = terms + n_breaks + 1 + lags + n_means * (2 + lags)
        fits = (nobs >= max(FEWEST_PERIODS, in_levels + 4)) & (nobs - 1 - lags - in_test >= 3)
        if breaks.n_estimated:
            fits &= options.window(nobs, n_regressors).slack(n_breaks) >= 0
        return fits

    def _demands(self, n_regressors: int) -> str:
        options = self._options
        return (
            f"{options.lags.demand()}, n_factors={options.n_factors}, "
            f"shift={options.breaks.shift!r} and {counted(n_regressors, 'regressor')}"
        )

    def _bind(self, panel: Panel) -> CCEProcedure:
        options, k = self._options, len(panel.exog_names)
        check_means(panel, "CCECointegrationTest", "Use PedroniTest.")
        if options.n_factors > k + 1:
            raise SpecificationError(
                f"n_factors={options.n_factors}, but the means of {k + 1} variables can stand in "
                f"for at most {k + 1} factors. Reduce it, or use BanerjeeCarrionTest."
            )
        known = known_periods(self._break_dates, panel)
        if (differs := (known != known[0]).any(axis=1)).any():
            one, other = map(label, panel.entities[[0, differs.argmax()]])
            raise SpecificationError(
                f"break_dates differ between entities {one} and {other}, but this test's breaks "
                "are common to all. Give one list of dates, or use BanerjeeCarrionTest."
            )
        check_known(known, panel.arrays, options.shortest_regime(k), panel)
        return CCEProcedure(options, panel.arrays, observations_before(known, panel.arrays))

    def _findings(self, panel: Panel, procedure: CCEProcedure, outcome: CCEOutcome) -> Findings:
        options, k = self._options, len(panel.exog_names)
        terms = describe_terms(options.trend, False)
        if not options.keep_terms:
            terms += ", not in the test regression"
        notes = options.lags.notes()
        if not (identified := outcome.slopes.identified[:k]).all():
            common = np.array(panel.exog_names, dtype=object)[~identified]
            notes.append(
                f"Common to all entities: {listing(common)}. Its slope cannot be told from the "
                "factors' and is NaN in params. It counts as a factor, so consider n_factors=2."
            )
        caution = "The asymptotic p-value is simulated for random walks without short-run dynamics"
        if options.breaks.n_estimated:
            caution += ", and takes the estimated dates as known"
        return Findings(
            title="Banerjee-Carrion-i-Silvestre CCE cointegration test",
            null_hypothesis="No cointegration in any entity: all idiosyncratic errors have a unit "
            "root.",
            alternative_hypothesis="Some entities are cointegrated up to the common factors, with "
            "the same slopes.",
            null="no cointegration",
            alternative="at least some entities are cointegrated up to common factors, which this "
            "test does not examine",
            specification={
                "Deterministic": terms,
                "Breaks": options.breaks.describe(outcome.dates),
                "Common factors": f"{options.n_factors}, by cross-section means",
                "Lags": options.lags.describe(procedure.lags, outcome.test_regression.lags),
            },
            notes=notes,
            asymptotic_caution=f"{caution}. Prefer inference='bootstrap'.",
            lags=outcome.test_regression.lags,
            dates=outcome.dates,
            params=_params(panel, procedure, outcome),
            residuals=outcome.errors,
        )


def _params(panel: Panel, procedure: CCEProcedure, outcome: CCEOutcome) -> pd.DataFrame:
    """Each entity's deterministic terms, then the pooled slopes."""
    options, sample, dates = procedure.options, procedure.sample, outcome.dates
    breaks = [f"break_{number + 1}" for number in range(dates.shape[1])]
    terms = ["const", "trend"][: len(options.trend)] + breaks
    if options.breaks.in_trend:
        terms += [f"{name}:trend" for name in breaks]
    slopes = list(panel.exog_names)
    if options.breaks.in_slopes:
        slopes += [f"{name}:{regressor}" for name in breaks for regressor in panel.exog_names]
    relation = outcome.slopes.coefficients @ procedure.by_regime(sample.x, dates)
    own = least_squares(procedure.terms(dates), sample.y - relation).coefficients
    shared = np.where(outcome.slopes.identified, outcome.slopes.coefficients, np.nan)
    return pd.DataFrame(np.hstack([own, np.tile(shared, (len(own), 1))]), columns=terms + slopes)
