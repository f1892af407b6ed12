"""Principal components of a ragged panel, by alternating least squares.

With w = ABSENT_WEIGHT, the loadings l_i and factors f_t minimise::

    sum over observed cells of (y_it - l_i' f_t)^2 + w sum over absent cells of (l_i' f_t)^2

For w = 0 this is the problem that EM principal components solves. An entity is present for a few
runs of consecutive periods, usually one, and many runs have the same span. So the cross-products of
its regression are a difference of running sums, and those of the periods' regressions change only
at the ends of a span.
"""

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.kernels._jit import dot, inner, int64, jit
from panelcoint_sm.kernels.regression import back_substitute_many, eliminate_many

# The weight with which an absent cell pulls its common component towards zero. Without it a
# period with few entities can have no least-squares solution, and the factors drift off.
ABSENT_WEIGHT = 1e-3
_MAX_SWEEPS = 500


class RaggedPanel:
    """A panel of ``values`` (N, T), zero where not ``observed`` (N, T), laid out for `fit`.

    Attributes
    ----------
    entities : (runs,) array
        The entity of each run, with the runs sorted by their span.
    spans : (G, 4) array
        For each distinct span: its start and stop among the periods, and then in ``entities``.
    """

    def __init__(self, values: Floats, observed: Bools) -> None:
        self.by_entity = np.ascontiguousarray(values)
        self.by_period = np.ascontiguousarray(values.T)
        self.total = float(np.vdot(self.by_entity, self.by_entity))
        n, length = observed.shape
        padded = np.zeros((n, length + 2), dtype=bool)
        padded[:, 1:-1] = observed
        entities, edges = np.divmod(np.flatnonzero(padded[:, 1:] != padded[:, :-1]), length + 1)
        keys = edges[::2] * (length + 1) + edges[1::2]
        order = keys.argsort(kind="stable")
        keys = keys[order]
        firsts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
        spans = [*np.divmod(keys[firsts], length + 1), firsts, np.append(firsts[1:], len(keys))]
        # Unsigned positions spare compiled code a test for negative ones.
        self.entities: np.ndarray = entities[::2][order].astype(np.uint64)
        self.spans: np.ndarray = np.column_stack(spans).astype(np.uint64)

    def fit(self, start: Floats, tolerance: float, momentum: bool) -> tuple[Floats, Floats, float]:
        """Return the loadings (N, r), the factors (r, T) and the explained sum of squares.

        The iteration begins at the factors ``start`` (r, T). It stops when a sweep gains less than
        the share ``tolerance`` of the total sum of squares. With Nesterov's ``momentum`` that takes
        about a quarter of the sweeps.
        """
        factors = np.array(start, order="C")
        loadings = np.empty((len(factors), len(self.by_entity)))
        panel = self.by_entity, self.by_period, self.entities, self.spans
        explained = _alternate(*panel, loadings, factors, tolerance * self.total, momentum)
        return loadings.T, factors, explained


@jit
def _alternate(
    by_entity: Floats,
    by_period: Floats,
    entities: Ints,
    spans: Ints,
    loadings: Floats,
    factors: Floats,
    min_gain: float,
    momentum: bool,
) -> float:
    """Update ``loadings`` (r, N) and ``factors`` (r, T), and return the explained sum of squares.

    A sweep regresses each row of ``by_entity`` (N, T) on the factors, and then each row of
    ``by_period`` (T, N) on the loadings. With ``momentum``, after k sweeps in a row the next starts
    from f_k + (k - 1) / (k + 2) (f_k - f_{k-1}). If that worsens the fit, it is undone and k is
    reset.
    """
    r, length = factors.shape
    n = len(by_entity)
    of_entities, of_periods = np.empty((r + 2, r + 1, n)), np.empty((r + 2, r + 1, length))
    cross, sums = np.empty((r, max(n, length))), np.empty(length + 1)
    guess = factors.copy()
    explained, streak = 0.0, 0
    for sweep in range(_MAX_SWEEPS):
        _entities_moments(guess, entities, spans, sums, of_entities)
        _regress(by_period, guess, of_entities, cross)
        for j in range(r):
            for i in range(n):
                loadings[j, i] = of_entities[j, r, i]
        _periods_moments(loadings, entities, spans, sums, of_periods)
        gain = _regress(by_entity, loadings, of_periods, cross) - explained

        is_last = sweep == _MAX_SWEEPS - 1
        overshot = gain < 0 and streak > 1 and not is_last
        streak = streak + 1 if momentum and not overshot else 0
        weight = max(streak - 1, 0) / (streak + 2)
        for j in range(r):
            for t in range(length):
                found = factors[j, t] if overshot else of_periods[j, r, t]
                guess[j, t] = found + weight * (found - factors[j, t])
                factors[j, t] = found
        if not overshot:
            explained += gain
            if gain <= min_gain:
                break
    return explained


@inner
def _entities_moments(
    factors: Floats, entities: Ints, spans: Ints, sums: Floats, moments: Floats
) -> None:
    """Write each entity's sum_t w_it f_t f_t' to the upper triangle of moments[:r, :r, i].

    w_it is 1 in an observed cell and ABSENT_WEIGHT elsewhere. ``factors`` is (r, T), and ``sums``
    (T + 1,) is scratch space.
    """
    r, length = factors.shape
    for j in range(r):
        for k in range(j, r):
            total = sums[0] = 0.0
            for t in range(length):
                total += factors[j, t] * factors[k, t]
                sums[t + 1] = (1 - ABSENT_WEIGHT) * total
            out = moments[j, k]
            out[:] = ABSENT_WEIGHT * total
            for g in range(len(spans)):
                inside = sums[spans[g, 1]] - sums[spans[g, 0]]
                for run in range(spans[g, 2], spans[g, 3]):
                    out[entities[run]] += inside


@inner
def _periods_moments(
    loadings: Floats, entities: Ints, spans: Ints, jumps: Floats, moments: Floats
) -> None:
    """Write each period's sum_i w_it l_i l_i' to the upper triangle of moments[:r, :r, t].

    ``loadings`` is (r, N), and ``jumps`` (T + 1,) is scratch space.
    """
    r = len(loadings)
    for j in range(r):
        for k in range(j, r):
            jumps[:] = 0.0
            for g in range(len(spans)):
                products = 0.0
                for run in range(spans[g, 2], spans[g, 3]):
                    products += loadings[j, entities[run]] * loadings[k, entities[run]]
                jumps[spans[g, 0]] += products
                jumps[spans[g, 1]] -= products
            total, out = ABSENT_WEIGHT * dot(loadings[j], loadings[k]), moments[j, k]
            for t in range(len(out)):
                total += (1 - ABSENT_WEIGHT) * jumps[t]
                out[t] = total


@inner
def _regress(values: Floats, regressors: Floats, moments: Floats, cross: Floats) -> float:
    """Regress each column of ``values`` (rows, n) on ``regressors`` (r, rows).

    ``moments`` (r + 2, r + 1, n) holds the regressors' weighted cross-products, and receives the
    coefficients in moments[:r, r]. ``cross`` is scratch space. The result is the explained sum of
    squares of all n regressions.
    """
    r, rows = regressors.shape
    n = values.shape[1]
    for j in range(r):
        cross[j, :n] = 0.0
    whole = rows - rows % 4
    for t in range(0, whole, 4):  # Four rows at once spare most loads and stores.
        a, b, c, e = values[t], values[t + 1], values[t + 2], values[t + 3]
        for j in range(r):
            out, regressor = cross[j], regressors[j]
            w, x, y, z = regressor[t], regressor[t + 1], regressor[t + 2], regressor[t + 3]
            for d in range(n):
                out[d] += w * a[d] + x * b[d] + y * c[d] + z * e[d]
    for j in range(r):
        for t in range(whole, rows):
            for d in range(n):
                cross[j, d] += regressors[j, t] * values[t, d]
        for d in range(n):
            moments[j, r, d] = cross[j, d]
            moments[r + 1, j, d] = moments[j, j, d]
    moments[r, r] = 0.0
    eliminate_many(moments, r + 1, int64(0), r, n, 0.0)
    explained = 0.0
    for d in range(n):
        explained -= moments[r, r, d]
    back_substitute_many(moments, r + 1, n)
    return explained
