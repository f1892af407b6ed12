"""Common factors by principal components, and their number by Bai and Ng's (2002) criteria."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.kernels.eigen import leading_eigenvectors
from panelcoint_sm.kernels.ragged_factors import RaggedPanel
from panelcoint_sm.kernels.regression import sum_of_squares

# The tolerances of the iteration on a ragged panel. The criteria charge about 0.1 a factor, so a
# rough fit is enough to compare numbers of factors. A loose one moves a statistic by about 0.001,
# which does not matter in a bootstrap draw.
_ROUGH, _LOOSE, _EXACT = 1e-3, 1e-8, 1e-11

_ROUNDING = 1e-14  # The share of a sum of squares below which eigenvalues mean nothing.


@dataclass(frozen=True)
class FactorChoice:
    """How many factors to extract, and how.

    Attributes
    ----------
    number
        The number of factors, or the largest that ``rule`` may choose.
    rule
        "fixed", or Bai and Ng's criterion "ic1", "ic2" or "ic3".
    standardize
        Whether each series is divided by its root mean square before the factors are extracted.
    loose_tolerance
        Whether the iteration for a ragged panel stops sooner, as it may in bootstrap draws.
    """

    number: int
    rule: str = "fixed"
    standardize: bool = False
    loose_tolerance: bool = False


class Factors(NamedTuple):
    """The fitted factor model dy_it = loadings_i' factors_t + residuals_it.

    Attributes
    ----------
    factors : (r, T) array
        They are orthogonal, and each has a mean square of one.
    loadings : (N, r) array
    residuals : (N, T) array
        The idiosyncratic components.
    criterion : array
        The information criterion at 0, 1, ... factors. It is empty if the number was fixed.
    """

    factors: Floats
    loadings: Floats
    residuals: Floats
    criterion: Floats


def extract_factors(
    dy: Floats, observed: Bools, choice: FactorChoice, start: Floats | None = None
) -> Factors:
    """Split the differenced series ``dy`` (N, T) into common and idiosyncratic components.

    Columns are calendar periods, and cells that are not ``observed`` (N, T) are zero. The factors
    are principal components, without demeaning. On a ragged panel they come from the iteration of
    `RaggedPanel`, which for a fixed number may be given factors (r, T) to ``start`` from.
    """
    n, length = dy.shape
    if choice.number == 0:
        return Factors(np.empty((0, length)), np.empty((n, 0)), dy, np.empty(0))
    values, scale = _scaled(dy, observed, standardize=choice.standardize)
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
    residuals = dy - (common if balanced else common * observed)
    return Factors(factors, loadings, residuals, criterion)


def without_factors(dy: Floats, observed: Bools, choice: FactorChoice) -> Floats:
    """Return the residuals (M, N, T) of `extract_factors` for each of M panels ``dy`` (M, N, T)."""
    if choice.number == 0:
        return dy
    values, scale = _scaled(dy, observed, standardize=choice.standardize)
    explained, factors = _principal_components(values, choice.number)
    if not observed.all():
        fits = (_ragged(values[m], observed, start, choice) for m, start in enumerate(factors))
        common = np.array([loadings @ found for loadings, found, _ in fits])
        return dy - common * (scale * observed)
    if choice.rule != "fixed":
        counts = _criterion(values, explained.cumsum(axis=1), observed, choice.rule).argmin(axis=1)
        is_kept = np.arange(choice.number) < counts[:, None]
        factors = (factors * is_kept[:, :, None])[:, : counts.max()]
    common = (dy @ (factors.transpose(0, 2, 1) / dy.shape[2])) @ factors
    return np.subtract(dy, common, out=common)


def no_factors(observed: Bools) -> Factors:
    """Return a model with no factors and zero residuals, in the shape of ``observed`` (N, T)."""
    return extract_factors(np.zeros(observed.shape), observed, FactorChoice(0))


def _ragged(
    values: Floats, observed: Bools, start: Floats, choice: FactorChoice
) -> tuple[Floats, Floats, Floats]:
    """Return a ragged panel's loadings (N, r), factors (r, T) and information criterion."""
    panel = RaggedPanel(values, observed)
    criterion = np.empty(0)
    if choice.rule != "fixed":
        ess = [panel.fit(start[: k + 1], _ROUGH, momentum=False)[2] for k in range(len(start))]
        criterion = _criterion(values, np.array(ess), observed, choice.rule)
        start = start[: criterion.argmin()]
    if len(start) == 0:
        return np.empty((len(values), 0)), start, criterion
    tolerance = _LOOSE if choice.loose_tolerance else _EXACT
    loadings, factors, _ = panel.fit(start, tolerance, momentum=choice.loose_tolerance)
    return loadings, factors, criterion


def _scaled(dy: Floats, observed: Bools, *, standardize: bool) -> tuple[Floats, Floats]:
    """Return ``dy`` (..., N, T) over its scale, and that scale: the root mean square, or one."""
    if not standardize:
        return dy, np.ones((len(observed), 1))
    scale = np.sqrt(sum_of_squares(dy) / observed.sum(axis=1))[..., None]
    scale[scale == 0] = 1
    return dy / scale, scale


def _principal_components(values: Floats, number: int) -> tuple[Floats, Floats]:
    """Return the explained sums of squares (M, number) and factors (M, number, T) of M panels.

    Each panel of ``values`` (M, N, T) is decomposed through the smaller of its two Gram matrices.
    """
    _, n, length = values.shape
    transposed = values.transpose(0, 2, 1)
    gram = values @ transposed if n < length else transposed @ values
    eigenvalues, factors = leading_eigenvectors(gram, number)
    if n < length:
        factors = factors @ values
    norm = np.sqrt(sum_of_squares(factors) / length)[:, :, None]
    return eigenvalues, factors / np.where(norm > 0, norm, 1)


def _criterion(values: Floats, explained: Floats, observed: Bools, rule: str) -> Floats:
    """Return Bai and Ng's (2002) IC(k) = log(SSR_k / (N T)) + k g, for k = 0, 1, ..., kmax.

    ``explained`` (..., kmax) holds the sums of squares of ``values`` (..., N, T) that 1, 2, ...
    factors explain. On a ragged panel N T is the number of observed cells, and min(N, T) is that
    number divided by max(N, T). The penalty g, or zero if that is larger, is::

        ic1: (N + T) / (N T) log(N T / (N + T))
        ic2: (N + T) / (N T) log(min(N, T))
        ic3: log(min(N, T)) / min(N, T)
    """
    total = sum_of_squares(values).sum(axis=-1, keepdims=True)
    ssr = np.concatenate([total, total - explained], axis=-1)
    ssr = np.maximum(ssr, _ROUNDING * total + np.finfo(float).tiny)
    # The penalty counts periods in levels, one more than there are differences.
    n, periods = len(observed), observed.shape[1] + 1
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
    """Rotate ``loadings`` (N, r) and ``factors`` (r, T) to the product's principal components."""
    root = np.sqrt(factors.shape[1])
    basis, triangle = np.linalg.qr(factors.T)
    left, singular, right = np.linalg.svd(loadings @ triangle.T, full_matrices=False)
    return left * singular / root, right @ basis.T * root
