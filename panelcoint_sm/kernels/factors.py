"""Common factors by principal components, and their number by Bai and Ng's (2002) criteria."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.kernels._jit import dot, jit
from panelcoint_sm.kernels.eigen import leading_eigenvectors
from panelcoint_sm.kernels.regression import back_substitute, eliminate, sum_of_squares

# The weight with which an absent cell pulls its common component towards zero. Without it a
# period with few entities can have no least-squares solution, and the factors drift off.
ABSENT_WEIGHT = 1e-3

# The criteria charge about 0.1 a factor, so comparing counts needs only a rough fit.
_ROUGH, _EXACT, _MOST_SWEEPS = 1e-3, 1e-11, 500

_ROUNDING = 1e-14  # The share of a sum of squares below which eigenvalues mean nothing.


@dataclass(frozen=True)
class FactorChoice:
    """The number of factors, or the most that ``rule`` ("ic1", "ic2", "ic3") may choose."""

    number: int
    rule: str = "fixed"
    standardize: bool = False


class Factors(NamedTuple):
    """A factor model.

    Attributes
    ----------
    factors : (r, T) array
        Orthogonal, each with mean square one.
    loadings : (N, r) array
    residuals : (N, T) array
    criterion
        Its value at 0, 1, ... factors; empty if the number was fixed.
    """

    factors: Floats
    loadings: Floats
    residuals: Floats
    criterion: Floats


def extract_factors(changes: Floats, observed: Bools, choice: FactorChoice) -> Factors:
    """Split differenced series (N, T), zero where not ``observed``, into common and own parts.

    With absent cells this is least squares on the cells present, the problem that EM
    principal components solves, here by alternating regressions.
    """
    n, length = changes.shape
    if choice.number == 0:
        return Factors(np.empty((0, length)), np.empty((n, 0)), changes, np.empty(0))
    values, scale = _scaled(changes, observed, choice.standardize)
    balanced = observed.all()
    (explained,), (factors,) = _principal_components(values[None], choice.number)

    criterion = np.empty(0)
    if choice.rule != "fixed":
        if balanced:
            gains = explained.cumsum()
        else:
            counts = range(1, len(factors) + 1)
            gains = np.array([_refine(values, observed, factors[:k], _ROUGH)[2] for k in counts])
        criterion = _criterion(values, gains, observed, choice.rule)
        factors = factors[: criterion.argmin()]

    if balanced or len(factors) == 0:
        loadings = values @ factors.T / length
    else:
        loadings, factors, _ = _refine(values, observed, factors, _EXACT)
        loadings, factors = _principal_axes(loadings, factors)
    # Signs are arbitrary: make each factor's largest loading positive, so that runs agree.
    largest = loadings[np.abs(loadings).argmax(axis=0), np.arange(len(factors))]
    signs = np.where(largest < 0, -1.0, 1.0)
    loadings = loadings * signs * scale
    factors = factors * signs[:, None]
    common = loadings @ factors
    return Factors(
        factors, loadings, changes - (common if balanced else common * observed), criterion
    )


def without_factors(changes: Floats, observed: Bools, choice: FactorChoice) -> Floats:
    """The residuals of `extract_factors` for each of several panels (M, N, T)."""
    if choice.number == 0:
        return changes
    if not observed.all():
        return np.array([extract_factors(panel, observed, choice).residuals for panel in changes])
    values, _ = _scaled(changes, observed, choice.standardize)
    explained, factors = _principal_components(values, choice.number)
    if choice.rule != "fixed":
        counts = _criterion(values, explained.cumsum(axis=1), observed, choice.rule).argmin(axis=1)
        factors = (factors * (np.arange(choice.number) < counts[:, None])[:, :, None])[
            :, : counts.max()
        ]
    common = (changes @ (factors.transpose(0, 2, 1) / changes.shape[2])) @ factors
    return np.subtract(changes, common, out=common)


def no_factors(observed: Bools) -> Factors:
    """The model of a test that has none."""
    return extract_factors(np.zeros(observed.shape), observed, FactorChoice(0))


def _scaled(changes: Floats, observed: Bools, standardize: bool) -> tuple[Floats, Floats]:
    if not standardize:
        return changes, np.ones((len(observed), 1))
    scale = np.sqrt(sum_of_squares(changes) / observed.sum(axis=1))[..., None]
    scale[scale == 0] = 1
    return changes / scale, scale


def _principal_components(values: Floats, number: int) -> tuple[Floats, Floats]:
    """Each panel's leading sums of squares and factors, from its smaller Gram matrix."""
    _, n, length = values.shape
    transposed = values.transpose(0, 2, 1)
    gram = values @ transposed if n < length else transposed @ values
    eigenvalues, factors = leading_eigenvectors(gram, number)
    if n < length:
        factors = factors @ values
    norm = np.sqrt(sum_of_squares(factors) / length)[:, :, None]
    return eigenvalues, factors / np.where(norm > 0, norm, 1)


def _criterion(values: Floats, gains: Floats, observed: Bools, rule: str) -> Floats:
    """At 0, 1, ... factors, from the sums of squares that 1, 2, ... explain."""
    total = sum_of_squares(values).sum(axis=-1, keepdims=True)
    ssr = np.concatenate([total, total - gains], axis=-1)
    ssr = np.maximum(ssr, _ROUNDING * total + np.finfo(float).tiny)
    # The penalty counts periods in levels, one more than there are differences.
    n = observed.shape[0]
    periods = observed.shape[1] + 1
    cells = np.count_nonzero(observed) + n
    ratio = cells / (n + periods)
    smaller = cells / max(n, periods)
    penalty = {
        "ic1": np.log(ratio) / ratio,
        "ic2": np.log(smaller) / ratio,
        "ic3": np.log(smaller) / smaller,
    }[rule]
    return np.log(ssr / cells) + max(penalty, 0) * np.arange(ssr.shape[-1])


def _principal_axes(loadings: Floats, factors: Floats) -> tuple[Floats, Floats]:
    """The same common component, rotated as principal components are."""
    root = np.sqrt(factors.shape[1])
    basis, triangle = np.linalg.qr(factors.T)
    left, singular, right = np.linalg.svd(loadings @ triangle.T, full_matrices=False)
    return left * singular / root, right @ basis.T * root


def _refine(
    values: Floats, observed: Bools, start: Floats, tolerance: float
) -> tuple[Floats, Floats, float]:
    """Loadings, factors and the sum of squares explained, from starting factors."""
    factors = np.array(start, order="C")
    loadings = np.empty((len(factors), len(values)))
    by_entity = np.ascontiguousarray(values), np.ascontiguousarray(observed)
    by_period = np.ascontiguousarray(values.T), np.ascontiguousarray(observed.T)
    step = tolerance * sum_of_squares(values).sum()
    explained = _alternate(*by_entity, *by_period, loadings, factors, step)
    return loadings.T, factors, explained


@jit
def _alternate(
    by_entity: Floats,
    entity_has: Bools,
    by_period: Floats,
    period_has: Bools,
    loadings: Floats,
    factors: Floats,
    step: float,
) -> float:
    explained = 0.0
    for _ in range(_MOST_SWEEPS):
        before = explained
        _regress_rows(by_entity, entity_has, factors, loadings)
        explained = _regress_rows(by_period, period_has, loadings, factors)
        if explained - before <= step:
            break
    return explained


@jit
def _regress_rows(values: Floats, observed: Bools, regressors: Floats, out: Floats) -> float:
    """Weighted least squares of each row on ``regressors``; returns the explained squares."""
    r, length = regressors.shape
    gram, moments, solution = np.empty((r, r)), np.empty((r + 2, r + 1)), np.empty(r)
    weighted, cross = np.empty(length), np.empty(r)
    explained = 0.0
    for i in range(len(values)):
        changed = i == 0
        if i > 0:
            for t in range(length):
                changed |= observed[i, t] != observed[i - 1, t]
        for j in range(r):
            if changed:
                for t in range(length):
                    weighted[t] = regressors[j, t] * (1.0 if observed[i, t] else ABSENT_WEIGHT)
                for k in range(j, r):
                    gram[j, k] = dot(weighted, regressors[k])
            for k in range(j, r):
                moments[j, k] = gram[j, k]
            moments[j, r] = cross[j] = dot(regressors[j], values[i])
        moments[r, r] = 0.0
        eliminate(moments, r + 1)
        back_substitute(moments, r + 1, solution)
        for j in range(r):
            out[j, i] = solution[j]
        explained += dot(solution, cross)
    return explained
