"""The class that users call for Banerjee and Carrion-i-Silvestre's test with factors."""

from collections.abc import Hashable
from typing import Any, Literal

from panelcoint_sm import _checks
from panelcoint_sm._text import counted, label
from panelcoint_sm._typing import Degenerate, FactorRule, Gaps, LagRule, LeadsLags, Shift
from panelcoint_sm.base.options import (
    SHIFTS,
    BreakOptions,
    FactorOptions,
    LagOptions,
    check_leads_lags,
)
from panelcoint_sm.base.results import Findings
from panelcoint_sm.cointegration.banerjee_carrion.factors import (
    break_positions,
    has_shared_date,
    repaired,
)
from panelcoint_sm.cointegration.banerjee_carrion.procedure import (
    BanerjeeCarrionOptions,
    BanerjeeCarrionProcedure,
)
from panelcoint_sm.cointegration.base import hypotheses, model_number
from panelcoint_sm.cointegration.differenced.findings import cautions, estimates, specification
from panelcoint_sm.cointegration.differenced.model import DifferencedTest
from panelcoint_sm.cointegration.differenced.procedure import DifferencedOutcome
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.inference.stochastic_trends import count_trends, weighted_levels
from panelcoint_sm.kernels.common_trends import Steps
from panelcoint_sm.panel.break_dates import frozen_dates, known_periods, most_dates
from panelcoint_sm.panel.data import Panel


class BanerjeeCarrionTest(DifferencedTest[BanerjeeCarrionProcedure]):
    r"""A test of no cointegration with breaks, and common factors that may be integrated.

    With :math:`D_{it} = 1` after entity i's break at :math:`b_i`, the widest model is

    .. math::

        y_{it} = \mu_i + \beta_i t + \theta_i D_{it} + \gamma_i (t - b_i) D_{it}
                 + x_{it}'\delta_i + D_{it} x_{it}'\kappa_i + F_t'\pi_i + e_{it}.

    The null hypothesis is that :math:`e_{it}` has a unit root for every entity. The statistic
    ``t`` pools the entities' ADF t-ratios, and rejects in the left tail. The factors are tested
    separately: y and x alone cointegrate only if the result's ``n_stochastic_trends`` is 0 too.

    Parameters
    ----------
    formula : str
        Such as ``"y ~ x1 + np.log(x2)"``.
    data : DataFrame or linearmodels PanelData
        On an (entity, time) MultiIndex, or with ``entity`` and ``time`` naming its columns.
    trend : {"c", "ct"}
        A constant for each entity, or a constant and a trend.
    shift : {"level", "trend", "regime", "full", None}
        What breaks: the constant, and with it the trend, the slopes, or both; or nothing.
    n_breaks : int, optional
        How many breaks to estimate for each entity. One if ``shift`` is set.
    trim : float
        The share of an entity's sample kept clear at its ends and between breaks.
    break_dates : label, list of labels, or mapping from entity to either, optional
        Known breaks, each dated by the last period of the old regime.
    common_break : bool, optional
        Whether to estimate one date for all entities. By default only if the trend breaks,
        which requires it.
    lags : int or {"t-stat", "auto", "aic", "bic"}
        In the ADF regressions.
    max_lags : int or None
        The most that may be chosen. None is the "auto" number.
    lag_alpha : float
        The two-sided level of the "t-stat" rule.
    n_factors : int or {"ic1", "ic2", "ic3"}
        The number of common factors, or Bai and Ng's criterion for it.
    max_factors : int, optional
        The most that may be chosen. By default min(6, N // 3).
    standardize : bool
        Whether to scale each entity's residuals to unit variance before finding factors.
    factor_steps : bool, optional
        Whether the tests of the factors allow for the steps that breaks leave in them, which make
        a stationary factor look integrated. By default they do if 15% of the entities break
        at one date. The paper's Table 17 does not.
    leads_lags : int, (leads, lags) or "bic", optional
        Leads and lags of the differenced regressors, for endogeneity.
    time_effects : bool
        Whether to subtract each period's cross-section mean first.
    entity, time, gaps, degenerate
        As for `PanelLMCointegration`.

    References
    ----------
    Banerjee, A. and J. L. Carrion-i-Silvestre (2006). Cointegration in Panel Data with Breaks
    and Cross-Section Dependence. Working paper, section 4.

    Bai, J. and S. Ng (2004). A PANIC Attack on Unit Roots and Cointegration. Econometrica 72,
    1127-1177.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> data = pc.datasets.load_ppp()
    >>> formula = "log_exchange_rate ~ log_relative_price"
    >>> result = pc.BanerjeeCarrionTest(formula, data, n_factors=1).fit()
    >>> result.factor_tests.index.tolist()
    [('adf', 1)]
    """

    _method = BanerjeeCarrionProcedure
    _options: BanerjeeCarrionOptions

    def __init__(
        self,
        formula: str,
        data: Any,
        *,
        trend: Literal["c", "ct"] = "c",
        shift: Shift | None = "level",
        n_breaks: int | None = None,
        trim: float = 0.15,
        break_dates: Any = None,
        common_break: bool | None = None,
        lags: int | LagRule = "t-stat",
        max_lags: int | None = 5,
        lag_alpha: float = 0.1,
        n_factors: int | FactorRule = "ic1",
        max_factors: int | None = None,
        standardize: bool = False,
        factor_steps: bool | None = None,
        leads_lags: LeadsLags = None,
        time_effects: bool = False,
        entity: Hashable = None,
        time: Hashable = None,
        gaps: Gaps = "raise",
        degenerate: Degenerate = "raise",
    ) -> None:
        _checks.choice("shift", shift, (*SHIFTS, None))
        self._model = model_number(trend, shift or "level")
        self._break_dates = frozen_dates(break_dates)
        n_known = most_dates(self._break_dates)
        needs_common = shift in ("trend", "full") and not n_known
        common_break = needs_common if common_break is None else common_break
        breaks = BreakOptions(shift, n_breaks, trim, common_break, n_known)
        if needs_common and not breaks.common_break:
            raise SpecificationError(
                f"With shift={shift!r} the trend breaks, and the factors can then be estimated "
                "only if all entities break together. Leave common_break out, or use "
                "PanelGregoryHansenTest for a date for each entity."
            )
        if breaks.common_break and breaks.n_estimated > 1:
            raise SpecificationError(
                f"n_breaks={n_breaks}, but with common_break, which a break in trend requires, "
                "only one date can be estimated. Give break_dates, or let each entity have its "
                "own dates with shift='level' or 'regime'."
            )
        self._options = BanerjeeCarrionOptions(
            trend=trend,
            breaks=breaks,
            lags=LagOptions(lags, max_lags, lag_alpha, usual_maximum=5),
            factors=FactorOptions(n_factors, max_factors, standardize, usual_maximum=6),
            factor_steps=None
            if factor_steps is None
            else _checks.flag("factor_steps", factor_steps),
            leads_lags=check_leads_lags(leads_lags),
            time_effects=_checks.flag("time_effects", time_effects),
        )
        super().__init__(formula, data, entity, time, time_effects, gaps, degenerate)

    def _bind(self, panel: Panel) -> BanerjeeCarrionProcedure:
        if self._options.breaks.in_trend:
            known = known_periods(self._break_dates, panel)
            if (differs := (known != known[0]).any(axis=1)).any():
                one, other = map(label, panel.entities[[0, differs.argmax()]])
                raise SpecificationError(
                    f"break_dates differ between entities {one} and {other}, but a break in trend "
                    "must be common to all. Give one list of dates, or use shift='level' or "
                    "'regime'."
                )
        return super()._bind(panel)

    def _findings(
        self, panel: Panel, procedure: BanerjeeCarrionProcedure, outcome: DifferencedOutcome
    ) -> Findings:
        options, sample = self._options, procedure.sample
        factors = outcome.factors
        steps: tuple[int, ...] = ()
        kinks: tuple[int, ...] = ()
        if options.breaks.in_trend:
            kinks = tuple(break_positions(sample, outcome.dates)[0].tolist())
        with_steps = options.factor_steps
        if with_steps is None:
            with_steps = has_shared_date(sample, outcome.dates)
        if with_steps:
            factors, steps = repaired(sample, outcome, options.factors.standardize)
        trends = count_trends(
            weighted_levels(factors, options.factors.standardize),
            trend=options.trend == "ct",
            trend_breaks=kinks,
            n_entities=len(sample.y),
            lags=options.lags.choice(sample.nobs.max(keepdims=True)),
            # In differences a factor can hide a common break from the search.
            steps=Steps(steps, with_steps and options.breaks.n_estimated > 0),
        )
        rows = specification(procedure, outcome)
        if options.breaks.shift:
            rows["Breaks"] += f" (Model {self._model})"
        words = hypotheses(panel)
        if len(outcome.factors.factors):
            words |= _with_factors(trends.number, options.time_effects)
            rows["Factor trends"] = trends.description
        caution = "These asymptotic p-values reject a true null too often in short panels."
        if options.breaks.common_break:
            caution = (
                "The asymptotic p-value interpolates the paper's Table 5, is rough outside 1-10%, "
                "and with a common estimated break rejects a true null far too often."
            )
        return Findings(
            title="Banerjee-Carrion-i-Silvestre panel cointegration test",
            **words,
            **estimates(panel, procedure, outcome),
            specification=rows,
            notes=[*cautions(panel, procedure, outcome), *trends.notes],
            asymptotic_caution=f"{caution} Prefer inference='bootstrap'.",
            trends=trends,
        )


def _with_factors(n_trends: int | None, demeaned: bool) -> dict[str, str]:
    """What the verdicts on the idiosyncratic errors and on the factors mean together."""
    if n_trends is None:
        factors = "whether the observed variables alone cointegrate depends on the untested factors"
    elif n_trends == 0:
        variables = "demeaned variables" if demeaned else "observed variables themselves"
        factors = f"so are the factors, so the {variables} cointegrate there"
    else:
        factors = (
            f"{counted(n_trends, 'stochastic trend')} in the factors cannot be ruled out, so the "
            "observed variables alone may not cointegrate"
        )
    return {
        "null_hypothesis": "No cointegration in any entity: all idiosyncratic errors have a unit "
        "root.",
        "alternative_hypothesis": "Some idiosyncratic errors are stationary: those entities are "
        "cointegrated up to the common factors.",
        "alternative": "at least some entities' idiosyncratic errors are stationary, "
        f"{'and' if n_trends == 0 else 'but'} {factors}",
        "otherwise": "the idiosyncratic errors may all have a unit root, and then the variables "
        "do not cointegrate, whatever the factors are",
    }
