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

_RANK = 1e-9  # The eigenvalues of U'U lie in [0, 1]. This close to an end, they are at it.


class Components(NamedTuple):
    """The detrended factors (r, T) and idiosyncratic errors (N, T), and how they were fitted.

    Attributes
    ----------
    loadings : (r, N, T) array
        Q in each period.
    left, right, inflation
        The singular vectors of U, (d, r, T) and (d, N M), and how much more than one the
        inverse of I - U'U is along each of the latter.
    """

    factors: Floats
    idiosyncratic: Floats
    terms: Floats
    loadings: Floats
    left: Floats
    right: Floats
    inflation: Floats

    def scores(self, weights: Floats) -> tuple[Floats, Floats]:
        """Two sets of series, whose long-run covariances add up to the bias term.

        It is the expected part of the components' squares, each times its entry of ``weights``
        (r + N, 1), that the regressions took away.
        """
        r = len(self.factors)
        own = self.idiosyncratic
        pairs = []
        for common, rest in [
            (self.factors, own),
            (self.factors * weights[:r], _without(self.loadings, own * weights[r:])),
        ]:
            direct = (self.terms * rest[:, None]).reshape(-1, rest.shape[1])
            pairs.append([np.einsum("drt,rt->dt", self.left, common), direct, self.right @ direct])
        pairs[1][2] *= self.inflation[:, None]
        return np.concatenate(pairs[0]), np.concatenate(pairs[1])


def components(values: Floats, observed: Bools, terms: Floats, loadings: Floats) -> Components:
    """Split ``values`` (N, T), given ``loadings`` (N, r) and orthonormal ``terms`` (N, M, T)."""
    (n, width, length) = terms.shape
    r = loadings.shape[1]
    q = _orthonormal(loadings, observed)
    entity, term = np.nonzero(terms.any(axis=2))  # An entity may lack a trend, or a break.
    design = (q.swapaxes(0, 1)[entity] * terms[entity, term, None]).reshape(len(entity), r * length)
    wide = design.shape[0] < design.shape[1]
    squares, vectors = np.linalg.eigh(design @ design.T if wide else design.T @ design)
    squares, vectors = squares[squares > _RANK], vectors.T[squares > _RANK]
    others = vectors @ (design if wide else design.T) / np.sqrt(squares)[:, None]
    of_present, left = (vectors, others) if wide else (others, vectors)
    right = np.zeros((len(squares), n * width))
    right[:, entity * width + term] = of_present
    inflation = np.divide(1, 1 - squares, out=np.zeros(len(squares)), where=squares < 1 - _RANK) - 1

    factors = np.einsum("rnt,nt->rt", q, values).ravel()
    factors -= left @ factors @ left
    rest = _without(q, values)
    slopes = np.einsum("nmt,nt->nm", terms, rest).ravel()
    slopes += (right @ slopes * inflation) @ right
    rest = rest - _without(q, np.einsum("nm,nmt->nt", slopes.reshape(n, width), terms))
    left = left.reshape(len(squares), r, length)
    return Components(factors.reshape(r, length), rest, terms, q, left, right, inflation)


def _without(q: Floats, values: Floats) -> Floats:
    return values - np.einsum("rnt,rt->nt", q, np.einsum("rnt,nt->rt", q, values))


def _orthonormal(loadings: Floats, observed: Bools) -> Floats:
    """For each period, the orthonormal matrix nearest to the loadings of the entities present."""
    unit = loadings / np.maximum(np.linalg.norm(loadings, axis=0), np.finfo(float).tiny)
    changes = np.append(True, (observed[:, 1:] != observed[:, :-1]).any(axis=0))
    if unit.size:
        left, singular, right = np.linalg.svd(observed.T[changes, :, None] * unit, False)
        unit = (left * (singular[:, None] > _RANK)) @ right
        return np.ascontiguousarray(unit.T[:, :, changes.cumsum() - 1])
    return np.empty((0, *observed.shape))
