"""The Pedroni and Banerjee-Carrion tests as the papers write them, with a fit for every date.

Nothing here comes from the package. Frames are sorted, with y in their first column.
"""

from fractions import Fraction
from itertools import combinations, pairwise

import numpy as np
import pandas as pd
from literal import defactor


def ols(design, y):
    coefficients = np.linalg.lstsq(design, y, rcond=1e-11)[0]
    return coefficients, y - design @ coefficients


def adf_design(e, lags, start):
    change = np.diff(e)
    rows = [[e[t], *(change[t - j] for j in range(1, lags + 1))] for t in range(start, len(change))]
    return np.array(rows), change[start:]


def adf(e, lags, max_lags):
    """The t-ratio, the coefficient and the lags of equation (8)."""

    def fit(order):
        design, change = adf_design(e, order, order)
        coefficients, residuals = ols(design, change)
        variance = residuals @ residuals / (len(e) - len(coefficients))
        ratios = coefficients / np.sqrt(variance * np.diag(np.linalg.inv(design.T @ design)))
        return ratios, coefficients

    def bic(order):
        residuals = ols(*adf_design(e, order, max_lags))[1]
        return len(residuals) * np.log(residuals @ residuals) + order * np.log(len(residuals))

    if lags == "t-stat":
        lags = next((k for k in range(max_lags, 0, -1) if abs(fit(k)[0][-1]) >= 1.645), 0)
    elif lags == "bic":
        lags = min(range(max_lags + 1), key=bic)
    ratios, coefficients = fit(lags)
    return ratios[0], coefficients[0], lags


def design(x, trend, shift=None, dates=()):
    """Equations (2) to (7), in the order of `params`."""
    t = np.arange(1, len(x) + 1)[:, None]
    columns = [t**0] * (trend != "n") + [t] * (trend == "ct") + [x]
    for b in dates:
        columns += [t > b] + [(t - b) * (t > b)] * (shift in ("trend", "full"))
        columns += [x * (t > b)] * (shift in ("regime", "full"))
    return np.hstack(columns).astype(float)


def entities(data, time_effects=False):
    if time_effects:
        data = data - data.groupby(level=1).transform("mean")
    return [rows.droplevel(0) for _, rows in data.groupby(level=0)]


def split(rows):
    return rows.iloc[:, 0].to_numpy(), rows.iloc[:, 1:].to_numpy()


def window(length, trim, shortest):
    trim = Fraction(str(trim))
    return range(
        max(int(trim * length), shortest), min(int((1 - trim) * length), length - shortest) + 1
    )


def pedroni(data, trend="c", lags=2, max_lags=None, bandwidth=3, time_effects=False):
    """Table 1 of Pedroni (1999) over the root of N, in the package's order; then the slopes."""
    rows, slopes = [], []
    for own in entities(data, time_effects):
        (y, x), t = split(own), len(own)

        def autocovariances(u, t=t):
            return (
                sum((1 - s / (bandwidth + 1)) * u[s:] @ u[:-s] for s in range(1, bandwidth + 1)) / t
            )

        coefficients, e = ols(design(x, trend), y)
        eta = ols(np.diff(design(x, trend), axis=0), np.diff(y))[1]
        mu = ols(e[:-1, None], e[1:])[1]
        lam = autocovariances(mu)
        order = adf(e, lags, max_lags)[2]
        columns, change = adf_design(e, order, order)
        level, change = (ols(columns[:, 1:], v)[1] if order else v for v in (columns[:, 0], change))
        slopes.append(coefficients)
        rows.append(
            {
                "l11": eta @ eta / t + 2 * autocovariances(eta),
                "squares": e[:-1] @ e[:-1] / t**2,
                "products": (e[:-1] @ np.diff(e) - t * lam) / t,
                "sigma": mu @ mu / t + 2 * lam,
                "squares*": level @ level / t**2,
                "products*": level @ change / t,
                "s*": np.mean(ols(level[:, None], change)[1] ** 2),
            }
        )
    each = pd.DataFrame(rows)
    pooled = each.div(each["l11"], axis=0).mean()

    def ratios(d):
        return [
            d["products*"] / np.sqrt(d["s*"] * d["squares*"]),
            d["products"] / np.sqrt(d["sigma"] * d["squares"]),
            d["products"] / d["squares"],
        ]

    values = [*np.mean(ratios(each), axis=1), *ratios(pooled), 1 / pooled["squares"]]
    return values, np.transpose(ratios(each)), slopes


def gregory_hansen(data, trend="c", shift="level", trim=0, lags="t-stat", max_lags=5):
    rows = []
    for own in entities(data):
        y, x = split(own)
        fits = {b: ols(design(x, trend, shift, [b]), y) for b in window(len(y), trim, 2)}
        tests = {b: adf(residuals, lags, max_lags) for b, (_, residuals) in fits.items()}
        by_t, by_rho = (min(tests, key=lambda b, j=j: round(tests[b][j], 9)) for j in (0, 1))
        rows.append(
            {
                "t": tests[by_t][0],
                "rho": len(y) * tests[by_rho][1],
                "lags": tests[by_t][2],
                "date": own.index[by_t - 1],
                "rho_date": own.index[by_rho - 1],
                "params": fits[by_t][0],
                "resid": fits[by_t][1],
            }
        )
    return pd.DataFrame(rows)


def banerjee_carrion(
    data,
    trend="c",
    shift="level",
    n_breaks=1,
    break_dates=None,
    common_break=False,
    lags="t-stat",
    n_factors="ic1",
    standardize=False,
    leads_lags=None,
    trend_break_moments=None,
):
    """A ragged panel needs n_factors=0. The moments are a function of the break fraction."""
    units = []
    for own in entities(data):
        shifts = range(-leads_lags[0], leads_lags[1] + 1) if leads_lags else []
        extra = [own.iloc[:, 1:].diff().shift(j) for j in shifts]
        both = pd.concat([own, *extra], axis=1).dropna()
        units.append((both.iloc[:, : own.shape[1]], both.iloc[:, own.shape[1] :].to_numpy()))

    def fit(unit, dates):
        (y, x), positions = split(unit[0]), [unit[0].index.get_loc(date) + 1 for date in dates]
        columns = np.hstack([design(x, trend, shift, positions), unit[1]])
        return ols(np.diff(columns[:, 1:], axis=0), np.diff(y))

    def candidates(unit):
        dates = window(len(unit[0]), 0.15, 1)
        return [
            tuple(unit[0].index[b - 1] for b in chosen)
            for chosen in combinations(dates, n_breaks)
            if all(b - a >= dates[0] for a, b in pairwise(chosen))
        ]

    def test(dates):
        fits = [fit(unit, own) for unit, own in zip(units, dates, strict=True)]
        errors, count = [residuals for _, residuals in fits], 0
        if n_factors != 0:
            most = min(6, len(units) // 3)
            matrix, count = defactor(np.column_stack(errors), n_factors, most, standardize)
            errors = matrix.T
        return {
            "t": np.array([adf(e.cumsum(), lags, 5)[0] for e in errors]),
            "dates": [list(own) for own in dates],
            "n_factors": count,
            "params": [coefficients for coefficients, _ in fits],
        }

    def standardised(result):
        if shift not in ("trend", "full"):
            return result["t"].mean()
        periods = units[0][0].index
        mean, variance = trend_break_moments(
            (periods.get_loc(result["dates"][0][0]) + 1) / len(periods)
        )
        return (result["t"].mean() - mean) / np.sqrt(variance)

    if shift is None or break_dates is not None:
        return test([break_dates or ()] * len(units))
    if common_break:
        shared = sorted(set.intersection(*(set(candidates(unit)) for unit in units)))
        return min((test([dates] * len(units)) for dates in shared), key=standardised)
    return test([min(candidates(u), key=lambda d, u=u: np.sum(fit(u, d)[1] ** 2)) for u in units])


def mq(factors, q, bandwidth=0, order=0):
    """Bai and Ng's (2004) steps on detrended (T, r) factors: MQ_c, or MQ_f with an order."""
    y = factors @ np.linalg.svd(factors.T @ factors)[0][:, :q]
    if order:
        d = np.diff(y, axis=0)
        slopes = ols(np.hstack([d[order - j : -j] for j in range(1, order + 1)]), d[order:])[0]
        y = y[order:] - np.hstack([y[order - j : -j] for j in range(1, order + 1)]) @ slopes
    t, shocks = len(y), ols(y[:-1], y[1:])[1]
    sigma = np.zeros((q, q))
    for j in range(1, bandwidth + 1):
        sigma += (1 - j / (bandwidth + 1)) * shocks[:-j].T @ shocks[j:] / t
    cross = y[1:].T @ y[:-1] + y[:-1].T @ y[1:] - t * (sigma + sigma.T)
    return t * (np.linalg.eigvals(cross / 2 @ np.linalg.inv(y[:-1].T @ y[:-1])).real.min() - 1)
