"""The augmented Dickey-Fuller regression, with its choice of lags."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.kernels._jit import dot, int64, jit
from panelcoint_sm.kernels.regression import back_substitute, eliminate

_FIXED, _T_STAT, _AIC, _BIC = range(4)
_RULES = {"fixed": _FIXED, "t-stat": _T_STAT, "aic": _AIC, "bic": _BIC}

# Positions in the table of cross-products. The change at lag j is at _CHANGE + j.
_CONSTANT, _LEVEL, _CHANGE = range(3)


def rule_of_thumb(nobs: Ints) -> Ints:
    """int(4 (T/100)^(2/9)), the "auto" number of lags and bandwidth."""
    return (4 * (nobs / 100) ** (2 / 9)).astype(np.int64)


@dataclass(frozen=True)
class LagChoice:
    """Each entity's number of lags, or the most that ``rule`` may choose.

    "t-stat" goes down until the last lag is significant at ``alpha``, each order on its own
    longest sample. "aic" and "bic" compare all orders on the sample of the largest.
    """

    order: Ints
    rule: str = "fixed"
    alpha: float = 0.05


class ADF(NamedTuple):
    """An entry per entity.

    Attributes
    ----------
    rho
        The coefficient of the lagged level.
    information
        The lagged level's sum of squares given the other regressors.
    ssr, nobs, lags
        The regression's sum of squared residuals, observations and lags.
    residuals : (N, T - 1) array
        Aligned with the differences, and zero where the regression has no observation.
    """

    rho: Floats
    information: Floats
    ssr: Floats
    nobs: Ints
    lags: Ints
    residuals: Floats


def adf(series: Floats, nobs: Ints, lags: LagChoice, constant: bool) -> ADF:
    """Regress the change in each row of ``series`` on its lagged level and lagged changes."""
    n, width = series.shape
    fit = ADF(
        rho=np.empty(n),
        information=np.empty(n),
        ssr=np.empty(n),
        nobs=np.empty(n, dtype=np.int64),
        lags=lags.order.copy(),
        residuals=np.zeros((n, width - 1)),
    )
    critical = NormalDist().inv_cdf(lags.alpha / 2) ** 2
    rule, most = _RULES[lags.rule], int(lags.order.max())
    _adf(np.ascontiguousarray(series), nobs, constant, rule, critical, most, *fit)
    return fit


@jit
def _cross_products(level: Floats, change: Floats, order: int, table: Floats) -> None:
    """Fill the upper triangle for the sample that ``order`` lags leave, in O(T * order)."""
    n = len(change)
    total_level = total_change = 0.0
    own_level, own_change = level[order:n], change[order:n]
    for t in range(n - order):
        total_level += own_level[t]
        total_change += own_change[t]
    table[_CONSTANT, _CONSTANT] = n - order
    table[_CONSTANT, _LEVEL] = total_level
    table[_LEVEL, _LEVEL] = dot(own_level, own_level)
    for j in range(order + 1):
        lagged = change[order - j : n - j]
        table[_LEVEL, _CHANGE + j] = dot(own_level, lagged)
        table[_CHANGE, _CHANGE + j] = dot(own_change, lagged)
        # One more lag on both sides moves the window back by one observation.
        if j > 0:
            total_change += change[order - j] - change[n - j]
        table[_CONSTANT, _CHANGE + j] = total_change
        for k in range(1, j + 1):
            table[_CHANGE + k, _CHANGE + j] = (
                table[_CHANGE + k - 1, _CHANGE + j - 1]
                + change[order - k] * change[order - j]
                - change[n - k] * change[n - j]
            )


@jit
def _add_observation(level: Floats, change: Floats, order: int, table: Floats, row: Floats) -> None:
    """Extend the sample of ``order + 1`` lags to that of ``order``."""
    row[_CONSTANT] = 1.0
    row[_LEVEL] = level[order]
    for j in range(order + 1):
        row[_CHANGE + j] = change[order - j]
    for j in range(order + 3):
        for k in range(j, order + 3):
            table[j, k] += row[j] * row[k]


@jit
def _reduce(
    table: Floats, order: int, level_at: int, constant: bool, columns: Ints, moments: Floats
) -> None:
    """Eliminate in the order: constant, lags with the level at ``level_at``, the change."""
    size = order + 3
    columns[0], columns[level_at], columns[size - 1] = _CONSTANT, _LEVEL, _CHANGE
    for j in range(1, order + 1):
        columns[j if j < level_at else j + 1] = _CHANGE + j
    for j in range(size):
        for k in range(j, size):
            a, b = columns[j], columns[k]
            moments[j, k] = table[a, b] if a < b else table[b, a]
    if not constant:
        moments[0, 0] = 0.0
    eliminate(moments, size)


@jit
def _best_by_criterion(moments: Floats, most: int, n: int, penalty: float) -> int:
    ssr = moments[most + 2, most + 2]
    best, lowest = most, np.inf
    for order in range(most, -1, -1):
        value = n * np.log(ssr) + penalty * order
        if value <= lowest:
            best, lowest = order, value
        if moments[order + 1, order + 1] > 0:
            ssr += moments[order + 1, most + 2] ** 2 / moments[order + 1, order + 1]
    return best


@jit
def _adf(
    series: Floats,
    lengths: Ints,
    constant: bool,
    rule: int,
    critical: float,
    most: int,
    rho: Floats,
    information: Floats,
    ssr: Floats,
    nobs: Ints,
    lags: Ints,
    residuals: Floats,
) -> None:
    size = most + 3
    table, moments = np.empty((size, size)), np.empty((size + 1, size))
    columns, row = np.empty(size, dtype=np.int64), np.empty(size)
    level, changes = np.empty(series.shape[1]), np.empty(series.shape[1])
    first = int64(1)
    for i in range(len(series)):
        n, order = lengths[i] - 1, lags[i]
        change = changes[:n]
        origin = series[i, n // 2] if constant else 0.0  # Keeps the cross-products small.
        for t in range(n):
            level[t] = series[i, t] - origin
            change[t] = series[i, t + 1] - series[i, t]
        _cross_products(level, change, order, table)

        if rule == _T_STAT:
            while order > 0:
                _reduce(table, order, first, constant, columns, moments)
                last, target = order + 1, order + 2
                variance = moments[target, target] / (n - order)
                if moments[last, target] ** 2 > critical * variance * moments[last, last]:
                    break
                order -= 1
                _add_observation(level, change, order, table, row)
        elif rule != _FIXED:
            _reduce(table, order, first, constant, columns, moments)
            penalty = 2.0 if rule == _AIC else np.log(n - order)
            order = _best_by_criterion(moments, order, n - order, penalty)
            _cross_products(level, change, order, table)

        _reduce(table, order, order + 1, constant, columns, moments)
        back_substitute(moments, order + 3, row)
        rho[i], information[i] = row[order + 1], moments[order + 1, order + 1]
        nobs[i], lags[i] = n - order, order
        errors, own_change, own_level = residuals[i, order:n], change[order:], level[order:]
        intercept, slope = row[0], rho[i]
        for t in range(n - order):
            errors[t] = own_change[t] - intercept - slope * own_level[t]
        for j in range(1, order + 1):
            weight = row[j]
            lagged = change[order - j :]
            for t in range(n - order):
                errors[t] -= weight * lagged[t]
        ssr[i] = dot(errors, errors)
