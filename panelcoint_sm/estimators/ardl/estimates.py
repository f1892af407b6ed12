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
from panelcoint_sm.estimators.dynamics.regression import DynamicRegression, lagged_name
from panelcoint_sm.estimators.estimates import Estimates, dispersion_df
from panelcoint_sm.exceptions import PanelDataError
from panelcoint_sm.kernels.regression import COLLINEAR, sum_of_squares
from panelcoint_sm.panel.break_dates import known_periods
from panelcoint_sm.panel.data import Panel

TITLES = {
    "pmg": "pooled mean group",
    "mg": "mean group",
    "weighted_mg": "weighted mean group",
    "bewley": "pooled Bewley",
    "dfe": "dynamic fixed effects",
    "system": "system pooled mean group",
    "system_mg": "system mean group",
}


@dataclass(frozen=True, kw_only=True)
class ARDLEstimates(Estimates):
    """The estimates, with the ARDL's short run and likelihood.

    Attributes
    ----------
    short_run, unit_short_run
        The means over the entities, and each entity's: phi, then the dynamics, then the terms.
    dynamic_covariance
        The covariance of the means of phi and of the dynamics.
    optima
        The slopes and ``llf`` at each local maximum of the likelihood, highest first.
    removed_effects : (N, T) array
        The part of the residuals that ``time_effects`` removed.
    """

    order: tuple[int, ...]
    published_covariance: Floats
    short_run: pd.Series
    short_run_bse: pd.Series
    dynamic_covariance: Floats
    unit_short_run: pd.DataFrame
    unit_short_run_bse: pd.DataFrame
    llf: float
    optima: pd.DataFrame
    converged: bool
    removed_effects: Floats


def describe(
    panel: Panel,
    procedure: ARDLProcedure,
    names: list[str],
    cov_type: str | None,
    *,
    time_effects: bool,
) -> ARDLEstimates:
    """Fit ``procedure`` to its sample, and return the labelled estimates with their notes.

    ``names`` label the slopes. The model adds the rest of the specification.
    """
    regression = procedure.regression
    sample = regression.sample
    with np.errstate(divide="ignore", invalid="ignore"):
        fit = procedure.fit(sample)
        units = procedure.unit_slopes(fit)
    _check_finite(panel, fit, units, names)
    common_terms = _common_terms(panel, regression)
    terms = [*regression.deterministic, *common_terms]
    coefficients, bse = _unit_short_run(panel, procedure, fit, units, terms)
    short_run, short_run_bse, dynamic_covariance = _means(fit, coefficients, bse)
    covariance, df_resid, source = _covariance(procedure.method, fit, units, names, cov_type)
    optima, converged = _optima(fit, names)

    specification = {}
    if procedure.system is not None:
        regressors = np.array(panel.exog_names, dtype=object)[procedure.system.adjusts]
        lags = counted(procedure.system.orders.p - 1, "lagged change")
        specification["System"] = f"{listing([panel.endog_name, *regressors])}; {lags}"
    notes = cautions(panel, procedure, fit, units, optima, converged=converged)
    if cov_type != "bootstrap":
        notes.append(
            "These estimates are biased in a short panel, and their standard errors take the "
            "entities to be independent. Prefer cov_type='bootstrap'."
        )
    residuals = fit.short_run.residuals
    removed_effects = np.zeros(residuals.shape)
    if time_effects:
        raw = regression.columns(panel.arrays)
        design = methods.design_given(raw, fit.long_run.by_entity)
        fitted = (fit.short_run.coefficients[:, None] @ design)[:, 0]
        removed_effects = raw.differences[:, 0] - fitted - residuals

    title = f"Panel ARDL, {TITLES[procedure.method]}"
    if not names:
        title = f"Panel autoregression, {TITLES['dfe' if procedure.method == 'dfe' else 'mg']}"
    lost = regression.orders.lost
    return ARDLEstimates(
        title=title,
        sample=sample.shorten(lost, 0),
        slopes=fit.long_run.slopes,
        is_pooled=procedure.method not in MEAN_GROUPS,
        covariance=covariance,
        cov_type=cov_type or "analytic",
        df_resid=df_resid,
        source=source,
        unit_slopes=np.where(units.present, units.slopes, np.nan),
        unit_bse=np.where(units.present, np.sqrt(np.einsum("nss->ns", units.covariances)), np.nan),
        residuals=residuals[:, lost - 1 :],
        unit_terms=coefficients.iloc[:, -len(terms) :],
        common_terms=common_terms,
        breaks=known_periods(regression.setting.breaks.known, panel),
        specification=specification,
        notes=[*notes, *time_effects_notes(panel, time_effects=time_effects)],
        order=regression.orders.order,
        published_covariance=fit.long_run.covariance,
        short_run=short_run,
        short_run_bse=short_run_bse,
        dynamic_covariance=dynamic_covariance,
        unit_short_run=coefficients,
        unit_short_run_bse=bse,
        llf=float(optima["llf"].iloc[0]) if len(optima) else _log_likelihood(fit, regression),
        optima=optima,
        converged=converged,
        removed_effects=removed_effects[:, lost - 1 :],
    )


def _check_finite(panel: Panel, fit: Fit, units: methods.UnitSlopes, names: list[str]) -> None:
    """Raise an error if an entity's slope is not finite, or the panel's has no variance."""
    if (lacking := ~np.isfinite(units.slopes).all(axis=1)).any():
        problems = dict.fromkeys(np.flatnonzero(lacking).tolist(), "has no adjustment at all")
        raise PanelDataError(f"{panel.describe(problems)} Leave it out.")
    variances = np.diag(fit.long_run.covariance)
    same = ~(variances > COLLINEAR**2 * np.einsum("nss->ns", units.covariances).min(axis=0))
    if same.any():
        raise PanelDataError(
            f"The slope of {names[same.argmax()]} has no standard error: either no entity adjusts, "
            "or all are copies of one. Check the data, and test for cointegration first."
        )


def _common_terms(panel: Panel, regression: DynamicRegression) -> dict[str, Floats]:
    """Return the cross-section means and their lagged differences, by name and period."""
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
    panel: Panel, procedure: ARDLProcedure, fit: Fit, units: methods.UnitSlopes, terms: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return each entity's short-run coefficients and their standard errors, entity by name.

    The error variance is ssr / df_resid for the mean groups, and otherwise ssr / nobs.
    """
    regression = procedure.regression
    short_run = fit.short_run
    ssr = sum_of_squares(short_run.residuals)
    if procedure.method in MEAN_GROUPS:
        df_resid = regression.nobs - short_run.identified.sum(axis=1) - units.present.sum(axis=1)
        variances, slope_covariance = ssr / df_resid, units.covariances
    else:
        variances, slope_covariance = ssr / regression.nobs, fit.long_run.covariance
    bse = methods.short_run_bse(fit.columns, fit.design, short_run, variances, slope_covariance)
    if fit.fixed_effects is not None:
        common = np.sqrt(np.diag(fit.fixed_effects.short_run_covariance))[:-1]
        bse[:, len(terms) :] = np.roll(common, -1)

    variables = [panel.endog_name, *panel.exog_names]
    names = [lagged_name(variables[v], lag) for v, lag in regression.difference_terms]
    names += [panel.exog_names[k] for k in regression.setting.short_run_only]
    width = fit.design.shape[1]
    order = [width - 1, *range(len(terms), width - 1), *range(len(terms))]

    def labelled(values: Floats) -> pd.DataFrame:
        known = np.where(short_run.identified, values, np.nan)
        return pd.DataFrame(known[:, order], panel.entities, ["adjustment", *names, *terms])

    return labelled(short_run.coefficients), labelled(bse)


def _means(
    fit: Fit, coefficients: pd.DataFrame, bse: pd.DataFrame
) -> tuple[pd.Series, pd.Series, Floats]:
    """Return the short run's means, their standard errors, and the ``dynamic_covariance``.

    The errors are from the dispersion over the entities, except with dynamic fixed effects. The
    impulse dummies of breaks are left out.
    """
    n, width = fit.dynamic.shape
    means = coefficients.mean()
    means_bse = coefficients.sem().fillna(bse.mean())  # One entity has its own error.
    if n > 1:
        covariance = np.atleast_2d(np.cov(fit.dynamic.T)) / n
    else:
        covariance = np.diag(bse.iloc[0, :width].fillna(0) ** 2)
    if (fixed := fit.fixed_effects) is not None:
        covariance = fixed.short_run_covariance[:-1, :-1]
        # Stata's mean constant is that of a model with no other term.
        count = width + 1 if fit.columns.terms.shape[1] == 1 and n > width else width
        means.iloc[:count] = fixed.short_run[:count]
        means_bse.iloc[:count] = np.sqrt(np.diag(fixed.short_run_covariance))[:count]
    is_shown = ~means.index.str.contains(r"^(?:lag\()?diff\(break_\d") & means.notna()
    is_shown[:width] = True
    return means[is_shown], means_bse[is_shown], covariance


def _covariance(
    method: str, fit: Fit, units: methods.UnitSlopes, names: list[str], cov_type: str | None
) -> tuple[Floats, float, str]:
    """Return the slopes' covariance, its degrees of freedom, and its source in words."""
    n = len(units.present)
    source = "from the information matrix"
    if method in MEAN_GROUPS:
        source = "from the dispersion of the entities' slopes" if n > 1 else "by the delta method"
    elif method == "bewley":
        source = "clustered by entity" if n > 1 else "by the delta method"
    elif method == "dfe":
        is_clustered = n > fit.columns.levels.shape[1] + fit.columns.dynamics.shape[1]
        source = "clustered by entity" if is_clustered else "conventional"
    if cov_type != "dispersion" or not names:
        return fit.long_run.covariance, np.inf, source
    df_resid = dispersion_df(units.present.sum(axis=0), names)
    if fit.mle is None:
        return fit.long_run.covariance, df_resid, f"{source}; t with {df_resid:g} df"
    return fit.mle.robust_covariance, df_resid, f"clustered by entity; t with {df_resid:g} df"


def _optima(fit: Fit, names: list[str]) -> tuple[pd.DataFrame, bool]:
    """Return the distinct local maxima, highest first, and whether the best search converged."""
    columns = [*names, "llf"]
    if fit.mle is None:
        return pd.DataFrame(columns=columns, dtype=float), True
    optima = fit.mle.optima
    tolerance = 0.01 * np.sqrt(np.diag(fit.long_run.covariance))
    kept = [optima.best]
    for other in np.argsort(-optima.llf):
        is_new = (np.abs(optima.slopes[kept] - optima.slopes[other]) > tolerance).any(axis=1).all()
        if optima.converged[other] and is_new:
            kept.append(int(other))
    table = pd.DataFrame(np.column_stack([optima.slopes, optima.llf])[kept], columns=columns)
    return table, bool(optima.converged[kept[0]])


def _log_likelihood(fit: Fit, regression: DynamicRegression) -> float:
    """Return -sum_i n_i (1 + log(2 pi ssr_i / n_i)) / 2. Fixed effects have one variance."""
    ssr, n = sum_of_squares(fit.short_run.residuals), regression.nobs
    if fit.fixed_effects is not None:
        ssr, n = ssr.sum(keepdims=True), n.sum(keepdims=True)
    return float(-n @ (1 + np.log(2 * np.pi * ssr / n)) / 2)
