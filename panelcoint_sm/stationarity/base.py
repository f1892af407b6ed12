"""What all tests of stationarity share: their screening, and their words."""

from dataclasses import replace
from typing import Any

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.base.model import PanelTest, ProcedureT
from panelcoint_sm.base.screening import unusable_series
from panelcoint_sm.inference.dynamics import first_autocorrelations
from panelcoint_sm.inference.stationary_dynamics import most_persistent
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.data import Panel

NULL_IN_TITLE = " (null: stationarity)"


class StationarityTest(PanelTest[ProcedureT]):
    """A subclass sets ``_options``, which has ``trend``, before it calls the constructor."""

    _one_variable = True
    _takes_terms = False
    _options: Any

    def _problems(self, panel: Panel) -> dict[int, str]:
        if self._takes_terms:  # They may be constant or collinear in some entities.
            arrays = replace(panel.arrays, x=panel.arrays.x[:, :0])
            panel = replace(panel, arrays=arrays, exog_names=[])
        return unusable_series(panel, self._options.trend == "ct", self._time_effects, type(self))


def hypotheses(panel: Panel) -> dict[str, Any]:
    """The wordings that `Findings` needs. They stress what is the reverse of a unit-root test."""
    single = len(panel.entities) == 1
    alternative = f"{'the' if single else 'at least one'} series has a unit root"
    return {
        "null_hypothesis": f"STATIONARITY{'' if single else ' of every series'}, around the "
        "deterministic terms.",
        "alternative_hypothesis": f"{alternative.capitalize()}. Large statistics reject (right "
        "tail), so a small p-value is evidence AGAINST stationarity.",
        "null": "stationarity",
        "alternative": alternative,
        "otherwise": "there is no evidence of a unit root",
    }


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
