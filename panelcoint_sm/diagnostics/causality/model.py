"""`GrangerCausalityTest`: its options, its checks of the data and its summary."""

from collections.abc import Hashable, Mapping
from functools import partial
from typing import Annotated, Literal

import numpy as np
import pandas as pd

from panelcoint_sm import _checks
from panelcoint_sm._text import counted, listing, span
from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.base.model import PanelTest
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import declared
from panelcoint_sm.base.options.lags import check_lags_by_entity, lags_by_entity
from panelcoint_sm.base.results.details import FitDetails, Hypotheses
from panelcoint_sm.base.screening import MIN_PERIODS, unusable_relations
from panelcoint_sm.base.summary.specification import describe_terms
from panelcoint_sm.diagnostics.causality.procedure import CausalityOutcome, CausalityProcedure
from panelcoint_sm.kernels.adf import rule_of_thumb
from panelcoint_sm.kernels.persistence import looks_integrated
from panelcoint_sm.kernels.regression import least_squares
from panelcoint_sm.kernels.shifts import shifted
from panelcoint_sm.panel.arrays import TERMS
from panelcoint_sm.panel.data import Panel


@declared
class GrangerCausalityTest(PanelTest[CausalityProcedure, CausalityOutcome]):
    r"""Dumitrescu and Hurlin's test that the past of x helps to predict y in no entity.

    .. math::

        y_{it} = \alpha_i + \sum_{j=1}^{K+d} \gamma_{ij} y_{i,t-j}
            + \sum_{j=1}^{K+d} \beta_{ij}' x_{i,t-j} + e_{it}

    Each entity has a Wald statistic for :math:`\beta_{i1} = \dots = \beta_{iK} = 0`. ``z_tilde``
    standardises their mean by its moments in T periods, and ``z_bar`` by the limits of those.
    Several regressors are tested together. With d = ``extra_lags`` there is also ``fisher``,
    Emirmahmutoglu and Kose's statistic. All reject in the right tail.

    References
    ----------
    Dumitrescu, E.-I. and C. Hurlin (2012). Testing for Granger Non-Causality in Heterogeneous
    Panels. Economic Modelling 29, 1450-1460.

    Emirmahmutoglu, F. and N. Kose (2011). Testing for Granger Causality in Heterogeneous Mixed
    Panels. Economic Modelling 28, 870-876.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> data = pc.simulation.Economic("slow").sample(25, 40)
    >>> pc.GrangerCausalityTest("y ~ x", data, extra_lags=1).fit(reps=99).pvalue
    0.01
    """

    lags: Annotated[
        int | Literal["aic", "bic"] | Mapping[Hashable, int],
        "K, the lags that are tested: a number, a criterion that chooses one for all entities, or "
        "a mapping from each entity to its own.",
        partial(check_lags_by_entity, rules=("aic", "bic"), minimum=1),
    ] = 1
    max_lags: Annotated[
        int | None,
        "The most lags that a criterion may choose. By default int(4 (T/100)^(2/9)), or fewer in "
        "a short panel.",
        partial(_checks.count, rules=(None,), minimum=1),
    ] = None
    extra_lags: Annotated[
        int,
        "d, the further lags that are not tested. Give the highest order of integration: 1 for "
        "I(1) series, cointegrated or not.",
    ] = 0
    trend: option.Trend = "c"

    @property
    def _criterion(self) -> str | None:
        return self.lags if isinstance(self.lags, str) else None

    def _has_room(self, nobs: Ints, n_regressors: int, lags: Ints | int) -> Bools:
        """Return whether each entity has df_resid > 4, which the variance of an F ratio needs."""
        # Each lag costs one row, and a coefficient for y and for each regressor.
        df_resid = nobs - len(TERMS[self.trend]) - (lags + self.extra_lags) * (2 + n_regressors)
        return (nobs >= MIN_PERIODS) & (df_resid > 4)

    def _is_long_enough(self, nobs: Ints, n_regressors: int) -> Bools:
        lags = self.max_lags if self._criterion else self.lags
        return self._has_room(nobs, n_regressors, lags if isinstance(lags, int) else 1)

    def _length_depends_on(self, n_regressors: int) -> str:
        lags = f"max_lags={self.max_lags or 1}" if self._criterion else f"lags={self.lags!r}"
        if isinstance(self.lags, Mapping):
            lags = "one lag"
        return f"{lags}, extra_lags={self.extra_lags} and {counted(n_regressors, 'regressor')}"

    def _lags(self, panel: Panel) -> Ints:
        """Return each entity's tested lags (N,), or the maximum if a criterion selects them."""
        nobs = panel.arrays.nobs
        if not isinstance(self.lags, str):
            return lags_by_entity(self.lags, panel)
        max_lags = self.max_lags or int(rule_of_thumb(nobs.min()))
        while max_lags > 1 and not self._has_room(nobs, len(panel.exog_names), max_lags).all():
            max_lags -= 1
        return np.full(len(nobs), max_lags)

    def _unusable_entities(self, panel: Panel) -> dict[int, str]:
        if problems := unusable_relations(panel, trend=self.trend == "ct", time_effects=False):
            return problems
        lags = self._lags(panel)
        short = np.flatnonzero(~self._has_room(panel.arrays.nobs, len(panel.exog_names), lags))
        if len(short):
            return {int(i): f"has too few periods for its {lags[i]} lags" for i in short}
        degenerate = self._make_procedure(panel).run(panel.arrays.y).degenerate
        reason = "is fitted exactly by the lags, or has a regressor whose lags are collinear"
        return dict.fromkeys(np.flatnonzero(degenerate).tolist(), reason)

    def _make_procedure(self, panel: Panel) -> CausalityProcedure:
        lags = self._lags(panel)
        return CausalityProcedure(panel.arrays, self.trend, lags, self._criterion, self.extra_lags)

    def _details(
        self, panel: Panel, procedure: CausalityProcedure, outcome: CausalityOutcome
    ) -> FitDetails:
        y = panel.endog_name
        x = listing(panel.exog_names, 10)
        lags = span(outcome.lags)
        if self._criterion:
            lags += f", by {self._criterion.upper()} from at most {procedure.lags[0]}"
        if self.extra_lags:
            lags += f"; and {self.extra_lags} more, not tested"
        params, residuals = self._regressions(panel, procedure, outcome.lags)
        return FitDetails(
            title="Dumitrescu-Hurlin test of Granger causality",
            hypotheses=Hypotheses(
                null_hypothesis=f"In no entity does the past of {x} help to predict {y}.",
                alternative_hypothesis="It does in at least one.",
                null="no Granger causality",
                alternative=f"the past of {x} helps to predict {y} in at least one entity",
            ),
            specification={
                "Deterministic": describe_terms(self.trend, time_effects=False),
                "Lags": lags,
            },
            notes=self._notes(panel),
            asymptotic_caution="These asymptotic p-values assume independent entities, and a "
            "long panel. Prefer inference='bootstrap'.",
            lags=outcome.lags,
            params=params,
            residuals=residuals,
            unit_columns={"wald": outcome.wald},
        )

    def _regressions(
        self, panel: Panel, procedure: CausalityProcedure, lags: Ints
    ) -> tuple[pd.DataFrame, Floats]:
        """Return the coefficients and the residuals (N, T), with NaN where an entity has none."""
        columns = dict(zip(TERMS[self.trend], procedure.terms.swapaxes(0, 1), strict=True))
        all_lags = lags + self.extra_lags
        for name, values in _variables(panel):
            for lag in range(1, all_lags.max() + 1):
                columns[f"lag({name}, {lag})"] = shifted(values, lag) * (lag <= all_lags)[:, None]
        used = procedure.used_rows(lags)
        design = np.stack(list(columns.values()), axis=1) * used[:, None]
        fit = least_squares(design, panel.arrays.y * used)
        coefficients = np.where(fit.identified, fit.coefficients, np.nan)
        residuals = np.where(used, fit.residuals, np.nan)
        return pd.DataFrame(coefficients, columns=list(columns)), residuals

    def _notes(self, panel: Panel) -> list[str]:
        notes = []
        sample = panel.arrays
        terms = sample.deterministic(self.trend)
        integrated = [
            name
            for name, values in _variables(panel)
            if looks_integrated(least_squares(terms, values).residuals, sample.nobs)
        ]
        if integrated and not self.extra_lags:
            notes.append(
                f"This form of the test assumes stationary series, but these look integrated: "
                f"{listing(integrated)}. It may then find causality where there is none. Use "
                "extra_lags=1."
            )
        if self.max_lags is not None and not self._criterion:
            notes.append("max_lags has no effect unless lags is 'aic' or 'bic'.")
        return notes


def _variables(panel: Panel) -> list[tuple[str, Floats]]:
    """Return the name and the values (N, T) of y, and then of each regressor."""
    regressors = zip(panel.exog_names, panel.arrays.x.swapaxes(0, 1), strict=True)
    return [(panel.endog_name, panel.arrays.y), *regressors]
