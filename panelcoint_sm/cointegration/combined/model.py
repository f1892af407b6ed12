"""The class that users call for the combined test."""

from typing import cast

import pandas as pd

from panelcoint_sm._text import counted
from panelcoint_sm._typing import Bools, Inference, Ints
from panelcoint_sm.base.options.declaration import declared, options_of
from panelcoint_sm.base.results.details import FitDetails
from panelcoint_sm.base.summary.notes import unsupported_notes
from panelcoint_sm.base.summary.specification import describe_terms
from panelcoint_sm.cointegration.base import MIN_ENTITIES_FOR_MEANS, CointegrationTest, hypotheses
from panelcoint_sm.cointegration.combined.options import (
    CombinedOptions,
    breaks_member_options,
    choose_dx_lags,
    members_have_room,
)
from panelcoint_sm.cointegration.combined.placebo import placebo_test
from panelcoint_sm.cointegration.combined.procedure import CombinedOutcome, CombinedProcedure
from panelcoint_sm.cointegration.combined.relation import fit_relation
from panelcoint_sm.cointegration.combined.results import (
    CombinedDetails,
    CombinedResults,
    PValuesWithPlacebo,
)
from panelcoint_sm.inference.combination import MIN_REPS, combine
from panelcoint_sm.inference.pvalues import LEVEL, PValues
from panelcoint_sm.kernels.persistence import looks_integrated
from panelcoint_sm.kernels.regression import least_squares
from panelcoint_sm.panel.arrays import TERMS
from panelcoint_sm.panel.break_dates import check_known, known_periods
from panelcoint_sm.panel.data import Panel


@declared
class CombinedCointegrationTest(
    CombinedOptions, CointegrationTest[CombinedProcedure, CombinedOutcome]
):
    """Five tests of no cointegration on the same draws, and one p-value for the most extreme.

    No single test has power in every kind of panel, and to run several and report the best is
    not valid. These five are fixed beforehand, and the p-value allows for the choice. Between
    them they see quick and gradual adjustment, by y or by x, behind common factors or breaks.

    The same statistics are also computed on placebo panels, which pair each entity's y with another
    entity's regressors. ``pvalue`` is the larger of the bootstrap and placebo p-values.

    The result's ``verdict`` is "cointegrated", "up to common trends" or "no evidence".

    References
    ----------
    Westfall, P. H. and S. S. Young (1993). Resampling-Based Multiple Testing. Wiley.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> data = pc.simulation.Economic("slow").sample(25, 40)
    >>> pc.CombinedCointegrationTest("y ~ x", data).fit(reps=99).verdict
    'cointegrated'
    """

    _results = CombinedResults
    _min_reps = MIN_REPS

    def fit(
        self,
        inference: Inference | None = None,
        reps: int = 499,
        seed: int = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> CombinedResults:
        """Compute the statistics, their p-values and the verdict.

        Parameters
        ----------
        inference : {"bootstrap"}, optional
            This test has no asymptotic p-value.
        reps : int
            The number of bootstrap draws, and of placebo panels. It must be at least 19. The
            smallest possible p-value is 1 / (reps + 1).
        seed : int
            The same seed gives the same result, whatever ``n_jobs`` or the joblib backend.
        n_jobs : int, optional
            The number of workers. By default all cores, or what ``joblib.parallel_config`` says.
        progress : bool, optional
            Whether to show a progress bar. By default one appears after two seconds.
        """
        return cast(CombinedResults, super().fit(inference, reps, seed, n_jobs, progress))

    def _bootstrap(
        self,
        procedure: CombinedProcedure,
        outcome: CombinedOutcome,
        reps: int,
        seed: int,
        n_jobs: int | None,
        progress: bool | None,
    ) -> tuple[CombinedOutcome, PValues]:
        outcome, verdict = combine(procedure, outcome, reps, seed, n_jobs, progress)
        placebo = placebo_test(procedure, reps, seed, n_jobs, progress)
        return outcome, PValuesWithPlacebo(**vars(verdict), placebo=placebo)

    def _bootstrap_rejects(
        self, procedure: CombinedProcedure, outcome: CombinedOutcome, seed: int
    ) -> bool:
        if combine(procedure, outcome, MIN_REPS, seed, 1, progress=False)[1].pvalues[0] > LEVEL:
            return False
        # A placebo test that cannot be run has a p-value of NaN.
        return not placebo_test(procedure, MIN_REPS, seed, 1, progress=False).pvalue > LEVEL

    def _is_long_enough(self, nobs: Ints, n_regressors: int) -> Bools:
        return members_have_room(self, nobs, n_regressors)

    def _length_depends_on(self, n_regressors: int) -> str:
        breaks = self.breaks
        demands = f"the combined tests with shift={breaks.shift!r}"
        if breaks.n_estimated > 1:
            demands += f", n_breaks={breaks.n_estimated}"
        return f"{demands} and {counted(n_regressors, 'regressor')}"

    def _make_procedure(self, panel: Panel) -> CombinedProcedure:
        k = len(panel.exog_names)
        known = known_periods(self.breaks.known, panel)
        member = breaks_member_options(self, choose_dx_lags(self, panel.arrays.nobs, k))
        sample = panel.arrays.shorten(*member.lost(member.given_pair))
        check_known(known, sample, member.shortest_regime(k), panel)
        return CombinedProcedure(options_of(self, CombinedOptions), panel.arrays, known)

    def _details(
        self, panel: Panel, procedure: CombinedProcedure, outcome: CombinedOutcome
    ) -> FitDetails:
        n = len(panel.entities)
        relation = fit_relation(procedure.sample, self, outcome.supported_dates)
        specification = {
            "Deterministic": describe_terms(self.trend, time_effects=False),
            "Breaks": self.breaks.describe(outcome.dates),
            "Common factors": f"{len(relation.factors.factors)} in the errors of the relation",
        }
        notes = []
        unit_columns = {}
        if self.breaks.n_estimated:
            supported = unit_columns["break_supported"] = outcome.supported_dates.any(axis=1)
            if not self.breaks.is_auto:
                specification["Breaks"] += f"; supported by the data in {supported.sum()} of {n}"
            notes += unsupported_notes(outcome.dates, outcome.supported_dates)
        sample = procedure.sample
        detrended = least_squares(sample.deterministic(self.trend), sample.y).residuals
        if not looks_integrated(detrended, sample.nobs):
            notes.append(
                f"{panel.endog_name} may be stationary. If so, this test rejects with no relation "
                "at all. Test it with PANICTest, or run analyze."
            )
        if n < MIN_ENTITIES_FOR_MEANS:
            notes.append(
                f"With {counted(n, 'entity')} a common trend cannot be told from an entity's own. "
                "So the test with cross-section means and the tests of such a trend are left out."
            )
        return CombinedDetails(
            title="Combined test of cointegration",
            hypotheses=hypotheses(panel),
            specification=specification,
            notes=notes,
            lags=1,
            params=pd.DataFrame(relation.coefficients, columns=self._names(panel, outcome.dates)),
            residuals=relation.equilibrium_errors,
            dates=outcome.dates,
            factors=relation.factors,
            unit_columns=unit_columns,
            relation=relation,
        )

    def _names(self, panel: Panel, dates: Ints) -> list[str]:
        """Name the relation's coefficients, for as many breaks as ``dates`` has columns."""
        names = [*TERMS[self.trend], *panel.exog_names]
        for number in range(1, dates.shape[1] + 1):
            names.append(f"break_{number}")
            if self.breaks.in_slopes:
                names += [f"break_{number}:{name}" for name in panel.exog_names]
        return names
