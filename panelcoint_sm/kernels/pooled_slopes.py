r"""The long-run slopes that entities share, by maximum likelihood.

With the gap :math:`g = y - \theta'x`, an entity's error-correction model fits the better, the
more of the lagged gap its changes explain. The log likelihood is a constant, less

.. math:: \sum_i \frac{T_i}{2} \log (b' B_i b / b' A_i b), \quad b = (1, -\theta).

:math:`A_i` has the cross-products of (y, x) given the short-run terms, and :math:`B_i` given the
changes that adjust too. If only y adjusts this is Pesaran, Shin and Smith's pooled mean group.
"""

from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.kernels.regression import COLLINEAR, inverses

_MOST_STEPS, _MOST_HALVINGS = 200, 30
_MOST_STARTS = 24
_TOLERANCE, ROUGH = 1e-14, 1e-6  # Of the gain in log likelihood that a step promises.
_RUNAWAY = 1e5  # A slope of this many standard deviations of y for one of x.


class Peaks(NamedTuple):
    """Where the climb from each start ended: slopes (S, K), and the likelihood less a constant."""

    slopes: Floats
    heights: Floats
    converged: Bools


class Likelihood(NamedTuple):
    """``before`` is A and ``after`` is B, each (N, 1 + K, 1 + K)."""

    before: Floats
    after: Floats
    nobs: Ints

    def heights(self, slopes: Floats) -> Floats:
        """Each entity's part (..., N), at ``slopes`` (..., 1 or N, K)."""
        _, squares = _of_gap(self.before, slopes)
        _, left = _of_gap(self.after, slopes)
        return self.nobs / 2 * np.log(squares / np.maximum(left, COLLINEAR**2 * squares))

    def scores(self, slopes: Floats) -> Floats:
        """Each entity's gradient (N, K)."""
        return self._derivatives(slopes[None])[0][0]

    def information(self, slopes: Floats) -> Floats:
        """Pesaran, Shin and Smith's, whose inverse is the published covariance."""
        return self._derivatives(slopes[None])[1][0]

    def curvature(self, slopes: Floats) -> Floats:
        """Minus the second derivatives."""
        return self._derivatives(slopes[None])[2][0]

    def static_slopes(self) -> Floats:
        """Those of a pooled regression in levels, which is a good start."""
        total = (self.before / self.before[:, :1, :1]).sum(axis=0)
        return inverses(total[1:, 1:]) @ total[1:, 0]

    def own_slopes(self) -> Floats:
        """Each entity's peak (N, K), as in Johansen's method. NaN is a slope that it lacks."""
        diagonal = np.einsum("nkk->nk", self.before)
        present = diagonal > 0
        scale = np.sqrt(np.where(present, diagonal, 1))
        outer = scale[:, :, None] * scale[:, None]
        # A column that the entity lacks becomes one of which nothing is explained.
        padding = np.eye(present.shape[1]) * np.where(present, COLLINEAR, 1)[:, None]
        values, axes = np.linalg.eigh(self.before / outer + padding)
        root = axes.swapaxes(1, 2) / np.sqrt(np.maximum(values, COLLINEAR))[:, :, None]
        vectors = np.linalg.eigh(root @ (self.after / outer + padding) @ root.swapaxes(1, 2))[1]
        gap = np.einsum("njk,nj->nk", root, vectors[:, :, 0]) / scale
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(present[:, 1:] & (gap[:, :1] != 0), -gap[:, 1:] / gap[:, :1], np.nan)

    def climb(self, starts: Floats, tolerance: float = _TOLERANCE) -> Peaks:
        """By Newton's method, or by scoring where the likelihood is not concave."""
        scale = np.sqrt(np.einsum("nkk->k", self.before / self.before[:, :1, :1]))
        outer = np.outer(scale, scale)
        unit_free = Likelihood(self.before / outer, self.after / outer, self.nobs)
        slopes, heights, converged = unit_free._climb(starts * scale[1:] / scale[0], tolerance)
        return Peaks(slopes * scale[0] / scale[1:], heights, converged)

    def _climb(self, slopes: Floats, tolerance: float) -> Peaks:
        heights = self.heights(slopes[:, None]).sum(axis=1)
        converged = np.zeros(len(slopes), dtype=bool)
        climbing = ~converged
        for _ in range(_MOST_STEPS):
            scores, information, curvature = self._derivatives(slopes)
            gradient = scores.sum(axis=1)
            is_concave = np.linalg.eigvalsh(curvature)[:, 0] > 0
            matrix = np.where(is_concave[:, None, None], curvature, information)
            values, axes = np.linalg.eigh(matrix)  # Far out, it is singular to rounding error.
            values = np.maximum(values, 1e-15 * np.abs(values[:, -1:])) + COLLINEAR
            step = (axes @ (gradient[:, None] @ axes / values[:, None]).swapaxes(1, 2))[:, :, 0]
            converged = is_concave & ((step * gradient).sum(axis=1) < tolerance)
            climbing &= ~converged & (np.abs(slopes).max(axis=1) < _RUNAWAY)
            if not climbing.any():
                break
            step[~climbing] = 0
            for _ in range(_MOST_HALVINGS):
                reached = self.heights((slopes + step)[:, None]).sum(axis=1)
                fell = reached < heights - 1e-10 * (1 + np.abs(heights))
                if not fell.any():
                    break
                step[fell] /= 2
            slopes = slopes + step
            heights = reached
        return Peaks(slopes, heights, converged)

    def _derivatives(self, slopes: Floats) -> tuple[Floats, Floats, Floats]:
        """At ``slopes`` (S, K): the entities' scores, the information, and minus the Hessian."""
        of_before, squares = _of_gap(self.before, slopes[:, None])
        of_after, left = _of_gap(self.after, slopes[:, None])
        left = np.maximum(left, COLLINEAR**2 * squares)
        u = of_before[..., 1:] / squares[..., None]
        v = of_after[..., 1:] / left[..., None]
        n = self.nobs

        def summed(weights: Floats | Ints, moments: Floats) -> Floats:
            totals = weights @ moments.reshape(len(moments), -1)
            return totals.reshape(-1, *moments.shape[1:])[:, 1:, 1:]

        def outer(weights: Floats | Ints, vectors: Floats) -> Floats:
            return (vectors * weights[..., None]).swapaxes(1, 2) @ vectors

        strength = n * np.maximum(1 / left - 1 / squares, 0)  # The squared speed over the variance.
        information = summed(strength, self.before) - outer(strength * squares, u)
        curvature = summed(n / left, self.after) - summed(n / squares, self.before)
        curvature += 2 * (outer(n, u) - outer(n, v))
        return n[:, None] * (v - u), information, curvature


def _of_gap(moments: Floats, slopes: Floats) -> tuple[Floats, Floats]:
    """The gap's products with the levels, and its sum of squares."""
    gap = np.concatenate([np.ones((*slopes.shape[:-1], 1)), -slopes], axis=-1)
    if gap.shape[-2] == 1:  # The same for all entities, which makes it one product.
        n, width, _ = moments.shape
        products = gap.reshape(-1, width) @ moments.reshape(-1, width).T
        products = products.reshape(*gap.shape[:-2], n, width)
        return products, (products @ gap.swapaxes(-1, -2))[..., 0]
    products = (moments @ gap[..., None])[..., 0]
    return products, (products * gap).sum(axis=-1)


def all_peaks(own: Likelihood) -> Peaks:
    """Climbs from a static regression, and from the entities' own slopes over their whole range."""
    static = own.static_slopes()
    each = own.own_slopes()
    each = np.where(np.isfinite(each), each, static)
    each = each[np.argsort(each[:, 0])]
    chosen = np.unique(np.linspace(0, len(each) - 1, _MOST_STARTS).round().astype(int))
    return own.climb(np.vstack([static, np.median(each, axis=0), each[chosen]]))


def highest(peaks: Peaks) -> int:
    """Among the climbs that converged, if any did."""
    counts = peaks.converged if peaks.converged.any() else ~peaks.converged
    return int(np.where(counts, peaks.heights, -np.inf).argmax())
