"""What the panel ARDL reports: its coefficients by name, and their standard errors."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from panelcoint_sm._text import counted, listing
from panelcoint_sm._typing import Floats
from panelcoint_sm.base.summary.notes import time_effects_notes
from panelcoint_sm.estimators.ardl import methods
from panelcoint_sm.estimators.ardl.cautions import cautions
from panelcoint_sm.estimators.ardl.procedure import MEAN_GROUPS, ARDLProcedure, Fit
from panelcoint_sm.estimators.dynamics.regression import Regression, lagged_name
from panelcoint_sm.estimators.estimates import Estimates
from panelcoint_sm.exceptions import PanelDataError, SpecificationError
from panelcoint_sm.kernels.pooled_slopes import highest
from panelcoint_sm.kernels.regression import COLLINEAR, sum_of_squares
from panelcoint_sm.panel.data import Panel

TITLES = {
    "pmg": "pooled mean group",
    "mg": "mean group",
    "weighted_mg": "weighted mean group",
    "bewley": "pooled Bewley",
    "dfe": "dynamic fixed effects",
    "system": "system pooled mean group",
}


@dataclass(frozen=True, kw_only=True)
class ARDLEstimates(Estimates):
    """The short run has the speed first, then the changes' coefficients, then the terms'.

    ``dynamic_covariance`` is that of the means of the first two groups. ``removed`` are the time
    effects, and ``gaps`` the deviations from the long run.
    """

    order: tuple[int, ...]
    published_covariance: Floats
    short_run: pd.Series
    short_run_errors: pd.Series
    dynamic_covariance: Floats
    unit_short_run: pd.DataFrame
    unit_short_run_errors: pd.DataFrame
    llf: float
    peaks: pd.DataFrame
    converged: bool
    removed: Floats


def describe(
    panel: Panel,
    procedure: ARDLProcedure,
    names: list[str],
    cov_type: str | None,
    time_effects: bool,
) -> ARDLEstimates:
    """``names`` are the slopes'. The caller adds the specification and the breaks."""
    regression = procedure.regression
    sample = regression.sample
    with np.errstate(divide="ignore", invalid="ignore"):
        fit = procedure.fit(sample)
        own = methods.each_entity(fit.columns, regression.nobs)
    _check_finite(panel, fit, own, names)
    common_terms = _common_terms(panel, regression)
    terms = [*regression.deterministic, *common_terms]
    coefficients, errors = _unit_short_run(panel, procedure, fit, own, terms)
    short_run, short_run_errors, dynamic_covariance = _means(fit, coefficients, errors)
    covariance, df_resid, source = _covariance(procedure.method, fit, own, names, cov_type)
    peaks, converged = _peaks(fit, names)

    specification = {}
    if procedure.system is not None:
        regressors = np.array(panel.exog_names, dtype=object)[procedure.system.adjusts]
        lags = counted(procedure.system.orders.p - 1, "lagged change")
        specification["System"] = f"{listing([panel.endog_name, *regressors])}; {lags}"
    notes = cautions(panel, procedure, fit, own, peaks, converged=converged)
    if cov_type != "bootstrap":
        notes.append(
            "These estimates are biased in a short panel, and their standard errors take the "
            "entities to be independent. Prefer cov_type='bootstrap'."
        )
    residuals = fit.short_run.residuals
    removed = np.zeros(residuals.shape)
    if time_effects:
        raw = regression.columns(panel.arrays)
        design = methods.design_given(raw, fit.long_run.in_gap)
        removed = (
            raw.changes[:, 0] - (fit.short_run.coefficients[:, None] @ design)[:, 0] - residuals
        )

    lost = regression.orders.lost
    return ARDLEstimates(
        title=f"Panel ARDL, {TITLES[procedure.method]}",
        sample=sample.shorten(lost, 0),
        slopes=fit.long_run.slopes,
        is_pooled=procedure.method not in MEAN_GROUPS,
        covariance=covariance,
        cov_type=cov_type or "analytic",
        df_resid=df_resid,
        source=source,
        unit_slopes=np.where(own.present, own.slopes, np.nan),
        unit_errors=np.where(own.present, np.sqrt(np.einsum("nss->ns", own.covariances)), np.nan),
        residuals=residuals[:, lost - 1 :],
        unit_terms=coefficients.iloc[:, -len(terms) :],
        common_terms=common_terms,
        breaks=sample.period[:, :0],
        specification=specification,
        notes=[*notes, *time_effects_notes(panel, time_effects=time_effects)],
        order=regression.orders.order,
        published_covariance=fit.long_run.covariance,
        short_run=short_run,
        short_run_errors=short_run_errors,
        dynamic_covariance=dynamic_covariance,
        unit_short_run=coefficients,
        unit_short_run_errors=errors,
        llf=float(peaks["llf"].iloc[0]) if len(peaks) else _log_likelihood(fit, regression),
        peaks=peaks,
        converged=converged,
        removed=removed[:, lost - 1 :],
    )


def _check_finite(panel: Panel, fit: Fit, own: methods.Own, names: list[str]) -> None:
    if (lacking := ~np.isfinite(own.slopes).all(axis=1)).any():
        problems = dict.fromkeys(np.flatnonzero(lacking).tolist(), "has no adjustment at all")
        raise PanelDataError(f"{panel.describe(problems)} Leave it out.")
    variances = np.diag(fit.long_run.covariance)
    same = ~(variances > COLLINEAR**2 * np.einsum("nss->ns", own.covariances).min(axis=0))
    if same.any():
        raise PanelDataError(
            f"The slope of {names[same.argmax()]} has no standard error: either no entity adjusts, "
            "or all are copies of one. Check the data, and test for cointegration first."
        )


def _common_terms(panel: Panel, regression: Regression) -> dict[str, Floats]:
    average_lags = regression.orders.average_lags
    if average_lags is None:
        return {}
    regressors = np.array(panel.exog_names, dtype=object)[regression.setting.has_slope]
    means = [f"mean({name})" for name in (panel.endog_name, *regressors)]
    names = means + [lagged_name(mean, lag) for lag in range(average_lags) for mean in means]
    values = regression.means(regression.sample)
    absent = len(panel.time.labels) - values.shape[1]
    padded = np.pad(values, ((0, 0), (0, absent)), constant_values=np.nan)
    return dict(zip(names, padded, strict=True))


def _unit_short_run(
    panel: Panel, procedure: ARDLProcedure, fit: Fit, own: methods.Own, terms: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The coefficients and their standard errors."""
    regression = procedure.regression
    short_run = fit.short_run
    ssr = sum_of_squares(short_run.residuals)
    if procedure.method in MEAN_GROUPS:
        df_resid = regression.nobs - short_run.identified.sum(axis=1) - own.present.sum(axis=1)
        variances, of_slopes = ssr / df_resid, own.covariances
    else:
        variances, of_slopes = ssr / regression.nobs, fit.long_run.covariance
    errors = methods.short_run_errors(fit.columns, fit.design, short_run, variances, of_slopes)
    if fit.fixed_effects is not None:
        common = np.sqrt(np.diag(fit.fixed_effects.short_run_covariance))[:-1]
        errors[:, len(terms) :] = np.roll(common, -1)

    variables = [panel.endog_name, *panel.exog_names]
    names = ["adjustment", *(lagged_name(variables[v], lag) for v, lag in regression.changes)]
    names += [panel.exog_names[k] for k in regression.setting.short_run_only]
    width = fit.design.shape[1]
    order = [width - 1, *range(len(terms), width - 1), *range(len(terms))]

    def labelled(values: Floats) -> pd.DataFrame:
        known = np.where(short_run.identified, values, np.nan)
        return pd.DataFrame(known[:, order], panel.entities, [*names, *terms])

    return labelled(short_run.coefficients), labelled(errors)


def _means(
    fit: Fit, coefficients: pd.DataFrame, errors: pd.DataFrame
) -> tuple[pd.Series, pd.Series, Floats]:
    """Over the entities: the means, their errors, and the covariance of the dynamic ones."""
    n, width = fit.dynamic.shape
    means = coefficients.mean()
    of_means = coefficients.sem().fillna(errors.mean())  # One entity has its own error.
    if n > 1:
        covariance = np.atleast_2d(np.cov(fit.dynamic.T)) / n
    else:
        covariance = np.diag(errors.iloc[0, :width].fillna(0) ** 2)
    if (fixed := fit.fixed_effects) is not None:
        covariance = fixed.short_run_covariance[:-1, :-1]
        # Stata's mean constant is that of a model with no other term.
        count = width + 1 if fit.columns.terms.shape[1] == 1 and n > width else width
        means.iloc[:count] = fixed.short_run[:count]
        of_means.iloc[:count] = np.sqrt(np.diag(fixed.short_run_covariance))[:count]
    is_shown = ~means.index.str.contains(r"^(?:lag\()?diff\(break_\d") & means.notna()
    is_shown[:width] = True
    return means[is_shown], of_means[is_shown], covariance


def _covariance(
    method: str, fit: Fit, own: methods.Own, names: list[str], cov_type: str | None
) -> tuple[Floats, float, str]:
    """With its degrees of freedom, and its source in words."""
    counts = own.present.sum(axis=0)
    n = len(own.present)
    source = "from the information matrix"
    if method in MEAN_GROUPS:
        source = "from the dispersion of the entities' slopes" if n > 1 else "by the delta method"
    elif method == "bewley":
        source = "clustered by entity" if n > 1 else "by the delta method"
    elif method == "dfe":
        is_clustered = n > fit.columns.levels.shape[1] + fit.columns.dynamics.shape[1]
        source = "clustered by entity" if is_clustered else "conventional"
    if cov_type != "dispersion":
        return fit.long_run.covariance, np.inf, source
    if counts.min() < 2:
        raise SpecificationError(
            f"cov_type='dispersion' needs two entities or more for {names[counts.argmin()]}. Use "
            "cov_type='analytic'."
        )
    df_resid = float(counts.min() - 1)
    if fit.pooled is None:
        return fit.long_run.covariance, df_resid, f"{source}; t with {df_resid:g} df"
    return fit.pooled.robust_covariance, df_resid, f"clustered by entity; t with {df_resid:g} df"


def _peaks(fit: Fit, names: list[str]) -> tuple[pd.DataFrame, bool]:
    """The distinct peaks of the likelihood, highest first, and whether the first is one."""
    columns = [*names, "llf"]
    if fit.pooled is None:
        return pd.DataFrame(columns=columns, dtype=float), True
    peaks = fit.pooled.peaks
    tolerance = 0.01 * np.sqrt(np.diag(fit.long_run.covariance))
    kept = [highest(peaks)]
    for other in np.argsort(-peaks.heights):
        is_new = (np.abs(peaks.slopes[kept] - peaks.slopes[other]) > tolerance).any(axis=1).all()
        if peaks.converged[other] and is_new:
            kept.append(int(other))
    table = pd.DataFrame(np.column_stack([peaks.slopes, peaks.heights])[kept], columns=columns)
    return table, bool(peaks.converged[kept[0]])


def _log_likelihood(fit: Fit, regression: Regression) -> float:
    ssr, n = sum_of_squares(fit.short_run.residuals), regression.nobs
    if fit.fixed_effects is not None:
        ssr, n = ssr.sum(keepdims=True), n.sum(keepdims=True)
    return float(-n @ (1 + np.log(2 * np.pi * ssr / n)) / 2)
