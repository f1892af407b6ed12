"""What the LM and Banerjee-Carrion tests both report: coefficients, specification and notes."""

import numpy as np
import pandas as pd

from panelcoint_sm._text import listing
from panelcoint_sm.base.results.details import FitDetails
from panelcoint_sm.base.summary.notes import time_effects_notes, unsupported_notes
from panelcoint_sm.base.summary.specification import describe_leads_lags, describe_terms
from panelcoint_sm.cointegration.base import delay_notes, hypotheses
from panelcoint_sm.cointegration.differenced.procedure import (
    DifferencedOutcome,
    DifferencedProcedure,
)
from panelcoint_sm.kernels.filters import integrate
from panelcoint_sm.kernels.regression import sum_of_squares
from panelcoint_sm.panel.data import Panel


def shared_details(
    panel: Panel, procedure: DifferencedProcedure, outcome: DifferencedOutcome, title: str
) -> FitDetails:
    """Describe the regression in differences and its factors. Each test then adds to this."""
    return FitDetails(
        title=title,
        hypotheses=hypotheses(panel),
        specification=_specification(procedure, outcome),
        notes=_notes(panel, procedure, outcome),
        lags=outcome.test_regression.lags,
        dates=outcome.dates,
        factors=outcome.factors,
        params=_params(panel, procedure, outcome),
        residuals=integrate(outcome.differenced.residuals, procedure.sample.observed),
    )


def _params(
    panel: Panel, procedure: DifferencedProcedure, outcome: DifferencedOutcome
) -> pd.DataFrame:
    """Return each entity's coefficients in levels: the first regime's, then each break's changes.

    The trend has t = 1 in the entity's first complete period.
    """
    sample = procedure.sample
    fit = outcome.differenced
    dates = outcome.dates
    n, k, length = sample.x.shape
    switches = procedure.switches
    has_trend = procedure.options.trend == "ct"
    # The sample starts after t = 1 if lags or instruments use up periods.
    first_t = 1.0 + np.argmax(panel.arrays.period[0] == sample.period[0, 0])
    trend = np.broadcast_to(first_t + np.arange(length), (n, int(has_trend), length))
    regressors = np.concatenate([sample.x, trend, procedure.controls], axis=1)
    fitted = sample.y - integrate(fit.residuals, sample.observed)

    # The fit has the switching coefficients regime by regime, then the shared ones.
    regimes = np.arange(dates.shape[1] + 1)[:, None]
    n_switching = switches.sum()
    position = np.where(
        switches,
        regimes * n_switching + switches.cumsum() - 1,
        len(regimes) * n_switching + (~switches).cumsum() - 1,
    )
    slopes = fit.coefficients[:, position]  # (N, regimes, P)
    reported = np.where(fit.identified[:, position], slopes, np.nan)
    # Differencing removed the intercepts. Each is recovered in the first period of its regime.
    starts = np.pad(dates, ((0, 0), (1, 0)))
    entity = np.arange(n)[:, None]
    intercepts = fitted[entity, starts] - (slopes * regressors[entity, :, starts]).sum(axis=2)

    names = [*panel.exog_names, "trend"] if has_trend else panel.exog_names
    shown = [*range(k, len(names)), *range(k)]  # The trend comes before the slopes.
    columns = [("const", intercepts[:, 0]), *((names[j], reported[:, 0, j]) for j in shown)]
    for number, date in enumerate(dates.T, start=1):
        jump = intercepts[:, number] - intercepts[:, number - 1]
        change = reported[:, number] - reported[:, number - 1]
        if procedure.options.breaks.in_trend:
            jump += change[:, k] * (date + first_t - 1)  # The new trend is counted from the break.
        columns.append((f"break_{number}", np.where(date > 0, jump, np.nan)))
        columns += [(f"break_{number}:{names[j]}", change[:, j]) for j in shown if switches[j]]
    controls = [
        f"lag(diff({name}), {j})" if j else f"diff({name})"
        for j in procedure.shifts
        for name in panel.exog_names
    ]
    columns += zip(controls, reported[:, 0, len(names) :].T, strict=True)
    labels, values = zip(*columns, strict=True)
    return pd.DataFrame(np.column_stack(values), columns=list(labels))


def _specification(procedure: DifferencedProcedure, outcome: DifferencedOutcome) -> dict[str, str]:
    options = procedure.options
    rows = {
        "Deterministic": describe_terms(options.trend, time_effects=options.time_effects),
        "Breaks": options.breaks.describe(outcome.dates),
        "Common factors": options.factor_options.describe(procedure.factors, outcome.factors),
        "Lags": options.lag_options.describe(procedure.lags, outcome.test_regression.lags),
    }
    if len(outcome.factors.factors):
        unexplained = sum_of_squares(outcome.idiosyncratic).sum()
        share = 1 - unexplained / sum_of_squares(outcome.differenced.residuals).sum()
        rows["Common factors"] += f"; {share:.0%} of the variance of the differenced residuals"
    if options.leads_lags:
        by_bic = options.leads_lags == "bic"
        rows["Leads and lags"] = describe_leads_lags(procedure.leads_lags, by_bic=by_bic)
    return rows


def _notes(panel: Panel, procedure: DifferencedProcedure, outcome: DifferencedOutcome) -> list[str]:
    options = procedure.options
    sample = procedure.sample
    notes = delay_notes(panel, sample, procedure.design.with_dummies(outcome.dates))
    if not options.breaks.is_auto:
        notes += unsupported_notes(outcome.dates, procedure.supported_dates(sample.y))
    notes += options.factor_options.notes(procedure.factors, outcome.factors, sample)
    ssr = sum_of_squares(outcome.differenced.residuals)
    if (absorbed := sum_of_squares(outcome.idiosyncratic) / ssr < 0.01).any():
        notes.append(
            "The factors explain over 99% of the residuals of "
            f"{listing(panel.entities[absorbed])}, "
            "whose own statistics therefore say little. If that is because they vary far more "
            "than the rest, use standardize=True."
        )
    notes += options.lag_options.notes()

    shortest = options.shortest_regime(sample.x.shape[1])
    widened = options.window(sample.nobs, 1).first < shortest
    if procedure.search and widened.any():
        notes.append(
            f"Regimes were kept at least {shortest} periods long, more than trim asks, so that "
            f"their slopes can be estimated, for: {listing(panel.entities[widened])}."
        )
    # The columns of a break that an entity lacks are zero, and need no note.
    absent = (outcome.dates == 0).sum(axis=1) * procedure.design.switching.shape[1]
    if (unidentified := (~outcome.differenced.identified).sum(axis=1) > absent).any():
        notes.append(
            "A regressor is constant or collinear within a regime, or with its leads and lags, "
            f"for: {listing(panel.entities[unidentified])}. The statistics are not affected, but "
            "its coefficient cannot be estimated and is NaN in params."
        )
    return notes + time_effects_notes(panel, time_effects=options.time_effects)
