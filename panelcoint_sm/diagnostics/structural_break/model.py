"""`StructuralBreakTest`: its checks of the data, its number of breaks and its summary."""

from dataclasses import field, replace
from typing import Annotated, cast

import numpy as np
import pandas as pd

from panelcoint_sm._text import counted
from panelcoint_sm._typing import Bools, Floats, Inference, Ints
from panelcoint_sm.base.model import PanelTest
from panelcoint_sm.base.options.breaks import SHIFTS
from panelcoint_sm.base.options.declaration import declared, options_of
from panelcoint_sm.base.options.lags import as_pair
from panelcoint_sm.base.results.details import FitDetails, Hypotheses
from panelcoint_sm.base.screening import MIN_PERIODS
from panelcoint_sm.base.summary.notes import time_effects_notes
from panelcoint_sm.base.summary.specification import describe_leads_lags, describe_terms
from panelcoint_sm.diagnostics.structural_break.coefficients import coefficients
from panelcoint_sm.diagnostics.structural_break.counting import entity_dates
from panelcoint_sm.diagnostics.structural_break.options import StructuralBreakOptions
from panelcoint_sm.diagnostics.structural_break.procedure import BreakOutcome, BreakProcedure
from panelcoint_sm.diagnostics.structural_break.results import BreakDetails, StructuralBreakResults
from panelcoint_sm.diagnostics.structural_break.xtbreak import XtbreakProcedure
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.inference.pvalues import LEVEL, PValues
from panelcoint_sm.kernels.persistence import looks_integrated
from panelcoint_sm.kernels.regression import least_squares
from panelcoint_sm.panel.arrays import TERMS
from panelcoint_sm.panel.data import Panel


@declared
class StructuralBreakTest(StructuralBreakOptions, PanelTest[BreakProcedure, BreakOutcome]):
    r"""Bai and Perron's tests of no break in a stationary or cointegrated relation.

    .. math:: y_{it} = \alpha_{ij} + \delta_{ij} t + x_{it}'\beta_{ij} + e_{it}

    in entity i's regime j. ``sup_f_m`` is the F ratio of m breaks at their best dates, against
    none, and ``udmax`` is the largest of these. ``sequential_m`` tests m - 1 breaks against m.
    The panel's statistics are the means of the entities', and reject in the right tail.

    The errors must be stationary: a spurious regression rejects too.

    References
    ----------
    Bai, J. and P. Perron (1998). Estimating and Testing Linear Models with Multiple Structural
    Changes. Econometrica 66, 47-78.

    Kejriwal, M. and P. Perron (2010). Testing for Multiple Structural Changes in Cointegrated
    Regression Models. Journal of Business and Economic Statistics 28, 503-522.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> process = pc.simulation.HarrisLeybourneMcCabe(n_factors=0, break_size=3)
    >>> pc.StructuralBreakTest("y", process.sample(10, 50)).fit(reps=99).n_breaks
    1
    """

    formula: Annotated[
        str, 'A relation such as ``"y ~ x"``, or one variable, whose mean or trend may break.'
    ] = field(kw_only=False)

    one_variable = True
    dates_in_levels = True
    _results = StructuralBreakResults

    def fit(
        self,
        inference: Inference | None = None,
        reps: int = 499,
        seed: int = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> StructuralBreakResults:
        return cast(StructuralBreakResults, super().fit(inference, reps, seed, n_jobs, progress))

    def _is_long_enough(self, nobs: Ints, n_regressors: int) -> Bools:
        nobs = np.maximum(nobs - sum(self.lost), 0)
        n_breaks = self.breaks.n_estimated
        n_params = len(TERMS[self.trend]) + n_regressors * (1 + len(self.shifts))
        n_params += n_breaks * self.breaks.n_switching(n_regressors)
        has_room = self.window(nobs, n_regressors).slack(n_breaks) >= 0
        return (nobs >= MIN_PERIODS) & has_room & (nobs - n_params >= 3)

    def _length_depends_on(self, n_regressors: int) -> str:
        demands = f"n_breaks={self.n_breaks!r}, trim={self.trim:g}"
        if self.leads_lags:
            demands += f", leads_lags={self.leads_lags!r}"
        return f"{demands} and {counted(n_regressors, 'regressor')}"

    def _unusable_entities(self, panel: Panel) -> dict[int, str]:
        problems = super()._unusable_entities(panel)
        if self.convention == "stata" and len(problems) < len(panel.entities):
            return {}  # Pooled slopes only need some of the entities to vary.
        return problems

    def _make_procedure(self, panel: Panel) -> BreakProcedure:
        if not panel.exog_names and (self.breaks.in_slopes or self.leads_lags):
            option = f"shift={self.shift!r}" if self.breaks.in_slopes else "leads_lags"
            raise SpecificationError(
                f"{option} needs a regressor, as in '{panel.endog_name} ~ x'. Give one, or leave "
                "it out."
            )
        options = options_of(self, StructuralBreakOptions)
        if self.convention == "paper":
            return BreakProcedure(options, panel.arrays)
        is_plain = self.shift == "slopes" and self.trend == "c" and not self.leads_lags
        if len(panel.entities) > 1 and not (is_plain and panel.arrays.calendar.balanced):
            raise SpecificationError(
                "In a panel, convention='stata' needs shift='slopes', trend='c', no leads_lags and "
                "the same periods in all entities. Otherwise leave it out, and set "
                "common_break=True."
            )
        return XtbreakProcedure(options, panel.arrays)

    def _with_decisions(
        self, procedure: BreakProcedure, outcome: BreakOutcome, verdict: PValues
    ) -> BreakOutcome:
        """Count the tests in a row that reject: UDmax, then F(2 | 1), F(3 | 2) and so on."""
        sequence = [0, *range(procedure.max_breaks + 1, 2 * procedure.max_breaks)]
        return replace(outcome, n_breaks=int((verdict.pvalues[sequence] <= LEVEL).cumprod().sum()))

    def _details(
        self, panel: Panel, procedure: BreakProcedure, outcome: BreakOutcome
    ) -> FitDetails:
        found = outcome.n_breaks
        dates = outcome.dates[:, found, :found]
        is_common = self.breaks.common_break
        if found and len(dates) > 1 and not is_common:
            dates = entity_dates(procedure.sample, procedure.partitions, dates)
        n_by_entity = np.count_nonzero(dates, axis=1)
        if not self.breaks.is_auto:
            dates = outcome.dates[:, self.breaks.n_estimated, : self.breaks.n_estimated]
        params, residuals = coefficients(panel, procedure, dates)
        whose = "common to all entities" if is_common else "at each entity's own dates"
        shift = SHIFTS[self.shift]
        specification = {
            "Deterministic": describe_terms(self.trend, time_effects=self.time_effects),
            "Breaks": f"up to {procedure.max_breaks}, {shift}, {whose}, trim {self.trim:g}",
            "Number found": self._number_found(found, n_by_entity),
        }
        if self.leads_lags:
            specification["Leads and lags"] = describe_leads_lags(
                as_pair(self.leads_lags), by_bic=False
            )
        if self.convention == "stata":
            specification["Convention"] = "Stata's xtbreak" + (", vce(hc)" if self.robust else "")
        notes = self._notes(panel, procedure)
        if (n_by_entity < dates.shape[1]).mean() > 0.5 and not self.breaks.is_auto:
            notes.append(
                f"The data does not support {counted(dates.shape[1], 'break')} in most entities, "
                "so such a date means little. Use n_breaks='auto'."
            )
        where = " in at least some entities" if len(n_by_entity) > 1 else ""
        return BreakDetails(
            title="Bai-Perron test for structural breaks",
            hypotheses=Hypotheses(
                null_hypothesis="No break. For sequential_m: no more than m - 1 breaks.",
                alternative_hypothesis=f"A break{where}. For sequential_m: one more.",
                null="no break",
                alternative=f"if the errors are stationary, there is a break{where}",
            ),
            specification=specification,
            notes=notes,
            asymptotic_caution="These asymptotic p-values are simulated for stationary regressors, "
            "and errors that are independent over time and between entities. Otherwise they are "
            "far too small. Prefer inference='bootstrap'.",
            dates=dates,
            params=params,
            residuals=residuals,
            unit_columns={"n_breaks": n_by_entity},
            n_breaks=found,
        )

    def _number_found(self, found: int, n_by_entity: Ints) -> str:
        """Describe the panel's number of breaks, and the entities' numbers (N,) if they differ."""
        text = f"{found}, by the sequential tests at {LEVEL:.0%}"
        if found and len(n_by_entity) > 1 and not self.breaks.common_break:
            counts = pd.Series(n_by_entity).value_counts().sort_index()
            parts = [f"{number} in {counted(count, 'entity')}" for number, count in counts.items()]
            text += f"; by BIC, {', '.join(parts)}"
        return text

    def _notes(self, panel: Panel, procedure: BreakProcedure) -> list[str]:
        """Return the cautions about integrated residuals or regressors, and about time effects."""
        sample = procedure.sample

        def is_integrated(columns: Floats, values: Floats) -> bool:
            return looks_integrated(least_squares(columns, values).residuals, sample.nobs)

        notes = []
        # Enough breaks make any residuals look stationary, so only the clear ones are fitted.
        dates = procedure.partitions.supported(sample.y, sample.observed)
        if is_integrated(procedure.design.columns(dates), sample.y):
            test = "CombinedCointegrationTest" if panel.exog_names else "BaiCarrionTest"
            notes.append(
                "The residuals look integrated. This test then finds breaks where there are none, "
                f"so a rejection is no evidence of one. Run {test} first."
            )
        terms = sample.deterministic(self.trend)
        if not self.leads_lags and any(is_integrated(terms, x) for x in sample.x.swapaxes(0, 1)):
            notes.append(
                "A regressor looks integrated. If its changes are related to the errors, or act "
                "with a delay, the test needs leads_lags."
            )
        return notes + time_effects_notes(panel, time_effects=self.time_effects)
