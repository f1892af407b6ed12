"""Common factors by principal components, and their number by Bai and Ng's (2002) criteria."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.kernels.eigen import leading_eigenvectors
from panelcoint_sm.kernels.ragged_factors import RaggedPanel
from panelcoint_sm.kernels.regression import sum_of_squares

# The tolerances on a ragged panel. The criteria charge about 0.1 a factor, so comparing counts
# needs only a rough fit. A hurried one moves a statistic by about 0.001, which no draw minds.
_ROUGH, _HURRIED, _EXACT = 1e-3, 1e-8, 1e-11

_ROUNDING = 1e-14  # The share of a sum of squares below which eigenvalues mean nothing.


@dataclass(frozen=True)
class FactorChoice:
    """The number of factors, or the most that ``rule`` ("ic1", "ic2", "ic3") may choose.

    With ``loose_tolerance``, as for draws, the iteration for a ragged panel stops sooner.
    """

    number: int
    rule: str = "fixed"
    standardize: bool = False
    loose_tolerance: bool = False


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


def extract_factors(
    changes: Floats, observed: Bools, choice: FactorChoice, start: Floats | None = None
) -> Factors:
    """Split differenced series (N, T), zero where not ``observed``, into common and own parts.

    With absent cells this is least squares on the cells present. For a fixed number, its iteration
    may be given factors to ``start`` from.
    """
    n, length = changes.shape
    if choice.number == 0:
        return Factors(np.empty((0, length)), np.empty((n, 0)), changes, np.empty(0))
    values, scale = _scaled(changes, observed, standardize=choice.standardize)
    balanced = observed.all()
    if balanced or start is None:
        (explained,), (start,) = _principal_components(values[None], choice.number)

    if balanced:
        factors, criterion = start, np.empty(0)
        if choice.rule != "fixed":
            criterion = _criterion(values, explained.cumsum(), observed, choice.rule)
            factors = factors[: criterion.argmin()]
        loadings = values @ factors.T / length
    else:
        loadings, factors, criterion = _ragged(values, observed, start, choice)
        if len(factors):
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
    values, scale = _scaled(changes, observed, standardize=choice.standardize)
    explained, factors = _principal_components(values, choice.number)
    if not observed.all():
        fits = [
            _ragged(own, observed, start, choice)
            for own, start in zip(values, factors, strict=True)
        ]
        return changes - np.array([loadings @ found for loadings, found, _ in fits]) * (
            scale * observed
        )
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


def _ragged(
    values: Floats, observed: Bools, start: Floats, choice: FactorChoice
) -> tuple[Floats, Floats, Floats]:
    """The loadings, the factors and the criterion."""
    panel = RaggedPanel(values, observed)
    criterion = np.empty(0)
    if choice.rule != "fixed":
        gains = [panel.fit(start[:k], _ROUGH, False)[2] for k in range(1, len(start) + 1)]
        criterion = _criterion(values, np.array(gains), observed, choice.rule)
        start = start[: criterion.argmin()]
    if len(start) == 0:
        return np.empty((len(values), 0)), start, criterion
    loadings, factors, _ = panel.fit(
        start, _HURRIED if choice.loose_tolerance else _EXACT, choice.loose_tolerance
    )
    return loadings, factors, criterion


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
