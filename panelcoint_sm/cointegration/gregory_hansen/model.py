"""The class that users call for the panel Gregory-Hansen test."""

import numpy as np
import pandas as pd

from panelcoint_sm._text import counted, listing
from panelcoint_sm._typing import Bools, Ints
from panelcoint_sm.base.options.declaration import declared, options_of
from panelcoint_sm.base.results.details import FitDetails
from panelcoint_sm.base.screening import MIN_PERIODS
from panelcoint_sm.base.summary.notes import time_effects_notes, unsupported_notes
from panelcoint_sm.base.summary.specification import describe_terms
from panelcoint_sm.cointegration.base import CointegrationTest, hypotheses
from panelcoint_sm.cointegration.gregory_hansen.procedure import (
    SHORTEST_SURFACE,
    GregoryHansenOptions,
    GregoryHansenOutcome,
    GregoryHansenProcedure,
)
from panelcoint_sm.kernels.regression import least_squares
from panelcoint_sm.panel.break_dates import labelled_dates
from panelcoint_sm.panel.data import Panel


@declared
class PanelGregoryHansenTest(
    GregoryHansenOptions, CointegrationTest[GregoryHansenProcedure, GregoryHansenOutcome]
):
    r"""A test of no cointegration against cointegration with one break in each entity.

    With :math:`D_{it} = 1` after entity i's break at :math:`b_i`, the widest model is

    .. math::

        y_{it} = \mu_i + \beta_i t + \theta_i D_{it} + \gamma_i (t - b_i) D_{it}
                 + x_{it}'\delta_i + D_{it} x_{it}'\kappa_i + e_{it}.

    The null hypothesis is that :math:`e_{it}` has a unit root for every entity. ``t`` and
    ``rho`` average each entity's lowest ADF t-ratio and normalised bias over the dates, and
    reject in the left tail. With one entity this is Gregory and Hansen's (1996) test.

    References
    ----------
    Banerjee, A. and J. L. Carrion-i-Silvestre (2006). Cointegration in Panel Data with Breaks
    and Cross-Section Dependence. Working paper, section 3.

    Gregory, A. W. and B. E. Hansen (1996). Residual-Based Tests for Cointegration in Models with
    Regime Shifts. Journal of Econometrics 70, 99-126.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> data = pc.datasets.load_ppp()
    >>> formula = "log_exchange_rate ~ log_relative_price"
    >>> pc.PanelGregoryHansenTest(formula, data, shift="regime").fit().break_dates.shape
    (20, 1)
    """

    def _is_long_enough(self, nobs: Ints, n_regressors: int) -> Bools:
        lags = self.lag_options.choice(nobs).order
        switches = self.switches(n_regressors)
        n_coefficients = np.maximum(len(switches) + switches.sum(), lags + 1)
        return (nobs >= MIN_PERIODS) & (nobs - 1 - lags - n_coefficients >= 3)

    def _length_depends_on(self, n_regressors: int) -> str:
        return (
            f"{self.lag_options.demand()}, shift={self.shift!r} and "
            f"{counted(n_regressors, 'regressor')}"
        )

    def _make_procedure(self, panel: Panel) -> GregoryHansenProcedure:
        return GregoryHansenProcedure(options_of(self, GregoryHansenOptions), panel.arrays)

    def _details(
        self, panel: Panel, procedure: GregoryHansenProcedure, outcome: GregoryHansenOutcome
    ) -> FitDetails:
        single = len(panel.entities) == 1
        fit = outcome.by_t
        dates = fit.dates[:, None] if fit.dates.any() else procedure.sample.period[:, :0]
        specification = {
            "Deterministic": describe_terms(self.trend, time_effects=self.time_effects),
            "Breaks": f"{self.breaks.describe(dates)} (Model {self.model_number})",
            "Lags": self.lag_options.describe(procedure.lags, fit.test_regression.lags),
        }
        if not single and not procedure.untabulated:
            specification["Moments"] = self.moments.replace("_", "-")
            if (self.moments, self.model_number) == ("asymptotic", 6):
                specification["Moments"] += ", simulated: the paper's are wrong for Model 6"
        params = _params(panel, procedure, fit.dates)
        notes = unsupported_notes(dates, procedure.supported_dates(procedure.sample.y))
        notes += [*_table_notes(procedure), *self.lag_options.notes()]
        if (unknown := params.isna().any(axis=1).to_numpy() & (fit.dates > 0)).any():
            notes.append(
                "A regime is too short for its coefficients, or a regressor is constant in it, "
                f"for: {listing(panel.entities[unknown])}. The statistics are not affected, but "
                "those coefficients are NaN in params."
            )
        rho_dates = labelled_dates(outcome.by_rho.dates[:, None], procedure.sample, panel)
        return FitDetails(
            title=f"{'' if single else 'Panel '}Gregory-Hansen cointegration test",
            hypotheses=hypotheses(panel, ", allowing for a break"),
            specification=specification,
            notes=[*notes, *time_effects_notes(panel, time_effects=self.time_effects)],
            asymptotic_caution="These asymptotic p-values assume "
            + ("a long series" if single else "independent entities and no short-run dynamics")
            + ", and can be far off otherwise. Prefer inference='bootstrap'.",
            lags=fit.test_regression.lags,
            dates=dates,
            params=params,
            residuals=fit.residuals,
            unit_columns={
                "rho_break_date": rho_dates[1].array,
                "rho_lags": outcome.by_rho.test_regression.lags,
            },
        )


def _params(panel: Panel, procedure: GregoryHansenProcedure, dates: Ints) -> pd.DataFrame:
    """Return each entity's coefficients before its break at ``dates`` (N,), then their changes."""
    regression, switches, order = procedure.regression, procedure.switches, procedure.column_order
    s = procedure.n_switching
    columns = regression.columns[:, order]
    design = procedure.by_regime(columns, columns, dates)
    coefficients, _, identified = least_squares(design, regression.centred(procedure.sample.y))
    # One unidentified coefficient spoils its regime, or both regimes if it is shared.
    for block in (slice(0, s), slice(s, 2 * s)):
        coefficients[~identified[:, block].all(axis=1), block] = np.nan
    coefficients[~identified[:, 2 * s :].all(axis=1)] = np.nan
    before, after, shared = np.hsplit(coefficients, [s, 2 * s])
    old, new = (
        regression.in_original_units(np.hstack([switching, shared])[:, order.argsort()])
        for switching in (before, after)
    )
    change = new - old
    if procedure.options.breaks.in_trend:
        change[:, 0] += change[:, 1] * dates  # The new trend is counted from the break.
    names = np.array([*regression.terms, *panel.exog_names], dtype=object)
    break_names = ["break_1", *(f"break_1:{name}" for name in names[switches][1:])]
    return pd.DataFrame(np.hstack([old, change[:, switches]]), columns=[*names, *break_names])


def _table_notes(procedure: GregoryHansenProcedure) -> list[str]:
    """Say where this fit departs from the simulations behind the asymptotic p-values."""
    options = procedure.options
    nobs = procedure.sample.nobs
    if procedure.untabulated:
        return []
    if len(nobs) == 1:
        trim = procedure.table_trim
        source = "table assumes"
        assumed = {f"{trim=:g}": options.trim == trim}
    elif not procedure.has_published_lags:
        published_lags = "lags='t-stat'"
        if options.moments == "asymptotic":
            published_lags = "lags=0"
        elif options.lags == "t-stat":
            published_lags = "lag_alpha=0.1" if (procedure.lags.order == 5).all() else "max_lags=5"
        return [
            f"The published moments assume {published_lags}, unlike this fit. So the statistics "
            "are not standard normal, and their asymptotic p-values and critical values come from "
            "moments simulated for these lags."
        ]
    else:
        source = "published moments assume"
        assumed = {"trim=0": options.trim == 0}
        if options.moments == "finite_sample":
            assumed[f"at least {SHORTEST_SURFACE} periods"] = nobs.min() >= SHORTEST_SURFACE
        else:
            assumed["an infinite sample"] = False
    if all(assumed.values()):
        return []
    unmet = listing(name for name, holds in assumed.items() if not holds)
    return [
        f"The {source} {unmet}, unlike this fit, so the asymptotic p-values are only "
        "approximate. Bootstrap p-values do not depend on that."
    ]
