"""What the LM test reports beside its statistics: coefficients, specification and cautions."""

import numpy as np
import pandas as pd

from panelcoint_sm._text import counted, listing
from panelcoint_sm._typing import Floats
from panelcoint_sm.base.results import Findings
from panelcoint_sm.cointegration.lm.procedure import LMOutcome, LMProcedure
from panelcoint_sm.kernels.breaks import Window
from panelcoint_sm.kernels.regression import least_squares, sum_of_squares
from panelcoint_sm.panel.data import Panel

_WEAK_INSTRUMENTS = 10  # The usual threshold for a first-stage F statistic.


def describe(panel: Panel, procedure: LMProcedure, outcome: LMOutcome) -> Findings:
    single = len(panel.entities) == 1
    alternative = (
        "the variables are cointegrated" if single else "at least some entities are cointegrated"
    )
    return Findings(
        title=f"Westerlund-Edgerton {'' if single else 'panel '}LM cointegration test",
        null_hypothesis="No cointegration." if single else "No cointegration in any entity.",
        alternative_hypothesis=f"{alternative.capitalize()}.",
        null="no cointegration",
        alternative=alternative
        + (", apart from the common factors" * bool(len(outcome.factors.factors))),
        specification=_specification(procedure, outcome),
        notes=_notes(panel, procedure, outcome),
        asymptotic_caution="These asymptotic p-values reject a true null too often, above all with "
        "fewer than about 100 periods or with many entities. Prefer inference='bootstrap'.",
        lags=outcome.test_regression.lags,
        dates=outcome.dates,
        factors=outcome.factors,
        params=_params(panel, procedure, outcome),
        residuals=procedure.sample.cumulate(outcome.differenced.residuals),
    )


def _params(panel: Panel, procedure: LMProcedure, outcome: LMOutcome) -> pd.DataFrame:
    """The coefficients of equation (1), with t = 1 in the entity's first period in the sample."""
    sample, fit, dates = procedure.sample, outcome.differenced, outcome.dates
    n, k, length = sample.x.shape
    switching = procedure.options.breaks.shift == "regime"
    split = k * (dates.shape[1] + 1 if switching else 1)
    slopes = fit.coefficients[:, :split].reshape(n, -1, k)
    known_slopes = np.where(fit.identified[:, :split].reshape(n, -1, k), slopes, np.nan)

    has_trend = procedure.options.trend == "ct"
    trend = np.broadcast_to(np.arange(1.0, length + 1), (n, int(has_trend), length))
    others = np.concatenate([trend, procedure.controls], axis=1)
    fitted = sample.y - sample.cumulate(fit.residuals)
    fitted -= np.einsum("np,npt->nt", fit.coefficients[:, split:], others)

    def intercept(regime: int, start: np.ndarray) -> Floats:
        own = slopes[:, regime if switching else 0]
        return fitted[np.arange(n), start] - (own * sample.x[np.arange(n), :, start]).sum(axis=1)

    previous = intercept(0, np.zeros(n, dtype=int))
    columns = [("const", previous)]
    columns += [("trend", fit.coefficients[:, split])] if has_trend else []
    columns += zip(panel.exog_names, known_slopes[:, 0].T, strict=True)
    for j, date in enumerate(dates.T, start=1):
        current = intercept(j, date)
        columns.append((f"break_{j}", np.where(date > 0, current - previous, np.nan)))
        previous = current
        if switching:
            names = [f"break_{j}:{name}" for name in panel.exog_names]
            columns += zip(names, (known_slopes[:, j] - known_slopes[:, j - 1]).T, strict=True)
    names = [
        f"lag(diff({name}), {j})" if j else f"diff({name})"
        for j in procedure.shifts
        for name in panel.exog_names
    ]
    coefficients = np.where(fit.identified, fit.coefficients, np.nan)
    columns += zip(names, coefficients[:, split + has_trend :].T, strict=True)
    return pd.DataFrame(
        np.column_stack([c for _, c in columns]), columns=[name for name, _ in columns]
    )


def _specification(procedure: LMProcedure, outcome: LMOutcome) -> dict[str, str]:
    options = procedure.options
    rows = {
        "Deterministic": ("constant and trend" if options.trend == "ct" else "constant")
        + (", time effects removed" if options.time_effects else ""),
        "Breaks": options.breaks.describe(outcome.dates),
        "Common factors": options.factors.describe(procedure.factors, outcome.factors),
        "Lags": options.lags.describe(procedure.lags, outcome.test_regression.lags),
        "Long-run variance": options.kernel.describe(procedure.sample.nobs),
    }
    if procedure.search and options.break_criterion == "test_regression":
        rows["Breaks"] += ", by the test regression's fit"
    if len(outcome.factors.factors):
        left = sum_of_squares(outcome.idiosyncratic).sum()
        share = 1 - left / sum_of_squares(outcome.differenced.residuals).sum()
        rows["Common factors"] += f"; {share:.0%} of the variance of the differenced residuals"
    if options.correction == "semiparametric":
        rows["Lags"] = "none (semiparametric correction)"
    if options.variance == "pooled":
        rows["Error variance"] = "pooled over the entities"
    if options.leads_lags:
        order = procedure.leads_lags
        text = (
            f"{counted(order[0], 'lead')}, {counted(order[1], 'lag')}"
            if isinstance(order, tuple)
            else "none"
        )
        rows["Leads and lags"] = text + (", by BIC" if options.leads_lags == "bic" else "")
    if options.instrument_lags:
        rows["Instruments"] = (
            f"{counted(options.instrument_lags, 'lag')} of the differenced regressors"
        )
    return rows


def _notes(panel: Panel, procedure: LMProcedure, outcome: LMOutcome) -> list[str]:
    options, sample = procedure.options, procedure.sample
    notes = options.factors.notes(procedure.factors, outcome.factors, sample)
    if len(outcome.factors.factors):
        notes.append(
            "The test is about what is left when the common factors are removed. The variables "
            "themselves cointegrate only if the factors are stationary too, which it assumes."
        )
    left = sum_of_squares(outcome.idiosyncratic) / sum_of_squares(outcome.differenced.residuals)
    if (absorbed := left < 0.01).any():
        notes.append(
            "The factors explain over 99% of the residuals of "
            f"{listing(panel.entities[absorbed])}, "
            "whose own statistics therefore say little. If that is because they vary far more "
            "than the rest, use standardize=True."
        )
    notes += options.lags.notes()

    shortest = options.shortest_regime(sample.x.shape[1])
    widened = Window.rounded(sample.nobs, options.breaks.trim, 1).first < shortest
    if procedure.search and widened.any():
        notes.append(
            f"Regimes were kept at least {shortest} periods long, more than trim asks, so that "
            f"their slopes can be estimated, for: {listing(panel.entities[widened])}."
        )
    identified = outcome.differenced.identified
    absent = (outcome.dates == 0).sum(axis=1) * procedure.design.switching.shape[1]
    if (unidentified := (~identified).sum(axis=1) > absent).any():
        notes.append(
            "A regressor is constant or collinear within a regime, or with its leads and lags, "
            f"for: {listing(panel.entities[unidentified])}. The statistics are not affected, but "
            "its coefficient cannot be estimated and is NaN in params."
        )
    if options.time_effects and not sample.calendar.balanced:
        notes.append(
            "With time_effects the cross-section mean jumps when an entity enters or leaves, "
            "which puts level shifts into the others. Prefer common factors on a ragged panel."
        )
    if options.variance == "pooled":
        variances = outcome.test_regression.ssr / outcome.test_regression.nobs
        if np.sqrt(variances).mean() < 0.97 * np.sqrt(variances.mean()):
            notes.append(
                "variance='pooled' assumes one error variance, but the entities' differ: the "
                "largest ones dominate tau, and its asymptotic p-value is too high."
            )
    if options.instrument_lags and (strength := _first_stage_f(procedure)) < _WEAK_INSTRUMENTS:
        notes.append(
            f"The instruments are weak (median first-stage F = {strength:.1f}): past changes "
            "barely predict the regressors', so the slopes are unreliable. Prefer leads_lags."
        )
    return notes


def _first_stage_f(procedure: LMProcedure) -> float:
    """The median over entities for the worst-instrumented regressor, without breaks."""
    sample, design = procedure.sample, procedure.design.instruments or procedure.design
    n_instruments = sample.x.shape[1] * procedure.options.instrument_lags
    columns = design.columns(np.empty((len(sample.y), 0), dtype=np.int64))
    medians = []
    for changes in sample.difference(sample.x).transpose(1, 0, 2):
        ssr = sum_of_squares(least_squares(columns, changes).residuals)
        restricted = sum_of_squares(least_squares(columns[:, n_instruments:], changes).residuals)
        with np.errstate(divide="ignore", invalid="ignore"):
            f = (restricted / ssr - 1) * (sample.nobs - 1 - columns.shape[1]) / n_instruments
        medians.append(np.median(f))
    return float(min(medians))
