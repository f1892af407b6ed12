"""The stationarity tests as the papers write them. Nothing here comes from the package."""

import math
from itertools import combinations, pairwise

import numpy as np
from literal_residual import ols
from scipy.linalg import block_diag, orth


def long_run(a, b, bandwidth):
    """Equation (7) for two sequences of vectors, without its divisor."""
    total = a.T @ b
    for j in range(1, bandwidth + 1):
        total = total + (1 - j / (bandwidth + 1)) * (a[j:].T @ b[:-j] + a[:-j].T @ b[j:])
    return total


def tuning(length):
    return math.ceil(math.sqrt(3 * length)), math.ceil(12 * (length / 100) ** 0.25)


def studentised(z, bias, k, bandwidth):
    """Equation (8) from standardised (T, N) residuals."""
    a = (z[k:] * z[:-k]).sum(axis=1)
    numerator = (a.sum() + bias) / np.sqrt(len(a))
    return numerator / np.sqrt(long_run(a, a, bandwidth) / len(a))


def s_statistic(y, designs, k, bandwidth):
    z = np.column_stack([ols(x, own)[1] for x, own in zip(designs, y.T, strict=True)])
    z, bias = z / z.std(axis=0), 0
    for x, own in zip(designs, z.T, strict=True):
        scores = x * own[:, None]
        bias += np.trace(np.linalg.pinv(x.T @ x) @ long_run(scores, scores, bandwidth))
    return studentised(z, bias, k, bandwidth)


def cumulated_components(y, designs, r):
    """Section 3: the eigenvectors, and the partial sums of the factors and of what they leave."""
    pairs = zip(designs, y.T, strict=True)
    dz = np.column_stack([ols(np.diff(x, axis=0), np.diff(own))[1] for x, own in pairs])
    gamma = np.linalg.eigh(dz.T @ dz)[1][:, ::-1][:, :r]
    df = dz @ gamma
    return gamma, df.cumsum(axis=0), ols(df, dz)[1].cumsum(axis=0)


def s_factor_shared_terms(y, x, r, k, bandwidth):
    """Section 3.1, where every entity has the terms x."""
    parts = np.hstack(cumulated_components(y, [x] * y.shape[1], r)[1:])
    return s_statistic(parts, [x[1:]] * parts.shape[1], k, bandwidth)


def s_factor_kronecker(y, designs, r, k, bandwidth):
    """Appendix 6.2, with the scores of the bias term added up within each period."""
    length, n = len(y) - 1, y.shape[1]
    gamma, f, e = cumulated_components(y, designs, r)
    x, identity = block_diag(*(own[1:] for own in designs)), np.eye(length)
    to_factors = np.kron(gamma.T, identity)
    to_errors = np.eye(n * length) - np.kron(gamma @ gamma.T, identity)
    standardised, bias = [], 0
    for series, transform in [(f, to_factors), (e, to_errors)]:
        regressors = orth(transform @ x, rcond=1e-9)
        residuals = ols(regressors, series.T.ravel())[1]
        scale = np.sqrt((residuals.reshape(-1, length) ** 2).mean(axis=1)).repeat(length)
        one, other = (
            (regressors * own[:, None]).reshape(-1, length, regressors.shape[1]).sum(axis=0)
            for own in (residuals, residuals / scale**2)
        )
        bias += np.trace(long_run(one, other, bandwidth))
        standardised.append((residuals / scale).reshape(-1, length).T)
    return studentised(np.hstack(standardised), bias, k, bandwidth)


def design(length, trend, shift=None, dates=()):
    t = np.arange(1.0, length + 1)
    columns = [t**0] + [t] * (trend == "ct")
    if shift == "episode":  # Equation (19).
        first, peak, last = dates
        x1, x2, x3 = ((t - date) * (t > date) for date in dates)
        columns.append(
            x1 - (last - first) / (last - peak) * x2 + (peak - first) / (last - peak) * x3
        )
    else:
        for date in dates:
            columns += [t > date] + [(t - date) * (t > date)] * (shift == "trend")
    return np.column_stack(columns).astype(float)


def admissible(first, last, number):
    for dates in combinations(range(first, last + 1), number):
        if all(b - a >= first for a, b in pairwise(dates)):
            yield dates


def ssr(x, y):
    return np.sum(ols(x, y)[1] ** 2)


def kpss(residuals, weights):
    """Numerator and denominator, with the weights of lags 1, 2, ..."""
    t = len(residuals)
    lagged = sum(w * residuals[j:] @ residuals[:-j] for j, w in enumerate(weights, start=1))
    return np.sum(residuals.cumsum() ** 2) / t**2, (residuals @ residuals + 2 * lagged) / t


def panel_kpss(series, trend, shift, criterion, most, trim, bandwidth):
    """Both statistics, and each entity's dates."""
    mean, variance = {"c": (1 / 6, 1 / 45), "ct": (1 / 15, 11 / 6300)}[trend]
    rows, all_dates = [], []
    for y in series:
        t, h, options = len(y), int(trim * len(y)), []
        for m in range(most + 1):
            fits = [(ssr(design(t, trend, shift, d), y), d) for d in admissible(h, t - h, m)]
            (least, dates), p = min(fits), (m + 1) * len(trend) + m
            lwz = np.log(least / (t - p)) + p / t * 0.299 * np.log(t) ** 2.1
            options.append(
                (lwz if criterion == "lwz" else np.log(least) + p * np.log(t) / t, dates)
            )
        dates = min(options)[1]
        shares = np.diff([0, *dates, t]) / t
        weights = 1 - np.arange(1, bandwidth + 1) / (bandwidth + 1)
        parts = kpss(ols(design(t, trend, shift, dates), y)[1], weights)
        rows.append([*parts, mean * np.sum(shares**2), variance * np.sum(shares**4)])
        all_dates.append(list(dates))
    top, bottom, means, variances = np.transpose(rows)
    values = np.array([np.mean(top / bottom), top.mean() / bottom.mean()])
    return np.sqrt(len(rows)) * (values - means.mean()) / np.sqrt(variances.mean()), all_dates
