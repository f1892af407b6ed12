"""The break tests by the conventions of Stata's xtbreak: common dates and pooled slopes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.diagnostics.structural_break.procedure import BreakOutcome, BreakProcedure
from panelcoint_sm.inference.procedure import Null
from panelcoint_sm.kernels.regression import (
    COLLINEAR,
    LeastSquares,
    inverses,
    least_squares,
    orthonormal_basis,
    partial_out,
    pooled,
    sum_of_squares,
)


class XtbreakProcedure(BreakProcedure):
    """Wald tests in one pooled regression, for a single series or a balanced panel.

    All entities share the dates and the coefficients that break. The other coefficients differ by
    entity. There are no statistics for the individual entities.
    """

    def run(self, y: Floats, null_dates: Ints | None = None) -> BreakOutcome:
        n = len(y)
        if n == 1:
            dates = self.partitions.dates(y)[0]
            ssr = sum_of_squares(self.partitions.residuals(y, dates[None]))[0]
        else:
            dates, ssr = self._pooled_dates(y)
        sup_f = [self._wald(y, dates[m, :m]) for m in range(1, self.max_breaks + 1)]
        start = dates if null_dates is None else null_dates[0]
        sequential = [self._sequential_wald(y, start[m, :m]) for m in range(1, self.max_breaks)]
        statistics = np.array([max(sup_f), *sup_f, *sequential])
        degenerate = np.full(n, not ssr.min() > COLLINEAR**2 * sum_of_squares(y).sum())
        dates = np.tile(dates, (n, 1, 1))
        return BreakOutcome(statistics, statistics, np.empty((n, 0)), degenerate, dates, ssr)

    def null(self, outcome: BreakOutcome) -> Null:
        """Keep an entity as it is if it is fitted exactly, which a pooled regression allows."""
        y = self.sample.y
        ssr = sum_of_squares(least_squares(self.columns, y).residuals)
        varies = ssr > COLLINEAR * sum_of_squares(y)
        if varies.all() or not varies.any():
            return super().null(outcome)
        others = BreakProcedure(self.options, self.sample.take(varies))
        return partial(_draw_some_entities, y, varies, others.null(outcome))

    def residuals(self, y: Floats, dates: Ints) -> Floats:
        """Use the pooled regression, at the dates of the first entity, which all share."""
        return self._regression(y, dates[0])[1].residuals

    def _regression(self, y: Floats, dates: Ints) -> tuple[Floats, LeastSquares]:
        """Return the regressors (N, (m + 1) q, T) and the pooled fit of y, at m common ``dates``.

        The regressors are the q breaking columns in each regime. The columns that do not break are
        partialled out of them and of y, entity by entity.
        """
        design = replace(self.design, shared=self.design.shared[:, :0])
        xy = np.hstack([design.columns(np.tile(dates, (len(y), 1))), y[:, None]])
        xy = partial_out(xy, orthonormal_basis(self.design.shared))
        return xy[:, :-1], pooled(xy[:, :-1], xy[:, -1])

    def _wald(self, y: Floats, dates: Ints, tested: int | None = None) -> float:
        """Return (R b)' (R V R')^-1 R b divided by the number of restrictions.

        R b are the shifts in the coefficients at all ``dates``, or at ``dates[tested]`` alone. V is
        the least-squares covariance of b, or White's with the option ``robust``.
        """
        columns, fit = self._regression(y, dates)
        inverse = inverses((columns @ columns.swapaxes(1, 2)).sum(axis=0))
        if self.options.robust:
            scores = columns * fit.residuals[:, None]
            covariance = inverse @ (scores @ scores.swapaxes(1, 2)).sum(axis=0) @ inverse
        else:
            df_resid = y.size - columns.shape[1]
            if tested is not None:  # Only the sequential test counts the columns that do not break.
                df_resid -= len(y) * self.design.shared.shape[1]
            covariance = inverse * sum_of_squares(fit.residuals).sum() / df_resid
        contrasts = np.diff(np.eye(len(dates) + 1), axis=0)
        contrasts = contrasts if tested is None else contrasts[[tested]]
        restrictions = np.kron(contrasts, np.eye(self.design.switching.shape[1]))
        shifts = restrictions @ fit.coefficients
        weights = inverses(restrictions @ covariance @ restrictions.T)
        return float(shifts @ weights @ shifts / len(shifts))

    def _sequential_wald(self, y: Floats, dates: Ints) -> float:
        """Return F(l + 1 | l): the `_wald` test of the date that best adds to the l ``dates``.

        That date minimises the pooled ssr. Each regime is trimmed by a share of its own length.
        """
        candidates: list[int] = []
        for start, stop in pairwise([0, *dates, y.shape[1]]):
            shortest = int(self.options.trim * (stop - start) + 1e-9)
            if shortest >= 2:
                candidates += range(start + shortest, stop - shortest + 1)
        if not candidates:
            return 0.0

        def ssr(date: int) -> float:
            residuals = self._regression(y, np.sort([*dates, date]))[1].residuals
            return float(sum_of_squares(residuals).sum())

        best = min(candidates, key=ssr)
        return self._wald(y, np.sort([*dates, best]), int(np.searchsorted(dates, best)))

    def _pooled_dates(self, y: Floats) -> tuple[Ints, Floats]:
        """Return the common dates (M + 1, M) and the ssr (M + 1,) for 0 to M breaks.

        They come from Bai and Perron's dynamic programming, where ``cost[a, b]`` is the ssr of the
        within regression on periods a to b - 1. So here, unlike in the tests, the constants break.
        """
        length = y.shape[1]
        shortest = int(self.window.first[0])
        xy = np.hstack([self.design.switching, y[:, None]])
        xy = xy - xy.mean(axis=2, keepdims=True)
        sums = np.pad(xy.cumsum(axis=2), ((0, 0), (0, 0), (1, 0)))
        products = np.einsum("njt,nkt->tjk", xy, xy).cumsum(axis=0)
        products = np.pad(products, ((1, 0), (0, 0), (0, 0)))
        cost = np.full((length + 1, length + 1), np.inf)
        for start in range(length - shortest + 1):
            stops = np.arange(start + shortest, length + 1)
            totals = sums[:, :, stops] - sums[:, :, [start]]
            means = np.einsum("njt,nkt->tjk", totals, totals) / (stops - start)[:, None, None]
            moments = products[stops] - products[start] - means
            cross = moments[:, :-1, -1]
            explained = np.einsum("tj,tjk,tk->t", cross, inverses(moments[:, :-1, :-1]), cross)
            cost[start, stops] = moments[:, -1, -1] - explained

        # after[m][b] is the least cost from date b to the end, with m further breaks.
        after = [cost[:, -1]]
        dates = np.zeros((self.max_breaks + 1, self.max_breaks), dtype=np.int64)
        for m in range(1, self.max_breaks + 1):
            after.append((cost + after[-1]).min(axis=1))
            date = 0
            for j in range(m):
                date = dates[m, j] = (cost[date] + after[m - 1 - j]).argmin()
        return dates, np.array(after)[:, 0]


def _draw_some_entities(
    y: Floats, drawn: Bools, null: Null, rngs: Sequence[np.random.Generator]
) -> Floats:
    """Return copies (reps, N, T) of y in which ``null`` replaces the ``drawn`` (N,) entities."""
    panels = np.tile(y, (len(rngs), 1, 1))
    panels[:, drawn] = null(rngs)
    return panels
