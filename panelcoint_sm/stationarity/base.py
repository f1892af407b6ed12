"""The base class of the tests of stationarity, and their note on persistent series."""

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
from panelcoint_sm.resampling.stationary_ar import persistence_bound

NULL_IN_TITLE = " (null: stationarity)"


@declared
class StationarityTest(PanelTest[ProcedureT, OutcomeT]):
    """A test of one variable, whose null hypothesis is that every entity's series is stationary.

    A subclass sets ``_takes_terms`` if its formula may list deterministic regressors.
    """

    formula: option.OneVariable = field(kw_only=False)

    one_variable = True
    dates_in_levels = True
    _takes_terms = False

    def _hypotheses(self, panel: Panel) -> Hypotheses:
        """The wording stresses that they are the reverse of a unit-root test's."""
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

    def _unusable_entities(self, panel: Panel) -> dict[int, str]:
        if self._takes_terms:  # They may be constant or collinear in some entities.
            arrays = replace(panel.arrays, x=panel.arrays.x[:, :0])
            panel = replace(panel, arrays=arrays, exog_names=[])
        return unusable_series(
            panel, trend=self._trend == "ct", time_effects=self.time_effects, test=type(self)
        )


def persistence_notes(residuals: Floats, sample: PanelArrays) -> list[str]:
    """Return a note if any entity's ``residuals`` (N, T) are very persistent, or an empty list.

    That is so where their first autocorrelation exceeds the largest root that the draws can have.
    """
    rho = first_autocorrelations(residuals)
    bound = persistence_bound(sample.nobs)
    if not (over := rho > bound).any():
        return []
    which = f"The series are very persistent (median first autocorrelation {np.median(rho):.2f})"
    if np.median(rho - bound) <= 0:
        which = f"{over.sum():,} of the {len(over):,} series {'is' if over.sum() == 1 else 'are'}"
        which += " very persistent"
    return [
        f"{which}. With this many periods, stationary series with a root above about "
        f"{np.median(bound):.2f} are rejected too often, so a rejection may mean only very slow "
        "mean reversion."
    ]
