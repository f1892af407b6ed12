"""The class that users call for the number of cointegrating relations."""

from collections.abc import Hashable, Mapping
from dataclasses import field, replace
from typing import Annotated, Literal, cast

import numpy as np
import pandas as pd

from panelcoint_sm._text import counted, span
from panelcoint_sm._typing import Bools, Floats, Inference, Ints
from panelcoint_sm.base.model import PanelTest
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import declared
from panelcoint_sm.base.options.lags import check_lags_by_entity, lags_by_entity
from panelcoint_sm.base.results.coefficients import with_terms
from panelcoint_sm.base.results.details import FitDetails, Hypotheses
from panelcoint_sm.base.screening import MIN_PERIODS, without_variation
from panelcoint_sm.base.summary.notes import time_effects_notes
from panelcoint_sm.base.summary.specification import describe_terms
from panelcoint_sm.cointegration.base import any_drifts
from panelcoint_sm.cointegration.rank.procedure import RankOutcome, RankProcedure
from panelcoint_sm.cointegration.rank.results import PanelRankResults
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.inference.distributions import table_rows
from panelcoint_sm.inference.pvalues import LEVEL, PValues
from panelcoint_sm.kernels.johansen import johansen
from panelcoint_sm.kernels.regression import least_squares
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.panel.formula.syntax import as_relation


@declared
class PanelRankTest(PanelTest[RankProcedure, RankOutcome]):
    r"""Tests of how many cointegrating relations there are, with no dependent variable.

    .. math::

        \Delta y_{it} = \Pi_i y_{i,t-1} + \sum_j \Gamma_{ij} \Delta y_{i,t-j} + d_{it} + e_{it}

    For r = 0, 1, ... the null hypothesis is that no :math:`\Pi_i` has a rank above r. ``fisher``
    combines the p-values of the entities' Johansen tests, and ``lr_bar`` standardises their mean
    trace statistic. Both reject in the right tail. The result has a ``rank_table`` and a ``rank``.

    References
    ----------
    Larsson, R., J. Lyhagen and M. Löthgren (2001). Likelihood-Based Cointegration Tests in
    Heterogeneous Panels. Econometrics Journal 4, 109-142.

    Arsova, A. and D. D. K. Örsal (2018). Likelihood-Based Panel Cointegration Test in the Presence
    of a Linear Time Trend and Cross-Sectional Dependence. Econometric Reviews 37, 1033-1050.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> data = pc.simulation.Economic("slow").sample(20, 60)
    >>> pc.PanelRankTest("y + x", data).fit(reps=99).rank
    1
    """

    formula: Annotated[str, 'Two variables or more, as in ``"a + b + c"``.'] = field(kw_only=False)
    trend: Annotated[
        Literal["n", "rc", "c", "ct"] | None,
        'Johansen\'s cases 1 to 4. "n" has no terms. "rc" has a constant that is restricted to the '
        'relations, for variables that do not drift. "c" has a free constant, so that they may '
        'drift. "ct" adds a trend in the relations. By default "c", or "ct" with factors.',
    ] = None
    lags: Annotated[
        int | Mapping[Hashable, int],
        "The number of lagged differences, one fewer than the order in levels. It may be a mapping "
        "from each entity to its number.",
        check_lags_by_entity,
    ] = 1
    n_factors: Annotated[
        int, "The common factors to remove first, as in Arsova and Örsal. They need a trend."
    ] = 0
    time_effects: option.TimeEffects = False

    has_unit_root_null = True
    _results = PanelRankResults

    def fit(
        self,
        inference: Inference | None = None,
        reps: int = 499,
        seed: int = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> PanelRankResults:
        return cast(PanelRankResults, super().fit(inference, reps, seed, n_jobs, progress))

    @property
    def _trend(self) -> str:
        return self.trend or ("ct" if self.n_factors else "c")

    @property
    def _terms(self) -> str:
        """The deterministic terms of a relation, as the other tests name them."""
        return "c" if self._trend == "rc" else self._trend

    def _check_together(self) -> None:
        if self.n_factors and self._trend != "ct":
            raise SpecificationError(
                f"The test with factors always has a trend, so trend={self.trend!r} contradicts "
                "n_factors. Leave trend out."
            )

    def _read_as(self) -> str:
        return as_relation(self.formula)

    def _fits_lags(self, nobs: Ints, n_regressors: int, lags: Ints | int) -> Bools:
        """Return whether each entity is long enough for its lags. The draws need at least one."""
        k = 1 + n_regressors
        lags = np.maximum(lags, 1)
        df_resid = nobs - 1 - lags - (k * (lags + 1) + 2)
        return (nobs >= MIN_PERIODS) & (df_resid >= k + 2)

    def _is_long_enough(self, nobs: Ints, n_regressors: int) -> Bools:
        return self._fits_lags(nobs, n_regressors, self.lags if isinstance(self.lags, int) else 0)

    def _length_depends_on(self, n_regressors: int) -> str:
        lags = f"lags={self.lags}" if isinstance(self.lags, int) else "one lag"
        return f"{lags} and {counted(1 + n_regressors, 'variable')}"

    def _unusable_entities(self, panel: Panel) -> dict[int, str]:
        case = "detrended" if self.n_factors else self._trend
        max_variables = len(table_rows("rank_moments", case))
        if not 1 <= len(panel.exog_names) < max_variables:
            raise SpecificationError(
                f"The test needs from 2 to {max_variables} variables, as in 'a + b + c', and the "
                f"formula has {1 + len(panel.exog_names)}."
            )
        lags = lags_by_entity(self.lags, panel)
        short = np.flatnonzero(~self._fits_lags(panel.arrays.nobs, len(panel.exog_names), lags))
        problems = {int(i): f"has too few periods for its {lags[i]} lags" for i in short}
        return (
            without_variation(panel, trend=self._trend != "n", time_effects=self.time_effects)
            | problems
        )

    def _make_procedure(self, panel: Panel) -> RankProcedure:
        sample = panel.arrays.without_time_effects() if self.time_effects else panel.arrays
        n, k, _ = sample.x.shape
        max_factors = max(min((n - 1) * (1 + k) - 1, int(sample.nobs.min()) // 2), 0)
        if self.n_factors > max_factors:
            raise SpecificationError(
                f"n_factors={self.n_factors} is too many for {counted(n, 'entity')} with "
                f"{span(sample.nobs)} periods. Use at most {max_factors}."
            )
        return RankProcedure(sample, self._trend, lags_by_entity(self.lags, panel), self.n_factors)

    def _with_decisions(
        self, procedure: RankProcedure, outcome: RankOutcome, verdict: PValues
    ) -> RankOutcome:
        """Choose the lowest rank that ``fisher`` does not reject, for the panel and each entity."""
        rank = int((verdict.pvalues[::2] <= LEVEL).cumprod().sum())
        ranks = (verdict.unit_pvalues[:, ::2] <= LEVEL).cumprod(axis=1).sum(axis=1)
        return replace(outcome, rank=rank, ranks=ranks)

    def _details(self, panel: Panel, procedure: RankProcedure, outcome: RankOutcome) -> FitDetails:
        assert outcome.ranks is not None
        notes = time_effects_notes(panel, time_effects=self.time_effects)
        if outcome.rank == procedure.k:
            notes.insert(0, "The rank is full: in some entities every variable looks stationary.")
        elif outcome.rank:
            notes.insert(
                0, "A stationary variable counts as a relation. Test each for a unit root."
            )
        where = " in at least some entities" if len(panel.entities) > 1 else ""
        if self.n_factors:
            where += ", apart from the common factors"
        terms = describe_terms(self._terms, time_effects=self.time_effects)
        if self._trend == "rc":
            terms = terms.replace("constant", "constant, restricted to the relations")
        notes += self._drift_notes(procedure)
        params, residuals = self._first_relation(panel, procedure)
        return FitDetails(
            title="Panel tests of cointegrating rank",
            hypotheses=Hypotheses(
                null_hypothesis="No entity has more cointegrating relations than the rank tested.",
                alternative_hypothesis="Some have more.",
                null="no cointegration",
                alternative=f"there is a stationary combination{where}",
            ),
            specification={
                "Deterministic": terms,
                "Lags": span(procedure.lags),
                "Common factors": str(self.n_factors or "none removed"),
            },
            notes=notes,
            asymptotic_caution="These asymptotic p-values assume independent entities and a very "
            "long panel, and otherwise reject far too often. Prefer inference='bootstrap'.",
            lags=procedure.lags,
            params=params,
            residuals=residuals,
            unit_columns={"rank": outcome.ranks},
        )

    def _drift_notes(self, procedure: RankProcedure) -> list[str]:
        """Return a note if the data's drift, or lack of it, contradicts trend "c" or "rc"."""
        sample = procedure.sample
        drifts = any_drifts(sample, procedure.variables(sample.y))
        if self._trend == "c" and not drifts:
            return [
                "No variable seems to drift. The asymptotic p-values for trend='c' assume that one "
                "does, and without a drift they find too high a rank. Use trend='rc', which "
                "restricts the constant to the relations."
            ]
        if self._trend == "rc" and drifts:
            return [
                "A variable drifts, which trend='rc' rules out. The test then takes the drift for "
                "a relation, and finds too high a rank. Use trend='c'."
            ]
        return []

    def _first_relation(
        self, panel: Panel, procedure: RankProcedure
    ) -> tuple[pd.DataFrame, Floats]:
        """Return the coefficients and the residuals (N, T) of each entity's first relation.

        It is the one with the largest canonical correlation, normalised on the first variable.
        """
        sample = procedure.sample
        values = procedure.without_factors(procedure.variables(sample.y))
        vector = johansen(values, sample.nobs, procedure.lags, self._trend).vectors(1)[:, 0]
        slopes = -vector[:, 1 : procedure.k] / vector[:, :1]
        equilibrium_error = sample.y - np.einsum("nk,nkt->nt", slopes, sample.x)
        params = pd.DataFrame(slopes, columns=panel.exog_names)
        residuals = least_squares(sample.deterministic(self._terms), equilibrium_error).residuals
        return with_terms(params, sample, self._terms, equilibrium_error), residuals
