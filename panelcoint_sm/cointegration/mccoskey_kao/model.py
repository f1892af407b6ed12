"""The class that users call for the test whose null is cointegration."""

import numpy as np
import pandas as pd

from panelcoint_sm._text import counted
from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.base.model import PanelTest
from panelcoint_sm.base.options.declaration import declared, options_of
from panelcoint_sm.base.results.details import FitDetails, Hypotheses
from panelcoint_sm.base.screening import MIN_PERIODS, unusable_relations
from panelcoint_sm.base.summary.notes import time_effects_notes, unsupported_notes
from panelcoint_sm.base.summary.specification import describe_terms
from panelcoint_sm.cointegration.base import any_drifts
from panelcoint_sm.cointegration.mccoskey_kao.options import McCoskeyKaoOptions
from panelcoint_sm.cointegration.mccoskey_kao.procedure import (
    McCoskeyKaoOutcome,
    McCoskeyKaoProcedure,
)
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.kernels.persistence import first_autocorrelations
from panelcoint_sm.kernels.regression import least_squares
from panelcoint_sm.panel.arrays import TERMS
from panelcoint_sm.panel.break_dates import check_known, known_periods
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.resampling.stationary_ar import persistence_bound

_MAX_DATE_SETS = 1e11  # The most sets of break dates to search, over all entities.


@declared
class McCoskeyKaoTest(McCoskeyKaoOptions, PanelTest[McCoskeyKaoProcedure, McCoskeyKaoOutcome]):
    r"""McCoskey and Kao's LM test, whose null hypothesis is **cointegration** in every entity.

    With :math:`S_{it}` the partial sums of entity i's fully modified residuals, and
    :math:`\omega_i^2` their long-run variance, its statistic is
    :math:`T^{-2} \sum_t S_{it}^2 / \omega_i^2`. With breaks it is the sum over the regimes.
    ``lm`` standardises the mean, and rejects in the right tail: **against** cointegration.

    References
    ----------
    McCoskey, S. and C. Kao (1998). A Residual-Based Test of the Null of Cointegration in Panel
    Data. Econometric Reviews 17, 57-84.

    Westerlund, J. (2006). Testing for Panel Cointegration with Multiple Structural Breaks. Oxford
    Bulletin of Economics and Statistics 68, 101-132.

    Westerlund, J. and D. Edgerton (2007). A Panel Bootstrap Cointegration Test. Economics Letters
    97, 185-190.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> data = pc.simulation.Economic("feedback").sample(20, 80)  # It does not cointegrate.
    >>> pc.McCoskeyKaoTest("y ~ x", data).fit(reps=99).pvalue
    0.01
    """

    dates_in_levels = True

    def _is_long_enough(self, nobs: Ints, n_regressors: int) -> Bools:
        fits = nobs >= max(MIN_PERIODS, self.shortest_regime(n_regressors))
        if self.breaks.n_estimated:
            fits &= self.window(nobs, n_regressors).slack(self.breaks.n_estimated) >= 0
        return fits & (self.kernel_options.bandwidths(nobs) < nobs - 1)

    def _length_depends_on(self, n_regressors: int) -> str:
        demands = f"bandwidth={self.bandwidth!r} and {counted(n_regressors, 'regressor')}"
        if self.breaks.n_estimated:
            return f"n_breaks={self.n_breaks or 1!r}, trim={self.trim:g}, {demands}"
        return demands

    def _unusable_entities(self, panel: Panel) -> dict[int, str]:
        return unusable_relations(panel, trend=self.trend == "ct", time_effects=self.time_effects)

    def _make_procedure(self, panel: Panel) -> McCoskeyKaoProcedure:
        known = known_periods(self.breaks.known, panel)
        check_known(known, panel.arrays, self.shortest_regime(len(panel.exog_names)), panel)
        procedure = McCoskeyKaoProcedure(options_of(self, McCoskeyKaoOptions), panel.arrays, known)
        if procedure.partitions and procedure.partitions.n_sets * len(known) > _MAX_DATE_SETS:
            raise SpecificationError(
                "An exact search for so many breaks is too large. Reduce n_breaks or max_breaks, "
                "raise trim, or give break_dates."
            )
        return procedure

    def _details(
        self, panel: Panel, procedure: McCoskeyKaoProcedure, outcome: McCoskeyKaoOutcome
    ) -> FitDetails:
        sample = procedure.sample
        params, residuals = self._regression(panel, procedure, outcome.dates)
        notes = [
            "The null is cointegration, the reverse of the other tests'. Not to reject it is no "
            "proof of it, as the test has little power in a short panel.",
            *unsupported_notes(outcome.dates, procedure.supported_dates()),
        ]
        bound = persistence_bound(sample.nobs)
        if np.median(first_autocorrelations(residuals) - bound) > -0.1:
            notes.append(
                f"The residuals are persistent. Stationary errors with a root above about "
                f"{np.median(bound):.2f} are rejected too often, so a rejection may mean only slow "
                "adjustment."
            )
        if self.draws == "resampled":
            notes.append(
                "These draws reject too often with gradual adjustment, or with serial correlation "
                "and under about 100 periods. The default draws do not."
            )
        if self.trend == "c" and not procedure.untabulated and any_drifts(sample, sample.x):
            notes.append(
                "A regressor drifts. With trend='c' that acts as a fitted trend, which the "
                "published moments do not allow for. So the standardised statistic is too low, and "
                "its asymptotic p-value is wrong however long the panel is. The bootstrap allows "
                "for the drift."
            )
        variance = self.kernel_options.describe(sample.nobs)
        if self.shift and self.bandwidth == "auto":
            variance = f"{variance.split(',')[0]}, bandwidth the cube root of a regime's length"
        single = len(panel.entities) == 1
        alternative = "the variables do not cointegrate" + ("" if single else " in some entities")
        return FitDetails(
            title="McCoskey-Kao LM test (null: cointegration)",
            hypotheses=Hypotheses(
                null_hypothesis=f"COINTEGRATION{'' if single else ' in every entity'}.",
                alternative_hypothesis=f"{alternative.capitalize()}. A small p-value is evidence "
                "AGAINST cointegration.",
                null="cointegration",
                alternative=alternative,
                otherwise="there is no evidence against it",
            ),
            specification={
                "Deterministic": describe_terms(self.trend, time_effects=self.time_effects),
                "Breaks": self.breaks.describe(outcome.dates),
                "Long-run variance": variance,
                "Draws": "Westerlund and Edgerton's" if self.draws == "resampled" else "wild sieve",
            },
            notes=[*notes, *time_effects_notes(panel, time_effects=self.time_effects)],
            asymptotic_caution="These asymptotic p-values assume independent entities with little "
            "serial correlation, and otherwise reject far too often. Prefer inference='bootstrap'.",
            dates=outcome.dates,
            params=params,
            residuals=residuals,
        )

    def _regression(
        self, panel: Panel, procedure: McCoskeyKaoProcedure, dates: Ints
    ) -> tuple[pd.DataFrame, Floats]:
        """Return the coefficients and residuals (N, T) of the regression that dates the breaks.

        It is fitted by least squares, and its slopes do not break.
        """
        sample = procedure.sample
        terms = sample.deterministic(self.trend).swapaxes(0, 1)
        names = [*TERMS[self.trend], *panel.exog_names]
        columns = dict(zip(names, [*terms, *sample.x.swapaxes(0, 1)], strict=True))
        for number, date in enumerate(dates.T[:, :, None], start=1):
            since = np.maximum(np.arange(1, sample.y.shape[1] + 1) - date, 0) * (date > 0)
            columns[f"break_{number}"] = (since > 0) * sample.observed
            if self.breaks.in_trend:
                columns[f"break_{number}:trend"] = since * sample.observed
        fit = least_squares(np.stack(list(columns.values()), axis=1), sample.y)
        params = np.where(fit.identified, fit.coefficients, np.nan)
        return pd.DataFrame(params, columns=list(columns)), fit.residuals
