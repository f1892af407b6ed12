"""The class that users call for Banerjee and Carrion-i-Silvestre's test with factors."""

from dataclasses import replace

from panelcoint_sm._text import counted, label
from panelcoint_sm.base.options.declaration import declared
from panelcoint_sm.base.results.details import FitDetails, Hypotheses
from panelcoint_sm.cointegration.banerjee_carrion.factors import factors_corrected_at_breaks
from panelcoint_sm.cointegration.banerjee_carrion.options import BanerjeeCarrionOptions
from panelcoint_sm.cointegration.banerjee_carrion.procedure import BanerjeeCarrionProcedure
from panelcoint_sm.cointegration.base import model_number
from panelcoint_sm.cointegration.differenced.details import shared_details
from panelcoint_sm.cointegration.differenced.model import DifferencedTest
from panelcoint_sm.cointegration.differenced.procedure import DifferencedOutcome
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.inference.stochastic_trends import (
    StochasticTrends,
    break_positions,
    count_trends,
    has_shared_date,
    weighted_levels,
)
from panelcoint_sm.kernels.common_trends import LevelShifts
from panelcoint_sm.panel.break_dates import known_periods
from panelcoint_sm.panel.data import Panel


@declared
class BanerjeeCarrionTest(BanerjeeCarrionOptions, DifferencedTest[BanerjeeCarrionProcedure]):
    r"""A test of no cointegration with breaks, and common factors that may be integrated.

    With :math:`D_{it} = 1` after entity i's break at :math:`b_i`, the widest model is

    .. math::

        y_{it} = \mu_i + \beta_i t + \theta_i D_{it} + \gamma_i (t - b_i) D_{it}
                 + x_{it}'\delta_i + D_{it} x_{it}'\kappa_i + F_t'\pi_i + e_{it}.

    The null hypothesis is that :math:`e_{it}` has a unit root for every entity. The statistic
    ``t`` pools the entities' ADF t-ratios, and rejects in the left tail. The factors are tested
    separately: y and x alone cointegrate only if the result's ``n_stochastic_trends`` is 0 too.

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
    _options = BanerjeeCarrionOptions

    def _make_procedure(self, panel: Panel) -> BanerjeeCarrionProcedure:
        if self.breaks.in_trend:
            known = known_periods(self.breaks.known, panel)
            if (differs := (known != known[0]).any(axis=1)).any():
                one, other = map(label, panel.entities[[0, differs.argmax()]])
                raise SpecificationError(
                    f"break_dates differ between entities {one} and {other}, but a break in trend "
                    "must be common to all. Give one list of dates, or use shift='level' or "
                    "'regime'."
                )
        return super()._make_procedure(panel)

    def _details(
        self, panel: Panel, procedure: BanerjeeCarrionProcedure, outcome: DifferencedOutcome
    ) -> FitDetails:
        title = "Banerjee-Carrion-i-Silvestre panel cointegration test"
        shared = shared_details(panel, procedure, outcome, title)
        trends = self._test_factors(procedure, outcome)
        rows = dict(shared.specification)
        if self.shift:
            rows["Breaks"] += f" (Model {model_number(self.trend, self.shift)})"
        hypotheses = shared.hypotheses
        if len(outcome.factors.factors):
            hypotheses = _hypotheses_with_factors(trends.number, demeaned=self.time_effects)
            rows["Factor trends"] = trends.description
        caution = "These asymptotic p-values reject a true null too often in short panels."
        if self.dates_by_statistic:
            caution = (
                "The asymptotic p-value interpolates the paper's Table 5, is rough outside 1-10%, "
                "and with a common estimated break rejects a true null far too often."
            )
        return replace(
            shared,
            hypotheses=hypotheses,
            specification=rows,
            notes=[*shared.notes, *trends.notes],
            asymptotic_caution=f"{caution} Prefer inference='bootstrap'.",
            trends=trends,
        )

    def _test_factors(
        self, procedure: BanerjeeCarrionProcedure, outcome: DifferencedOutcome
    ) -> StochasticTrends:
        """Count the stochastic trends in the cumulated factors, as in section 4.1 of the paper."""
        sample = procedure.sample
        factors = outcome.factors
        level_shifts: tuple[int, ...] = ()
        trend_breaks: tuple[int, ...] = ()
        if self.breaks.in_trend:
            trend_breaks = tuple(break_positions(sample, outcome.dates)[0].tolist())
        with_steps = self.factor_steps
        if with_steps is None:
            with_steps = has_shared_date(sample, outcome.dates)
        if with_steps:
            factors, level_shifts = factors_corrected_at_breaks(
                sample, outcome, standardize=self.standardize
            )
        return count_trends(
            weighted_levels(factors, standardize=self.standardize),
            trend=self.trend == "ct",
            trend_breaks=trend_breaks,
            n_entities=len(sample.y),
            lags=self.lag_options.choice(sample.nobs.max(keepdims=True)),
            # In differences a factor can hide a common break from the search.
            steps=LevelShifts(level_shifts, search=with_steps and self.breaks.n_estimated > 0),
        )


def _hypotheses_with_factors(n_trends: int | None, *, demeaned: bool) -> Hypotheses:
    """Word the hypotheses, given that the factors have ``n_trends`` trends (None if untested)."""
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
    return Hypotheses(
        null_hypothesis="No cointegration in any entity: all idiosyncratic errors have a unit "
        "root.",
        alternative_hypothesis="Some idiosyncratic errors are stationary: those entities are "
        "cointegrated up to the common factors.",
        null="no cointegration",
        alternative="at least some entities' idiosyncratic errors are stationary, "
        f"{'and' if n_trends == 0 else 'but'} {factors}",
        otherwise="the idiosyncratic errors may all have a unit root, and then the variables "
        "do not cointegrate, whatever the factors are",
    )
