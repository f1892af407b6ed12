"""The base class of the tests of no cointegration, and the checks and notes that they share."""

from dataclasses import replace

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.base.model import OutcomeT, PanelTest, ProcedureT
from panelcoint_sm.base.results.details import FitDetails, Hypotheses
from panelcoint_sm.base.screening import unusable_relations
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.kernels.regression import sum_of_squares
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.resampling.short_run import responds_with_delay

MIN_ENTITIES_FOR_MEANS = (
    3  # The fewest entities whose cross-section means may stand in for factors.
)


class CointegrationTest(PanelTest[ProcedureT, OutcomeT]):
    """A test whose null hypothesis is that no entity is cointegrated.

    It supplies the hypotheses, refuses entities whose relation is degenerate, and warns when a
    drifting regressor invalidates the published moments. A subclass has the option ``trend``
    unless that is always "c", and the attribute ``breaks`` if it allows for any.
    """

    has_unit_root_null = True

    def _hypotheses(self, panel: Panel) -> Hypotheses:
        return hypotheses(panel)

    def _unusable_entities(self, panel: Panel) -> dict[int, str]:
        return unusable_relations(panel, trend=self._trend == "ct", time_effects=self.time_effects)

    def _with_asymptotic_faults(self, details: FitDetails, procedure: ProcedureT) -> FitDetails:
        breaks = getattr(self, "breaks", None)
        if self._trend != "ct":
            effect = f"With trend={self._trend!r} that acts as a fitted trend"
        elif breaks and breaks.in_slopes and not breaks.in_trend:
            effect = "With slopes that break, that acts as a break in trend"
        else:
            return details
        if procedure.untabulated or not any_drifts(procedure.sample, procedure.sample.x):
            return details
        fault = (
            f"A regressor drifts. {effect}, which the published moments do not allow for, so the "
            "asymptotic p-values may be far too small however long the panel is."
        )
        return replace(details, asymptotic_faults=(*details.asymptotic_faults, fault))


def any_drifts(sample: PanelArrays, variables: Floats) -> bool:
    """Return whether any of the ``variables`` (N, K, T) has a drift in the median entity.

    An entity shows a drift if the squared t-ratio of the mean difference exceeds 1 + 3 / sqrt(N).
    """
    differences = sample.difference(variables)
    n = sample.nobs[:, None] - 1
    explained = differences.sum(axis=2) ** 2 / n
    variances = np.maximum(sum_of_squares(differences) - explained, np.finfo(float).tiny) / (n - 1)
    # The median squared t-ratio is 0.45 without drift, and varies more with few entities.
    threshold = 1 + 3 / np.sqrt(len(differences))
    return bool((np.median(explained - threshold * variances, axis=0) > 0).any())


def delay_notes(panel: Panel, sample: PanelArrays, regressors: Floats) -> list[str]:
    """Return a note if y responds to x with a delay, and otherwise an empty list.

    It is for a test that estimates its slopes from the differenced ``regressors`` (N, P, T - 1).
    """
    if not responds_with_delay(sample, regressors):
        return []
    return [
        f"{panel.endog_name} responds to its regressors with a delay. This test takes its slopes "
        "from changes in the same period, so it may well miss a relation that is approached "
        "gradually. CombinedCointegrationTest can see one."
    ]


def model_number(trend: str, shift: str) -> int:
    """Return the number, 1 to 6, of this model in Banerjee and Carrion-i-Silvestre (2006)."""
    if trend == "c":
        return {"level": 1, "regime": 4}[shift]
    return {"level": 2, "trend": 3, "regime": 5, "full": 6}[shift]


def check_means(panel: Panel, needed_by: str, advice: str) -> None:
    """Raise SpecificationError if the panel has too few entities for cross-section means.

    The message names the test or option that they are ``needed_by``, and ends with ``advice``.
    """
    if len(panel.entities) < MIN_ENTITIES_FOR_MEANS:
        raise SpecificationError(
            f"{needed_by} needs at least {MIN_ENTITIES_FOR_MEANS} entities for its cross-section "
            f"means, and the panel has {len(panel.entities)}. {advice}"
        )


def hypotheses(panel: Panel, qualifier: str = "") -> Hypotheses:
    """Return the hypotheses of no cointegration, worded for one entity or for several.

    ``qualifier`` ends the conclusion after a rejection, as in ", allowing for a break".
    """
    null = "No cointegration in any entity."
    alternative = "at least some entities are cointegrated"
    if len(panel.entities) == 1:
        null = "No cointegration."
        alternative = "the variables are cointegrated"
    return Hypotheses(
        null_hypothesis=null,
        alternative_hypothesis=f"{alternative.capitalize()}.",
        null="no cointegration",
        alternative=alternative + qualifier,
    )
