"""Tests of linear restrictions on the slopes, as statsmodels' ``ContrastResults``."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeAlias

import numpy as np
import patsy
from numpy.typing import ArrayLike
from statsmodels.stats.contrast import ContrastResults

from panelcoint_sm._typing import Floats
from panelcoint_sm.estimators.pivots import Pivots
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.kernels.regression import inverses
from panelcoint_sm.panel.formula.spelling import bare

Restrictions: TypeAlias = str | Sequence[str] | Mapping[str, float] | ArrayLike


class SlopeDistribution(NamedTuple):
    """The estimated slopes (S,), and what is known of their sampling distribution.

    ``errors`` (reps, S) and ``covariances`` (reps, S, S) are the draws', and are empty without any.
    """

    names: list[str]
    values: Floats
    covariance: Floats
    df_resid: float
    errors: Floats
    covariances: Floats


def _read(restrictions: object, names: list[str]) -> tuple[Floats, Floats]:
    """Return R and q of the restrictions R b = q, in which names may have any spelling."""
    attempts = [(names, restrictions)]
    plain = [bare(name) for name in names]
    if isinstance(restrictions, str):
        attempts.append((plain, bare(restrictions)))
    elif isinstance(restrictions, Mapping):
        attempts.append((plain, {bare(str(key)): item for key, item in restrictions.items()}))
    elif isinstance(restrictions, list) and all(isinstance(item, str) for item in restrictions):
        attempts.append((plain, [bare(item) for item in restrictions]))
    for known, text in attempts[::-1]:
        if len(set(known)) == len(known):
            with suppress(patsy.PatsyError, ValueError):
                constraint = patsy.DesignInfo(known).linear_constraint(text)
                return constraint.coefs, constraint.constants[:, 0]
    raise SpecificationError(
        f"The restriction {restrictions!r} cannot be read. Write it as in '{names[0]} = 1', or as "
        f"a matrix with a column for each slope. The slopes are {names}."
    )


def t_test(slopes: SlopeDistribution, restrictions: Restrictions) -> ContrastResults:
    """Test each row r of R b = q by t = (r'b - q) / sqrt(r'V r).

    The p-value is from the draws if there are any, and otherwise from the t or normal distribution.
    """
    matrix, constants = _read(restrictions, slopes.names)
    effect = matrix @ slopes.values
    sd = np.sqrt(np.einsum("ij,jk,ik->i", matrix, slopes.covariance, matrix))
    if not (sd > 0).all():
        raise SpecificationError(f"The restriction {restrictions!r} involves no slope.")
    t = (effect - constants) / sd
    if np.isfinite(slopes.df_resid):
        return ContrastResults(effect=effect, t=t, sd=sd, df_denom=slopes.df_resid)
    result = ContrastResults(effect=effect, statistic=t, sd=sd, distribution="norm")
    if len(slopes.errors):
        variances = np.einsum("ij,rjk,ik->ri", matrix, slopes.covariances, matrix)
        result.dist = Pivots(slopes.errors @ matrix.T / np.sqrt(variances))
        result.pvalue = np.squeeze(result.dist.pvalues(t))
    return result


def wald_test(
    slopes: SlopeDistribution, restrictions: Restrictions, *, use_f: bool
) -> ContrastResults:
    """Test R b = q by W = (R b - q)'(R V R')^-1 (R b - q), or with ``use_f`` by W / len(q).

    The p-value is from the draws if there are any, and otherwise from chi-squared or F.
    """
    matrix, constants = _read(restrictions, slopes.names)
    covariance = matrix @ slopes.covariance @ matrix.T
    count = len(matrix)
    if round(np.trace(inverses(covariance) @ covariance)) < count:
        raise SpecificationError(
            f"These {count} restrictions cannot be tested together: some follow from the others, "
            "or there are too few entities for so many. Give fewer."
        )
    distance = matrix @ slopes.values - constants
    wald = float(distance @ inverses(covariance) @ distance)
    if use_f:
        # SciPy's F distribution takes no infinite degrees of freedom.
        result = ContrastResults(F=wald / count, df_num=count, df_denom=min(slopes.df_resid, 1e12))
        result.df_denom = slopes.df_resid
    else:
        result = ContrastResults(statistic=wald, df_denom=count, distribution="chi2")
    if len(slopes.errors):
        errors = slopes.errors @ matrix.T
        weights = inverses(matrix @ slopes.covariances @ matrix.T)
        draws = np.einsum("ri,rij,rj->r", errors, weights, errors)
        result.pvalue = np.float64((1 + (draws >= wald).sum()) / (1 + len(draws)))
    return result
