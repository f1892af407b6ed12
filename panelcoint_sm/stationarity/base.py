"""What all tests of stationarity share: their screening, and their words."""

from dataclasses import field, replace

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.base.model import OutcomeT, PanelTest, ProcedureT
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import declared
from panelcoint_sm.base.results.details import Hypotheses
from panelcoint_sm.base.screening import unusable_series
from panelcoint_sm.kernels.persistence import first_autocorrelations
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.resampling.stationary_ar import most_persistent

NULL_IN_TITLE = " (null: stationarity)"


@declared
class StationarityTest(PanelTest[ProcedureT, OutcomeT]):
    """A subclass has the option ``trend``."""

    formula: option.OneVariable = field(kw_only=False)

    one_variable = True
    dates_in_levels = True
    _takes_terms = False

    def _hypotheses(self, panel: Panel) -> Hypotheses:
        return hypotheses(panel)

    def _unusable_entities(self, panel: Panel) -> dict[int, str]:
        if self._takes_terms:  # They may be constant or collinear in some entities.
            arrays = replace(panel.arrays, x=panel.arrays.x[:, :0])
            panel = replace(panel, arrays=arrays, exog_names=[])
        has_trend = getattr(self, "trend", None) == "ct"
        return unusable_series(
            panel, trend=has_trend, time_effects=self.time_effects, test=type(self)
        )


def hypotheses(panel: Panel) -> Hypotheses:
    """They stress what is the reverse of a unit-root test."""
    single = len(panel.entities) == 1
    alternative = f"{'the' if single else 'at least one'} series has a unit root"
    return Hypotheses(
        null_hypothesis=f"STATIONARITY{'' if single else ' of every series'}, around the "
        "deterministic terms.",
        alternative_hypothesis=f"{alternative.capitalize()}. Large statistics reject (right "
        "tail), so a small p-value is evidence AGAINST stationarity.",
        null="stationarity",
        alternative=alternative,
        otherwise="there is no evidence of a unit root",
    )


def persistence_notes(residuals: Floats, sample: PanelArrays) -> list[str]:
    """Where a stationary series can hardly be told from a unit root."""
    first = first_autocorrelations(residuals)
    bound = most_persistent(sample.nobs)
    if not (over := first > bound).any():
        return []
    which = f"The series are very persistent (median first autocorrelation {np.median(first):.2f})"
    if np.median(first - bound) <= 0:
        which = f"{over.sum():,} of the {len(over):,} series {'is' if over.sum() == 1 else 'are'}"
        which += " very persistent"
    return [
        f"{which}. With this many periods, stationary series with a root above about "
        f"{np.median(bound):.2f} are rejected too often, so a rejection may mean only very slow "
        "mean reversion."
    ]
