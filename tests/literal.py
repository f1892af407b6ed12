"""The LM test as the papers write it: explicit dummies, a regression for each set of dates.

Nothing here comes from the package.
"""

import math
from fractions import Fraction
from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy.stats import norm


def rule(length):
    return int(4 * (length / 100) ** (2 / 9))


def admissible(length, n_breaks, trim):
    trim, half = Fraction(str(trim)), Fraction(1, 2)
    first, last = math.floor(trim * length + half), math.floor((1 - trim) * length + half)
    for dates in combinations(range(first, last + 1), n_breaks):
        if all(b - a >= first for a, b in pairwise(dates)):
            yield dates


def levels_design(x, dates, shift, trend, controls=None):
    """Equation (1) without its constant: trend, x, (dummy, dummy * x) for each break, controls."""
    t = np.arange(1, len(x) + 1)[:, None]
    columns = [t, x] if trend == "ct" else [x]
    for date in dates:
        columns += [t > date, (t > date) * x] if shift == "regime" else [t > date]
    return np.hstack(columns if controls is None else [*columns, controls]).astype(float)


def differenced_fit(y, x, dates, shift, trend="ct", controls=None, instruments=None):
    """Equation (8): coefficients and residuals."""
    design = np.diff(levels_design(x, dates, shift, trend, controls), axis=0)
    regressors = design
    if instruments is not None:
        t = np.arange(2, len(y) + 1)[:, None]
        columns = [instruments, *(t == date + 1 for date in dates)]
        columns += [np.ones_like(t)] * (trend == "ct")
        columns += [instruments * (t > date) for date in dates] * (shift == "regime")
        z = np.hstack(columns).astype(float)
        regressors = z @ np.linalg.lstsq(z, design, rcond=None)[0]
    coefficients = np.linalg.lstsq(regressors, np.diff(y), rcond=None)[0]
    return coefficients, np.diff(y) - design @ coefficients


def auxiliary_regression(s, lags, start=None):
    """Equation (10), on the sample that `start` lags leave."""
    change, start = np.diff(s), lags if start is None else start
    rows = [
        [1, s[t], *(change[t - j] for j in range(1, lags + 1))] for t in range(start, len(change))
    ]
    return sm.OLS(change[start:], np.array(rows)).fit()


def t_ratio(fit, column):
    """With the error variance SSR / n."""
    return fit.tvalues[column] * np.sqrt(fit.nobs / fit.df_resid)


def choose_lags(s, lags, max_lags, alpha):
    if lags == "auto":
        return rule(len(s))
    most = rule(len(s)) if max_lags is None else max_lags
    if lags == "t-stat":
        for order in range(most, 0, -1):
            if abs(t_ratio(auxiliary_regression(s, order), -1)) >= norm.isf(alpha / 2):
                return order
        return 0
    if lags in ("aic", "bic"):
        return min(range(most + 1), key=lambda p: getattr(auxiliary_regression(s, p, most), lags))
    return lags


def bartlett(u, bandwidth):
    total = 0.0
    for j in range(-bandwidth, bandwidth + 1):
        products = sum(u[t] * u[t - abs(j)] for t in range(abs(j), len(u)))
        total += (1 - abs(j) / (bandwidth + 1)) * products
    return total / len(u)


def defactor(changes, n_factors, max_factors, standardize):
    """Section 3, on a balanced (T - 1, N) matrix."""
    scale = np.sqrt((changes**2).mean(axis=0)) if standardize else 1
    z = changes / scale
    t, n = len(z) + 1, z.shape[1]
    vectors = np.linalg.eigh(z @ z.T)[1][:, ::-1] * np.sqrt(t - 1)

    def left(k):
        return z - vectors[:, :k] @ (vectors[:, :k].T @ z / (t - 1))

    if isinstance(n_factors, str):
        penalty = {
            "ic1": (n + t) / (n * t) * np.log(n * t / (n + t)),
            "ic2": (n + t) / (n * t) * np.log(min(n, t)),
            "ic3": np.log(min(n, t)) / min(n, t),
        }[n_factors]
        most = min(5, n // 3) if max_factors is None else max_factors
        criterion = [np.log((left(k) ** 2).sum() / (n * t)) + k * penalty for k in range(most + 1)]
        n_factors = int(np.argmin(criterion))
    return left(n_factors) * scale, n_factors


def lm_test(
    data,
    trend="ct",
    shift=None,
    n_breaks=1,
    trim=0.1,
    break_dates=None,
    common_break=False,
    break_criterion="differenced",
    lags="auto",
    max_lags=None,
    lag_alpha=0.05,
    n_factors="ic1",
    max_factors=None,
    standardize=False,
    bandwidth="auto",
    leads_lags=None,
    instrument_lags=0,
    correction="parametric",
    variance="individual",
    time_effects=False,
):
    """`data` is sorted, with y in its first column. A ragged panel needs n_factors=0."""
    if time_effects:
        data = data - data.groupby(level=1).transform("mean")
    lags = 0 if correction == "semiparametric" else lags
    entities = {}
    for name, rows in data.groupby(level=0):
        rows = rows.droplevel(0)
        x = rows.iloc[:, 1:]
        extra = {}
        if leads_lags:
            shifts = range(-leads_lags[0], leads_lags[1] + 1)
            controls = pd.concat([x.diff().shift(j) for j in shifts], axis=1).dropna()
            rows, extra = rows.loc[controls.index], {"controls": controls.to_numpy()}
        if instrument_lags:
            shifts = range(1, instrument_lags + 1)
            instruments = pd.concat([x.diff().shift(j) for j in shifts], axis=1).dropna()
            rows, extra = rows.iloc[instrument_lags:], {"instruments": instruments.to_numpy()}
        entities[name] = (rows, extra)

    def fit(name, dates, instrumented=True):
        rows, extra = entities[name]
        extra = {key: value for key, value in extra.items() if instrumented or key == "controls"}
        y, x = rows.iloc[:, 0].to_numpy(), rows.iloc[:, 1:].to_numpy()
        positions = [rows.index.get_loc(date) + 1 for date in dates]
        return differenced_fit(y, x, positions, shift, trend, **extra)

    def criterion(name, dates):
        if break_criterion == "differenced":
            return (fit(name, dates, instrumented=False)[1] ** 2).sum()
        s = np.append(0, fit(name, dates)[1].cumsum())
        order = lags if isinstance(lags, int) else max_lags or rule(len(s))
        return auxiliary_regression(s, order).ssr

    def candidates(name):
        periods = entities[name][0].index.tolist()
        return [
            tuple(periods[b - 1] for b in dates)
            for dates in admissible(len(periods), n_breaks, trim)
        ]

    if shift is None:
        dates = dict.fromkeys(entities, ())
    elif break_dates is not None:
        dates = break_dates
    elif common_break:
        options = sorted(set.intersection(*(set(candidates(name)) for name in entities)))
        best = min(options, key=lambda option: sum(criterion(name, option) for name in entities))
        dates = dict.fromkeys(entities, best)
    else:
        dates = {
            name: min(candidates(name), key=lambda d, name=name: criterion(name, d))
            for name in entities
        }

    fits = {name: fit(name, dates[name]) for name in entities}
    errors = [residuals for _, residuals in fits.values()]
    if n_factors != 0:
        matrix, n_factors = defactor(np.column_stack(errors), n_factors, max_factors, standardize)
        errors = list(matrix.T)

    series = [np.append(0, e.cumsum()) for e in errors]
    orders = [choose_lags(s, lags, max_lags, lag_alpha) for s in series]
    regressions = [auxiliary_regression(s, p) for s, p in zip(series, orders, strict=True)]
    pooled = sum(r.ssr for r in regressions) / sum(r.nobs for r in regressions)
    units = []
    for s, r, order in zip(series, regressions, orders, strict=True):
        own, width = r.ssr / r.nobs, rule(len(s)) if bandwidth == "auto" else bandwidth
        tau = t_ratio(r, 1) * (np.sqrt(own / pooled) if variance == "pooled" else 1)
        phi = r.nobs * r.params[1]
        if correction == "parametric":
            phi *= np.sqrt(bartlett(r.model.endog, width) / own)
        elif trend == "c":  # Hamilton (1994), equations 17.6.8 and 17.6.12.
            long_run, spread = bartlett(r.resid, width), r.normalized_cov_params[1, 1]
            corrected = phi - r.nobs**2 * spread * (long_run - own) / 2
            tau, phi = tau * np.sqrt(own / long_run) * corrected / phi, corrected
        else:
            ratio = bartlett(r.resid, width) / own
            tau, phi = tau * np.sqrt(ratio), phi * ratio
        units.append((tau, phi, order))
    return {
        "units": np.array(units),
        "dates": {name: list(own) for name, own in dates.items()},
        "n_factors": n_factors,
        "coefficients": {name: coefficients for name, (coefficients, _) in fits.items()},
    }
