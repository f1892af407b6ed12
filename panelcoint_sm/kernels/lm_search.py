"""The LM unit-root regression of Im, Lee and Tieslau, at the dates that minimise its t-ratio.

The terms dZ_t are a constant, or one for each regime if the trend breaks, and an impulse dummy for
each break. dS_t is the residual of dy_t on dZ_t, and S_t is its partial sum. The statistic is the
t-ratio of phi in::

    dy_t = d'dZ_t + phi S*_{t-1} + sum_{j=1..p} c_j dS*_{t-j} + e_t

With level shifts S* is S. With breaks in trend it is S times T / T_r in a regime of T_r periods,
which is Lee and Tieslau's transformation.
"""

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.kernels._jit import inner, jit
from panelcoint_sm.kernels.adf import LagChoice
from panelcoint_sm.kernels.adf.definitions import FIXED
from panelcoint_sm.kernels.regression import eliminate


def lowest_ratios(
    dy: Floats, nobs: Ints, candidates: Ints, limits: Ints, lags: LagChoice, *, in_trend: bool
) -> tuple[Floats, Ints, Ints]:
    """Return each entity's lowest t-ratio (N,), with its dates (N, breaks) and lag order (N,).

    The t-ratio is infinite if the regression fits exactly.

    Parameters
    ----------
    dy : (N, T - 1) array
    nobs : (N,) array
        Each entity's number of periods, in levels.
    candidates : (1 or N, sets, breaks) array
        The sets of dates to try, in which 0 is no break.
    limits : (N, 3) array
        The first and last admissible date, and the least distance between two.
    lags
        Any rule but "fixed" lowers the order until the last lag is significant, at each set.
    in_trend
        Whether the trend breaks as well as the level.
    """
    n = len(dy)
    rule, critical = lags.settings()
    ratios = np.full(n, np.inf)
    best = np.zeros((n, 2), dtype=np.int64)
    problem = np.ascontiguousarray(dy), nobs - 1, np.ascontiguousarray(candidates), limits
    critical = 0.0 if rule == FIXED else critical
    _search(*problem, lags.order, critical, ratios, best, in_trend=in_trend)
    return ratios, candidates[np.arange(n) % len(candidates), best[:, 0]], best[:, 1]


@jit
def _search(
    dy: Floats,
    lengths: Ints,
    candidates: Ints,
    limits: Ints,
    orders: Ints,
    critical: float,
    ratios: Floats,
    best: Ints,
    in_trend: bool,
) -> None:
    """Try every admissible set of ``candidates``, for the ``lengths`` (N,) differences in ``dy``.

    ``ratios`` (N,), infinite on entry, receives the lowest t-ratio. ``best`` (N, 2) receives the
    index of its set and its lag order. A ``critical`` value of zero fixes the lags at ``orders``.
    """
    n_breaks, length = candidates.shape[2], dy.shape[1]
    widest = n_breaks + orders.max() + 3
    columns = np.empty((widest, length))
    ds, scaled, kept = np.empty(length), np.empty(length), np.empty(length)
    moments, work = np.empty((widest, widest)), np.empty((widest + 1, widest))
    for i in range(len(dy)):
        n = lengths[i]
        for c in range(candidates.shape[1]):
            dates = candidates[i % len(candidates), c]
            if not _is_admissible(dates, limits[i]):
                continue
            n_terms = _detrend(dy[i, :n], dates, columns, ds, scaled, kept, in_trend=in_trend)
            # The columns are the terms, S*_{t-1}, the lags of dS*_t, and dS_t.
            for t in range(n):
                for lag in range(1, orders[i] + 1):
                    columns[n_terms + lag, t] = scaled[t - lag] * kept[t] if t >= lag else 0.0
                columns[n_terms + orders[i] + 1, t] = ds[t]
            ratio, order = _regression(
                columns, kept, n, n_terms, orders[i], critical, moments, work
            )
            if ratio < ratios[i] - 1e-10:
                ratios[i], best[i, 0], best[i, 1] = ratio, c, order


@inner
def _is_admissible(dates: Ints, limits: Ints) -> bool:
    earliest = limits[0]
    for date in dates:
        if date > 0 and not earliest <= date <= limits[1]:
            return False
        earliest = date + limits[2]
    return True


@inner
def _detrend(
    dy: Floats,
    dates: Ints,
    columns: Floats,
    ds: Floats,
    scaled: Floats,
    kept: Floats,
    in_trend: bool,
) -> int:
    """Detrend one entity's ``dy`` (n,) at these ``dates``, and return the number of constants.

    The first rows of ``columns`` receive the constants and then S*_{t-1}. ``ds`` receives dS_t, and
    ``scaled`` dS*_t. ``kept`` becomes 0 in the rows that an impulse dummy fits and 1 elsewhere:
    dropping those rows takes the place of the dummies.
    """
    n = len(dy)
    kept[:n] = 1.0
    for date in dates:
        if date > 0:
            kept[date - 1] = 0.0
    n_terms = start = 0
    for j in range(len(dates) + 1):
        if j < len(dates) and not (in_trend and dates[j] > 0):
            continue
        stop = dates[j] if j < len(dates) else n
        total = count = 0.0
        for t in range(start, stop):
            total += dy[t] * kept[t]
            count += kept[t]
        for t in range(n):
            columns[n_terms, t] = kept[t] if start <= t < stop else 0.0
        for t in range(start, stop):
            ds[t] = (dy[t] - total / count) * kept[t]
        n_terms, start = n_terms + 1, stop

    # With breaks in trend, S* is S divided by its regime's share of the periods.
    level, start, j = 0.0, 0, 0
    for t in range(n):
        stop = dates[j] if j < n_terms - 1 else n + 1
        columns[n_terms, t] = level * kept[t]
        scaled[t] = ds[t] * (n + 1) / (stop - start)
        level += scaled[t]
        if t + 1 == stop:
            start, j = stop, j + 1
    return n_terms


@inner
def _regression(
    columns: Floats,
    kept: Floats,
    n: int,
    n_terms: int,
    max_lags: int,
    critical: float,
    moments: Floats,
    work: Floats,
) -> tuple[float, int]:
    """Return the t-ratio of phi and the lag order, from the first ``n`` entries of ``columns``.

    The order goes down from ``max_lags`` until the last lag's squared t-ratio exceeds ``critical``.
    Each order is fitted on its longest sample, so a lower one adds an observation to the
    cross-products in ``moments``.
    """
    width = n_terms + max_lags + 2
    nobs = 0.0
    for j in range(width):
        for k in range(j, width):
            total = 0.0
            for t in range(max_lags, n):
                total += columns[j, t] * columns[k, t]
            moments[j, k] = total
    for t in range(max_lags, n):
        nobs += kept[t]
    for order in range(max_lags, -1, -1):
        if order < max_lags:
            nobs += kept[order]
            for j in range(width):
                for k in range(j, width):
                    moments[j, k] += columns[j, order] * columns[k, order]
        if order > 0 and critical > 0:
            last_lag = _t_ratio(moments, width, n_terms, order, nobs, work, of_level=False)
            if not last_lag**2 > critical:
                continue
        return _t_ratio(moments, width, n_terms, order, nobs, work, of_level=True), order
    return np.inf, 0


@inner
def _t_ratio(
    moments: Floats, width: int, n_terms: int, order: int, nobs: float, work: Floats, of_level: bool
) -> float:
    """Return the t-ratio of S*_{t-1} if ``of_level``, or else of the last of ``order`` lags.

    ``moments`` holds the cross-products of ``width`` columns. The error variance is the SSR divided
    by ``nobs`` less the number of regressors.
    """
    size = n_terms + order + 2
    for j in range(size):
        for k in range(j, size):
            a = _source(j, size, width, n_terms, of_level=of_level)
            b = _source(k, size, width, n_terms, of_level=of_level)
            work[j, k] = moments[min(a, b), max(a, b)]
    eliminate(work, size)
    information, ssr = work[size - 2, size - 2], work[size - 1, size - 1]
    if not (information > 0 and ssr > 0):
        return np.inf
    return work[size - 2, size - 1] / np.sqrt(information * ssr / (nobs - size + 1))


@inner
def _source(position: int, size: int, width: int, n_terms: int, of_level: bool) -> int:
    """Return the column that goes at ``position``, so that the tested one and dS_t come last."""
    if position == size - 1:
        return width - 1
    if of_level and position == size - 2:
        return n_terms
    return position + 1 if of_level and position >= n_terms else position
