"""The conventions of Stata's xtbreak: common dates, and slopes that all entities share."""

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
    pooled,
    sum_of_squares,
)


class XtbreakProcedure(BreakProcedure):
    """For a balanced panel. There are no statistics for each entity."""

    def _run(self, y: Floats, given: Ints | None) -> BreakOutcome:
        n = len(y)
        if n == 1:
            dates = self.partitions.dates(y)[0]
            ssr = sum_of_squares(self.partitions.residuals(y, dates[None]))[0]
        else:
            dates, ssr = self._pooled_dates(y)
        sup_f = [self._wald(y, dates[m, :m], None) for m in range(1, self.most + 1)]
        start = dates if given is None else given[0]
        sequential = [self._one_more_step(y, start[m, :m]) for m in range(1, self.most)]
        statistics = np.array([max(sup_f), *sup_f, *sequential])
        degenerate = np.full(n, not ssr.min() > COLLINEAR**2 * sum_of_squares(y).sum())
        each = np.tile(dates, (n, 1, 1))
        return BreakOutcome(statistics, statistics, np.empty((n, 0)), degenerate, each, ssr)

    def null(self, outcome: BreakOutcome) -> Null:
        """A pooled regression can have entities with nothing to draw, which stay as they are."""
        y = self.sample.y
        left = sum_of_squares(least_squares(self.columns, y).residuals)
        varies = left > COLLINEAR * sum_of_squares(y)
        if varies.all() or not varies.any():
            return super().null(outcome)
        others = BreakProcedure(self.options, self.sample.take(varies))
        return partial(_filled_in, y, varies, others.null(outcome))

    def regression(self, y: Floats, dates: Ints) -> tuple[Floats, LeastSquares]:
        """The columns that break, regime by regime, less their fit on each entity's others."""
        design = replace(self.design, shared=self.design.shared[:, :0])
        both = np.hstack([design.columns(np.tile(dates, (len(y), 1))), y[:, None]])
        basis = orthonormal_basis(self.design.shared)
        both = both - both @ basis.swapaxes(1, 2) @ basis
        return both[:, :-1], pooled(both[:, :-1], both[:, -1])

    def _wald(self, y: Floats, dates: Ints, tested: int | None) -> float:
        """Per restriction, of equal coefficients at all ``dates`` or at the ``tested`` one."""
        columns, fit = self.regression(y, dates)
        inverse = inverses((columns @ columns.swapaxes(1, 2)).sum(axis=0))
        if self.options.robust:
            scores = columns * fit.residuals[:, None]
            covariance = inverse @ (scores @ scores.swapaxes(1, 2)).sum(axis=0) @ inverse
        else:
            df_resid = y.size - columns.shape[1]
            if tested is not None:  # Only the sequential test counts the columns that do not break.
                df_resid -= len(y) * self.design.shared.shape[1]
            covariance = inverse * sum_of_squares(fit.residuals).sum() / df_resid
        steps = np.diff(np.eye(len(dates) + 1), axis=0)
        steps = steps if tested is None else steps[[tested]]
        restrictions = np.kron(steps, np.eye(self.design.switching.shape[1]))
        changes = restrictions @ fit.coefficients
        weights = inverses(restrictions @ covariance @ restrictions.T)
        return float(changes @ weights @ changes / len(changes))

    def _one_more_step(self, y: Floats, dates: Ints) -> float:
        """At the split that fits best. Each regime is trimmed by a share of its own length."""
        ends = [0, *dates, y.shape[1]]
        candidates: list[int] = []
        for start, stop in pairwise(ends):
            shortest = int(self.options.trim * (stop - start) + 1e-9)
            if shortest >= 2:
                candidates += range(start + shortest, stop - shortest + 1)
        if not candidates:
            return 0.0

        def squares(date: int) -> float:
            residuals = self.regression(y, np.sort([*dates, date]))[1].residuals
            return float(sum_of_squares(residuals).sum())

        best = min(candidates, key=squares)
        return self._wald(y, np.sort([*dates, best]), int(np.searchsorted(dates, best)))

    def _pooled_dates(self, y: Floats) -> tuple[Ints, Floats]:
        """By Bai and Perron's recursion. For the dates alone, the entities' constants break too."""
        length = y.shape[1]
        shortest = int(self.window.first[0])
        both = np.hstack([self.design.switching, y[:, None]])
        both = both - both.mean(axis=2, keepdims=True)
        sums = np.pad(both.cumsum(axis=2), ((0, 0), (0, 0), (1, 0)))
        products = np.einsum("njt,nkt->tjk", both, both).cumsum(axis=0)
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
        dates = np.zeros((self.most + 1, self.most), dtype=np.int64)
        for m in range(1, self.most + 1):
            after.append((cost + after[-1]).min(axis=1))
            date = 0
            for j in range(m):
                date = dates[m, j] = (cost[date] + after[m - 1 - j]).argmin()
        return dates, np.array([own[0] for own in after])


def _filled_in(y: Floats, drawn: Bools, null: Null, rngs: Sequence[np.random.Generator]) -> Floats:
    panels = np.tile(y, (len(rngs), 1, 1))
    panels[:, drawn] = null(rngs)
    return panels
