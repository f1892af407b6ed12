"""The rule by which a study chooses its estimator of the long run.

| the slopes differ | a regressor adjusts | estimator                |
| ----------------- | ------------------- | ------------------------ |
| no                | no                  | pooled mean group        |
| no                | yes                 | system pooled mean group |
| yes               | no                  | weighted mean group      |
| yes               | yes                 | system mean group        |

The pooled Bewley estimator replaces either of the first two if their slopes leave far larger
equilibrium errors than its slopes do. Cross-section means are added where they make the slopes more
precise, unless the slopes then explain none of y.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import Any, Literal, NamedTuple

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.estimators.ardl import PanelARDL
from panelcoint_sm.estimators.ardl.procedure import ARDLProcedure
from panelcoint_sm.estimators.dynamics.regression import DynamicRegression
from panelcoint_sm.exceptions import PanelDataError, SpecificationError
from panelcoint_sm.kernels.long_run_slopes import inflates_errors
from panelcoint_sm.kernels.regression import (
    inverses,
    least_squares,
    orthonormal_basis,
    partial_out,
    sum_of_squares,
)
from panelcoint_sm.panel.data import Panel

# Below this mean correlation of the entities' shocks, a common trend in the errors is too small to
# be worth the precision that cross-section means cost.
STRONG_CORRELATION = 0.075

Means = Literal["included", "not needed", "no room", "imprecise", "implausible"]


class Choice(NamedTuple):
    """The estimator that the rule picks, and what it found.

    Attributes
    ----------
    ardl
        The preferred model.
    options
        The trend and any breaks, which all the estimators take.
    means
        Whether it has cross-section means, or why not.
    correlation
        The mean correlation between the entities' shocks, without such means.
    """

    ardl: PanelARDL
    options: dict[str, Any]
    means: Means
    correlation: float

    @property
    def has_means(self) -> bool:
        return self.means == "included"


def break_options(panel: Panel, shift: str, dates: Ints) -> dict[str, Any]:
    """Return the estimators' options for the breaks at ``dates``, or none if there are too few.

    ``dates`` (N, breaks) count the observations before each break, and are 0 for none. A large
    shock passes for a break in about a fifth of real series, and its dummy biases the slopes. So a
    second constant needs breaks in over a third of the entities, and second slopes in over half.
    """
    share = (dates > 0).any(axis=1).mean()
    if share <= (0.5 if shift == "regime" else 1 / 3):
        return {}
    rows = zip(panel.entities, panel.arrays.period, dates, strict=True)
    labels = panel.time.labels
    known = {
        entity: list(labels[periods[before[before > 0] - 1]]) for entity, periods, before in rows
    }
    return {"shift": shift, "break_dates": known}


def choose(
    ardl: Callable[..., PanelARDL], trend: str, breaks: dict[str, Any], *, short_run_differs: bool
) -> Choice:
    """Pick the estimator by the rule at the top of this module.

    ``ardl`` builds a `PanelARDL` from its options. ``breaks``, from `break_options`, are left out
    if it cannot have them. ``short_run_differs`` says whether the test of equal slopes in first
    differences rejects, which counts as evidence that the slopes differ.
    """
    if breaks:
        with suppress(PanelDataError, SpecificationError):
            return _choose(ardl, {"trend": trend, **breaks}, short_run_differs=short_run_differs)
    return _choose(ardl, {"trend": trend}, short_run_differs=short_run_differs)


def _choose(
    ardl: Callable[..., PanelARDL], options: dict[str, Any], *, short_run_differs: bool
) -> Choice:
    model = partial(ardl, **options)
    correlation, means = _need_for_means(model)

    def by_table(means: Means) -> Choice:
        average_lags = 1 if means == "included" else None
        # Without the current change in x, y's first response is tied to its speed of adjustment.
        # BIC often accepts that, and the slopes are then biased.
        p, q = model(order="bic", average_lags=average_lags).procedure().regression.orders.order
        specified = cache(partial(model, order=(p, max(q, 1)), average_lags=average_lags))
        dynamic = specified(method="weighted_mg" if short_run_differs else "pmg").dynamic_model()
        if short_run_differs or dynamic.has_own_slopes:
            ardl = specified(method="system_mg" if dynamic.x_adjusts else "weighted_mg")
        else:
            ardl = specified(method="system" if dynamic.x_adjusts else "pmg")
            procedure = ardl.procedure()
            if procedure.is_far_from_bewley(procedure.fit(dynamic.sample)):
                ardl = specified(method="bewley")
        return Choice(ardl, options, means, correlation)

    choice = by_table(means)
    if choice.has_means and _explains_nothing(choice.ardl.procedure()):
        return by_table("implausible")
    return choice


def _need_for_means(model: Callable[..., PanelARDL]) -> tuple[float, Means]:
    """Return the shocks' mean correlation rho, and whether cross-section means are included.

    They are if rho is strong and they lower the slopes' standard errors, in geometric mean. Those
    without the means are first multiplied by sqrt(1 + (N - 1) rho), to allow for the correlation.
    """
    without_means = model().procedure().regression
    correlation, bse = _precision(without_means)
    if correlation <= STRONG_CORRELATION:
        return correlation, "not needed"
    try:
        with_means = model(average_lags=1).procedure().regression
    except (PanelDataError, SpecificationError):
        return correlation, "no room"
    inflation = 1 + (len(without_means.nobs) - 1) * correlation
    ratios = _precision(with_means)[1] / (bse * np.sqrt(inflation))
    return correlation, "included" if np.log(ratios).mean() < 0 else "imprecise"


def _explains_nothing(procedure: ARDLProcedure) -> bool:
    """Whether y minus the estimated long run varies far more than y itself.

    With cross-section means the slopes rest on the entities' deviations from those. Where these are
    small the slopes can be huge, and are offset by an equally huge common trend.
    """
    regression = procedure.regression
    fit = procedure.fit(regression.sample)
    deterministic = fit.columns.terms[:, : len(regression.deterministic)]
    levels = partial_out(fit.columns.levels, orthonormal_basis(deterministic))
    return inflates_errors(levels, fit.long_run.slopes, reference=0 * fit.long_run.slopes)


def _precision(regression: DynamicRegression) -> tuple[float, Floats]:
    """Return the mean correlation of the entities' shocks, and rough standard errors (S,).

    The errors are those of pooled slopes if the shocks were uncorrelated. Both come from each
    entity's unrestricted regression, so they hold whether or not the slopes are equal.
    """
    sample = regression.sample
    columns = regression.columns(sample)
    levels, differences = columns.concentrated()
    fit = least_squares(levels, differences[:, 0])
    ssr = sum_of_squares(fit.residuals)
    n = len(ssr)
    total = sample.difference_calendar.spread(fit.residuals / np.sqrt(ssr)[:, None]).sum(axis=0)
    correlation = (total @ total - n) / max(n * (n - 1), 1)

    n_coefficients = columns.unrestricted.any(axis=2).sum(axis=1)
    precision = np.maximum(regression.nobs - n_coefficients, 1) / ssr
    information = np.einsum("n,nkt,njt->kj", precision, levels[:, 1:], levels[:, 1:])
    speed = np.abs(np.median(fit.coefficients[:, 0]))
    return float(correlation), np.sqrt(np.diag(inverses(information))) / speed
