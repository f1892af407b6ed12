r"""Maximum likelihood for long-run slopes that all entities share.

With b = (1, -theta), the equilibrium error is b'z for the levels z = (y, x). Once each entity's
adjustment coefficients, short-run coefficients and error covariance are concentrated out, the log
likelihood is a constant plus

.. math:: \sum_i \frac{T_i}{2} \log (b' A_i b / b' B_i b).

:math:`A_i` holds the cross-products of z after the short-run terms are partialled out, and
:math:`B_i` those after the differences of the variables that adjust are partialled out too. If only
y adjusts, the maximum is the pooled mean group estimator of Pesaran, Shin and Smith (1999).
"""

from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.kernels.regression import COLLINEAR, inverses, orthonormal_basis, partial_out

_MAX_ITERATIONS, _MAX_HALVINGS = 200, 30
_MAX_STARTS = 24
# Newton's method stops once the gradient times the step is below the tolerance.
_TOLERANCE, LOOSE_TOLERANCE = 1e-14, 1e-6
_MAX_SLOPE = 1e5  # A search has diverged at this many standard deviations of y for one of x.


class Optima(NamedTuple):
    """Where the search from each of R starting values ended.

    ``slopes`` is (R, S). ``llf``, the log likelihood up to a constant, and ``converged`` are (R,).
    """

    slopes: Floats
    llf: Floats
    converged: Bools

    @property
    def best(self) -> int:
        """The position of the highest optimum, among the searches that converged if any did."""
        eligible = self.converged | ~self.converged.any()
        return int(np.where(eligible, self.llf, -np.inf).argmax())


class Likelihood(NamedTuple):
    """The concentrated likelihood of S slopes.

    ``moments`` is A and ``residual_moments`` is B, each (N, 1 + S, 1 + S), and ``nobs`` is (N,).
    """

    moments: Floats
    residual_moments: Floats
    nobs: Ints

    def llf(self, slopes: Floats) -> Floats:
        """Return each entity's term of the sum (..., N), at ``slopes`` (..., 1 or N, S)."""
        _, tss = _quadratic_form(self.moments, slopes)
        _, ssr = _quadratic_form(self.residual_moments, slopes)
        return self.nobs / 2 * np.log(tss / np.maximum(ssr, COLLINEAR**2 * tss))

    def static_slopes(self) -> Floats:
        """Return the slopes (S,) of a pooled regression of y on x, which are a good start."""
        total = (self.moments / self.moments[:, :1, :1]).sum(axis=0)
        return inverses(total[1:, 1:]) @ total[1:, 0]

    def unit_slopes(self) -> Floats:
        """Return the slopes (N, S) that maximise each entity's term, with NaN where it lacks one.

        As in Johansen's method, b is the eigenvector with the smallest root of |B - lambda A| = 0.
        """
        diagonal = np.einsum("nkk->nk", self.moments)
        present = diagonal > 0
        scale = np.sqrt(np.where(present, diagonal, 1))
        outer = scale[:, :, None] * scale[:, None]
        # A column that the entity lacks becomes one of which nothing is explained.
        padding = np.eye(present.shape[1]) * np.where(present, COLLINEAR, 1)[:, None]
        values, axes = np.linalg.eigh(self.moments / outer + padding)
        root = axes.swapaxes(1, 2) / np.sqrt(np.maximum(values, COLLINEAR))[:, :, None]
        whitened = root @ (self.residual_moments / outer + padding) @ root.swapaxes(1, 2)
        vectors = np.linalg.eigh(whitened)[1]
        b = np.einsum("njk,nj->nk", root, vectors[:, :, 0]) / scale
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(present[:, 1:] & (b[:, :1] != 0), -b[:, 1:] / b[:, :1], np.nan)

    def unit_covariances(self, slopes: Floats) -> Floats:
        """Return the covariances (N, S, S) of the entities' ``slopes`` (N, S), as Johansen's.

        Each is the inverse of the entity's term of the information in `derivatives`.
        """
        products, tss = _quadratic_form(self.moments, slopes)
        ssr = np.maximum(_quadratic_form(self.residual_moments, slopes)[1], COLLINEAR**2 * tss)
        of_x = products[:, 1:, None] * products[:, None, 1:] / tss[:, None, None]
        weights = self.nobs * np.maximum(1 / ssr - 1 / tss, COLLINEAR / tss)
        return inverses(weights[:, None, None] * (self.moments[:, 1:, 1:] - of_x))

    def maximize(self, starts: Floats, tolerance: float = _TOLERANCE) -> Optima:
        """Search for a maximum from each row of ``starts`` (R, S), in variables of unit scale."""
        scale = np.sqrt(np.einsum("nkk->k", self.moments / self.moments[:, :1, :1]))
        outer = np.outer(scale, scale)
        unit_free = Likelihood(self.moments / outer, self.residual_moments / outer, self.nobs)
        slopes, llf, converged = unit_free._newton(starts * scale[1:] / scale[0], tolerance)
        return Optima(slopes * scale[0] / scale[1:], llf, converged)

    def find_optima(self) -> Optima:
        """Maximise from many starts, because the likelihood may have several local maxima.

        The starts are the static slopes, the median of the entities' slopes, and the slopes of up
        to 24 entities that are spread over the range of the first slope.
        """
        static = self.static_slopes()
        units = self.unit_slopes()
        units = np.where(np.isfinite(units), units, static)
        units = units[np.argsort(units[:, 0])]
        chosen = np.unique(np.linspace(0, len(units) - 1, _MAX_STARTS).round().astype(int))
        return self.maximize(np.vstack([static, np.median(units, axis=0), units[chosen]]))

    def _newton(self, slopes: Floats, tolerance: float) -> Optima:
        """Use Newton's method with step halving, or scoring where the likelihood is not concave."""
        llf = self.llf(slopes[:, None]).sum(axis=1)
        converged = np.zeros(len(slopes), dtype=bool)
        active = ~converged
        for _ in range(_MAX_ITERATIONS):
            scores, information, curvature = self.derivatives(slopes)
            gradient = scores.sum(axis=1)
            is_concave = np.linalg.eigvalsh(curvature)[:, 0] > 0
            matrix = np.where(is_concave[:, None, None], curvature, information)
            values, axes = np.linalg.eigh(matrix)  # Far out, it is singular to rounding error.
            values = np.maximum(values, 1e-15 * np.abs(values[:, -1:])) + COLLINEAR
            step = (axes @ (gradient[:, None] @ axes / values[:, None]).swapaxes(1, 2))[:, :, 0]
            converged = is_concave & ((step * gradient).sum(axis=1) < tolerance)
            active &= ~converged & (np.abs(slopes).max(axis=1) < _MAX_SLOPE)
            if not active.any():
                break
            step[~active] = 0
            for _ in range(_MAX_HALVINGS):
                new_llf = self.llf((slopes + step)[:, None]).sum(axis=1)
                fell = new_llf < llf - 1e-10 * (1 + np.abs(llf))
                if not fell.any():
                    break
                step[fell] /= 2
            slopes = slopes + step
            llf = new_llf
        return Optima(slopes, llf, converged)

    def derivatives(self, slopes: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the scores (R, N, S), the information and minus the Hessian at ``slopes`` (R, S).

        The last two are (R, S, S). The inverse of the information is Pesaran, Shin and Smith's
        covariance. With u = (A b)_x / b'Ab and v = (B b)_x / b'Bb, where _x selects the rows of x::

            score_i     = T_i (v - u)
            information = sum_i T_i (1 / b'Bb - 1 / b'Ab) (A_xx - b'Ab u u')
        """
        products, tss = _quadratic_form(self.moments, slopes[:, None])
        residual_products, ssr = _quadratic_form(self.residual_moments, slopes[:, None])
        ssr = np.maximum(ssr, COLLINEAR**2 * tss)
        u = products[..., 1:] / tss[..., None]
        v = residual_products[..., 1:] / ssr[..., None]
        n = self.nobs

        def summed(weights: Floats | Ints, moments: Floats) -> Floats:
            totals = weights @ moments.reshape(len(moments), -1)
            return totals.reshape(-1, *moments.shape[1:])[:, 1:, 1:]

        def outer(weights: Floats | Ints, vectors: Floats) -> Floats:
            return (vectors * weights[..., None]).swapaxes(1, 2) @ vectors

        weights = n * np.maximum(1 / ssr - 1 / tss, 0)  # If only y adjusts, phi^2 / sigma^2.
        information = summed(weights, self.moments) - outer(weights * tss, u)
        curvature = summed(n / ssr, self.residual_moments) - summed(n / tss, self.moments)
        curvature += 2 * (outer(n, u) - outer(n, v))
        return n[:, None] * (v - u), information, curvature


def likelihood(levels: Floats, differences: Floats, nobs: Ints) -> Likelihood:
    """Return the likelihood of the slopes, for entities with ``nobs`` (N,) observations.

    ``levels`` (N, 1 + S, T) and the ``differences`` (N, M, T) of the variables that adjust are
    residuals from the short-run terms.
    """
    residuals = partial_out(levels, orthonormal_basis(differences))
    return Likelihood(levels @ levels.swapaxes(1, 2), residuals @ residuals.swapaxes(1, 2), nobs)


def _quadratic_form(moments: Floats, slopes: Floats) -> tuple[Floats, Floats]:
    """Return M b (..., N, 1 + S) and b'M b (..., N), for ``moments`` M and b = (1, -slopes)."""
    b = np.concatenate([np.ones((*slopes.shape[:-1], 1)), -slopes], axis=-1)
    if b.shape[-2] == 1:  # The same for all entities, which makes it one product.
        n, width, _ = moments.shape
        products = b.reshape(-1, width) @ moments.reshape(-1, width).T
        products = products.reshape(*b.shape[:-2], n, width)
        return products, (products @ b.swapaxes(-1, -2))[..., 0]
    products = (moments @ b[..., None])[..., 0]
    return products, (products * b).sum(axis=-1)
