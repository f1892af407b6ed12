"""The class that users call for the LM test."""

from collections.abc import Hashable
from typing import Any, Literal

from panelcoint_sm import _checks
from panelcoint_sm._typing import (
    Degenerate,
    FactorRule,
    Gaps,
    Kernel,
    LagRule,
    LeadsLags,
)
from panelcoint_sm.base.options import (
    BreakOptions,
    FactorOptions,
    KernelOptions,
    LagOptions,
    check_leads_lags,
)
from panelcoint_sm.base.results import Findings
from panelcoint_sm.cointegration.differenced.model import DifferencedTest
from panelcoint_sm.cointegration.differenced.procedure import DifferencedOutcome
from panelcoint_sm.cointegration.lm.findings import describe
from panelcoint_sm.cointegration.lm.procedure import LMOptions, LMProcedure
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.panel.break_dates import frozen_dates, most_dates
from panelcoint_sm.panel.data import Panel


class PanelLMCointegration(DifferencedTest[LMProcedure]):
    r"""Westerlund and Edgerton's LM test of no cointegration, with breaks and common factors.

    The model of entity i, with :math:`D_{it} = 1` after its break, is

    .. math::

        y_{it} = \alpha_i + \eta_i t + \delta_i D_{it} + x_{it}'\beta_i
                 + D_{it} x_{it}'\gamma_i + \lambda_i' F_t + v_{it}.

    The null hypothesis is that :math:`v_{it}` has a unit root for every entity, and the
    alternative that it is stationary for some. The statistics are ``tau``, the mean t-ratio,
    and ``phi``, the mean normalised coefficient. Both reject in the left tail.

    Parameters
    ----------
    formula : str
        Such as ``"y ~ x1 + np.log(x2)"``. ``diff(x)`` and ``lag(x, k)`` work within entities.
    data : DataFrame or linearmodels PanelData
        On an (entity, time) MultiIndex, or with ``entity`` and ``time`` naming its columns.
    trend : {"ct", "c"}
        A constant and a trend for each entity, or a constant alone.
    shift : {None, "level", "regime"}
        What breaks: nothing, the constant, or the constant and the slopes.
    n_breaks : int, optional
        How many breaks to estimate for each entity. One if ``shift`` is set.
    trim : float
        The share of an entity's sample kept clear at its ends and between breaks.
    break_dates : label, list of labels, or mapping from entity to either, optional
        Known breaks, each dated by the last period of the old regime.
    common_break : bool
        Whether the estimated dates are the same for all entities.
    break_criterion : {"differenced", "test_regression"}
        The regression whose sum of squared residuals the dates minimise: the one in first
        differences (2006), or the test regression (2005), which is far slower.
    lags : int or {"auto", "t-stat", "aic", "bic"}
        The lags in the test regression. "auto" is int(4 (T/100)^(2/9)); the others choose
        for each entity.
    max_lags : int, optional
        The most that may be chosen. By default the "auto" number.
    lag_alpha : float
        The two-sided level of the "t-stat" rule.
    n_factors : int or {"ic1", "ic2", "ic3"}
        The number of common factors, or Bai and Ng's criterion for it. 0 is the 2005 test.
    max_factors : int, optional
        The most that may be chosen. By default min(5, N // 3).
    standardize : bool
        Whether to scale each entity's residuals to unit variance before finding factors.
    kernel : {"bartlett", "parzen", "qs"}
    bandwidth : int or "auto"
        For the long-run variance.
    leads_lags : int, (leads, lags) or "bic", optional
        Leads and lags of the differenced regressors, for endogeneity. 0 adds nothing, and
        (0, 0) the current difference alone.
    instrument_lags : int
        Estimate the slopes with this many lags of the differenced regressors as instruments.
    correction : {"parametric", "semiparametric"}
        For serial correlation: lags in the test regression, or a long-run variance instead.
    variance : {"individual", "pooled"}
        The error variance in tau: each entity's own, or one for all.
    all_statistics : bool
        Whether to add two statistics of the 2005 paper: ``phi_plain``, without the long-run
        factor, and ``lm``, the mean term of Proposition A.1, which rejects in the right tail.
    time_effects : bool
        Whether to subtract each period's cross-section mean first.
    entity, time : column names, optional
    gaps : {"raise", "drop_entity", "longest_run", "ignore"}
        What to do about holes inside an entity's span.
    degenerate : {"raise", "drop"}
        What to do about constant, collinear or too short entities.

    References
    ----------
    Westerlund, J. and D. Edgerton (2005). Panel Cointegration Tests with Deterministic Trends
    and Structural Breaks. Working Paper 2005:42, Lund University.

    Westerlund, J. and D. Edgerton (2006). Simple Tests for Cointegration in Dependent Panels
    with Structural Breaks. Working paper, Lund University.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> data = pc.datasets.load_ppp()
    >>> formula = "log_exchange_rate ~ log_relative_price"
    >>> result = pc.PanelLMCointegration(formula, data, shift="regime").fit()
    >>> result.break_dates.shape
    (20, 1)
    """

    _method = LMProcedure

    def __init__(
        self,
        formula: str,
        data: Any,
        *,
        trend: Literal["c", "ct"] = "ct",
        shift: Literal["level", "regime"] | None = None,
        n_breaks: int | None = None,
        trim: float = 0.1,
        break_dates: Any = None,
        common_break: bool = False,
        break_criterion: Literal["differenced", "test_regression"] = "differenced",
        lags: int | LagRule = "auto",
        max_lags: int | None = None,
        lag_alpha: float = 0.05,
        n_factors: int | FactorRule = "ic1",
        max_factors: int | None = None,
        standardize: bool = False,
        kernel: Kernel = "bartlett",
        bandwidth: int | Literal["auto"] = "auto",
        leads_lags: LeadsLags = None,
        instrument_lags: int = 0,
        correction: Literal["parametric", "semiparametric"] = "parametric",
        variance: Literal["individual", "pooled"] = "individual",
        all_statistics: bool = False,
        time_effects: bool = False,
        entity: Hashable = None,
        time: Hashable = None,
        gaps: Gaps = "raise",
        degenerate: Degenerate = "raise",
    ) -> None:
        _checks.choice("shift", shift, (None, "level", "regime"))
        _checks.choice("correction", correction, ("parametric", "semiparametric"))
        lag_options = LagOptions(lags, max_lags, lag_alpha)
        if correction == "semiparametric":
            if lags not in ("auto", 0):
                raise SpecificationError(
                    f"correction='semiparametric' uses no lags, so lags={lags!r} contradicts it. "
                    "Set bandwidth instead."
                )
            lag_options.lags = 0
        self._break_dates = frozen_dates(break_dates)
        self._options = LMOptions(
            trend=_checks.choice("trend", trend, ("c", "ct")),
            breaks=BreakOptions(shift, n_breaks, trim, common_break, most_dates(self._break_dates)),
            break_criterion=_checks.choice(
                "break_criterion", break_criterion, ("differenced", "test_regression")
            ),
            lags=lag_options,
            kernel=KernelOptions(kernel, bandwidth),
            factors=FactorOptions(n_factors, max_factors, standardize, usual_maximum=5),
            leads_lags=check_leads_lags(leads_lags),
            instrument_lags=_checks.count("instrument_lags", instrument_lags, (None,)) or 0,
            correction=correction,
            variance=_checks.choice("variance", variance, ("individual", "pooled")),
            all_statistics=_checks.flag("all_statistics", all_statistics),
            time_effects=_checks.flag("time_effects", time_effects),
        )
        if self._options.leads_lags and instrument_lags:
            raise SpecificationError(
                "leads_lags and instrument_lags are both remedies for endogeneity. Use one."
            )
        super().__init__(formula, data, entity, time, time_effects, gaps, degenerate)

    def _findings(
        self, panel: Panel, procedure: LMProcedure, outcome: DifferencedOutcome
    ) -> Findings:
        return describe(panel, procedure, outcome)
