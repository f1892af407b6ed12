"""Common and idiosyncratic components, detrended when each entity has its own terms.

This is Appendix 6.2 of Harris, Leybourne and McCabe. Let Q be the orthonormal loadings, and X
the block-diagonal matrix of the terms, orthonormal too. The factors Q'y are regressed on
U = Q'X, and the rest (I - QQ')y on (I - QQ')X. Their cross-products are U'U and I - U'U, so one
decomposition of U, which has r T rows, serves both. On a ragged panel Q changes with the
entities present.
"""

from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Bools, Floats

_RANK = 1e-9  # An eigenvalue of U'U within this distance of 0 or 1 is taken to equal it.


class Components(NamedTuple):
    """The detrended common and idiosyncratic components, and the regressors that were removed.

    Attributes
    ----------
    factors : (r, T) array
    idiosyncratic : (N, T) array
    terms : (N, M, T) array
        Each entity's orthonormal regressors, the blocks of X.
    loadings : (r, N, T) array
        The matrix Q of each period.
    left, right : (d, r, T) and (d, N M) arrays
        The singular vectors of U that belong to its d nonzero singular values s.
    inflation : (d,) array
        1 / (1 - s^2) - 1, or -1 where s is one. With these on the diagonal of D, the generalised
        inverse of I - U'U is I + right' D right.
    """

    factors: Floats
    idiosyncratic: Floats
    terms: Floats
    loadings: Floats
    left: Floats
    right: Floats
    inflation: Floats

    def scores(self, weights: Floats) -> tuple[Floats, Floats]:
        """Return two arrays (2 d + N M, T), whose rows' long-run covariances sum to the bias term.

        The bias term is the expected amount by which the regressions reduce the sums of squares of
        the r factors and N idiosyncratic errors, each multiplied by its entry of ``weights``
        (r + N, 1).
        """
        r = len(self.factors)
        weighted = _off_loadings(self.loadings, self.idiosyncratic * weights[r:])
        first = self._score_blocks(self.factors, self.idiosyncratic)
        *second, correction = self._score_blocks(self.factors * weights[:r], weighted)
        return np.vstack(first), np.vstack([*second, correction * self.inflation[:, None]])

    def _score_blocks(self, factors: Floats, errors: Floats) -> list[Floats]:
        """Multiply ``factors`` (r, T) and ``errors`` (N, T) by their regressors, period by period.

        The blocks are the factors' scores along ``left`` (d, T), the errors' scores (N M, T), and
        the latter along ``right`` (d, T).
        """
        direct = (self.terms * errors[:, None]).reshape(-1, errors.shape[1])
        return [np.einsum("drt,rt->dt", self.left, factors), direct, self.right @ direct]


def components(values: Floats, observed: Bools, terms: Floats, loadings: Floats) -> Components:
    """Split ``values`` (N, T) into detrended factors and idiosyncratic errors.

    ``loadings`` is (N, r), and ``terms`` (N, M, T) holds each entity's orthonormal regressors.
    Columns are calendar periods, and cells that are not ``observed`` (N, T) are zero.
    """
    n, width, length = terms.shape
    r = loadings.shape[1]
    q = _orthonormal(loadings, observed)
    entity, term = np.nonzero(terms.any(axis=2))  # An entity may lack a trend, or a break.
    design = (q.swapaxes(0, 1)[entity] * terms[entity, term, None]).reshape(len(entity), r * length)
    wide = design.shape[0] < design.shape[1]
    roots, vectors = np.linalg.eigh(design @ design.T if wide else design.T @ design)
    roots, vectors = roots[roots > _RANK], vectors.T[roots > _RANK]
    others = vectors @ (design if wide else design.T) / np.sqrt(roots)[:, None]
    of_present, left = (vectors, others) if wide else (others, vectors)
    right = np.zeros((len(roots), n * width))
    right[:, entity * width + term] = of_present
    inflation = np.divide(1, 1 - roots, out=np.zeros(len(roots)), where=roots < 1 - _RANK) - 1

    factors = np.einsum("rnt,nt->rt", q, values).ravel()
    factors -= left @ factors @ left
    errors = _off_loadings(q, values)
    slopes = np.einsum("nmt,nt->nm", terms, errors).ravel()
    slopes += (right @ slopes * inflation) @ right
    errors = errors - _off_loadings(q, np.einsum("nm,nmt->nt", slopes.reshape(n, width), terms))
    left = left.reshape(len(roots), r, length)
    return Components(factors.reshape(r, length), errors, terms, q, left, right, inflation)


def _off_loadings(q: Floats, values: Floats) -> Floats:
    """Return (I - QQ') y_t for each period of ``values`` (N, T), given ``q`` (r, N, T)."""
    return values - np.einsum("rnt,rt->nt", q, np.einsum("rnt,nt->rt", q, values))


def _orthonormal(loadings: Floats, observed: Bools) -> Floats:
    """Return Q (r, N, T): in each period, the orthonormal matrix nearest to the loadings."""
    unit = loadings / np.maximum(np.linalg.norm(loadings, axis=0), np.finfo(float).tiny)
    is_new_set = np.append(True, (observed[:, 1:] != observed[:, :-1]).any(axis=0))
    if unit.size == 0:
        return np.empty((0, *observed.shape))
    left, singular, right = np.linalg.svd(observed.T[is_new_set, :, None] * unit, False)
    unit = (left * (singular[:, None] > _RANK)) @ right
    return np.ascontiguousarray(unit.T[:, :, is_new_set.cumsum() - 1])
