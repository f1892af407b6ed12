"""The names of a study's steps, and the fixed rules by which their results decide."""

from typing import NamedTuple, cast

import pandas as pd

from panelcoint_sm.base.results.common import FittedPanel
from panelcoint_sm.base.results.tests import PanelTestResults
from panelcoint_sm.cointegration.combined import CombinedResults
from panelcoint_sm.estimators.results import PanelEstimationResults
from panelcoint_sm.inference.half_life import HalfLife
from panelcoint_sm.inference.pvalues import LEVEL
from panelcoint_sm.panel.time import TimeAxis
from panelcoint_sm.report.levels_test import FOLLOWS_BELOW
from panelcoint_sm.report.long_run import Choice

Key = tuple[str, str]  # The subject, and the method.

DEPENDENCE = "dependence", "Pesaran CD"

# The subject of these is a variable.
PANIC, CIPS, STATIONARITY, PANIC_DIFFERENCES = "PANIC", "CIPS", "HLM", "PANIC, differences"
BAI_CARRION = "Bai-Carrion, breaks"
ADF, ADF_DIFFERENCES = "ADF", "ADF, differences"  # For a variable common to all entities.
# A study of one variable has these too.
IPS, LM_UNIT_ROOT = "Im-Pesaran-Shin", "LM, a trend and breaks"
STATIONARITY_OTHERWISE = {False: "HLM, breaks", True: "HLM, no break"}  # By whether HLM has breaks.
UNIT_ROOT_TESTS = PANIC, BAI_CARRION, CIPS, IPS, LM_UNIT_ROOT
ORDER_TESTS = (
    *(*UNIT_ROOT_TESTS, ADF, STATIONARITY, *STATIONARITY_OTHERWISE.values()),
    *(PANIC_DIFFERENCES, ADF_DIFFERENCES),
)

COMBINED = "cointegration", "Combined"
FACTORS = "cointegration", "Banerjee-Carrion"
LM = "cointegration", "LM"
PEDRONI = "cointegration", "Pedroni"
ERROR_CORRECTION = "cointegration", "Westerlund ECM"
WITHOUT_BREAK = FACTORS, LM, PEDRONI, ERROR_CORRECTION
FACTORS_BREAK = "cointegration", "Banerjee-Carrion, a break"
LM_BREAK = "cointegration", "LM, a break"
GREGORY_HANSEN = "cointegration", "Gregory-Hansen, a break"
WITH_BREAK = FACTORS_BREAK, LM_BREAK, GREGORY_HANSEN

HOMOGENEITY = "slopes", "Pesaran-Yamagata"
ARDL = "slopes", "Panel ARDL"
PMG = "slopes", "Pooled mean group"
MEAN_GROUP = "slopes", "Mean group"
BEWLEY = "slopes", "Pooled Bewley"
CCE = "slopes", "CCE"
FMOLS = "slopes", "FMOLS"
DOLS = "slopes", "DOLS"
FMOLS_BREAK = "slopes", "FMOLS, a break"
ESTIMATES = ARDL, PMG, MEAN_GROUP, BEWLEY, CCE, FMOLS, DOLS, FMOLS_BREAK


def name(key: Key) -> str:
    """Return what a sentence calls the test of this step."""
    method, _, terms = key[1].partition(", ")
    if method in (PANIC, CIPS):
        return method
    text = f"the {'combined' if key == COMBINED else method} test"
    return f"{text} with {terms}" if terms else text


def slopes_table(result: PanelEstimationResults | None) -> pd.DataFrame:
    """Return a row for each slope, with ``coef`` and a 95% interval; or no rows for None."""
    if result is None:
        return pd.DataFrame(columns=["coef", "lower", "upper"], dtype=float)
    table = result.conf_int().set_axis(["lower", "upper"], axis=1)
    table.insert(0, "coef", result._centre)
    return table


class StudyRecord(NamedTuple):
    """The results of a study's steps, and the decisions that follow from them.

    ``variables`` are the names of y and the regressors. Each step is in ``results``, or in
    ``skipped`` with the reason. ``levels_pvalue`` is small if y follows the level of an
    integrated regressor. ``choice`` is the estimator that the rule picks, unless the panel is too
    short for an ARDL. ``power`` is that of the deciding test if it does not reject, by half-life.
    """

    variables: list[str]
    results: dict[Key, FittedPanel]
    skipped: dict[Key, str]
    time: TimeAxis
    levels_pvalue: float = 1.0
    choice: Choice | None = None
    power: pd.Series | None = None
    half_life: HalfLife | None = None

    def test(self, key: Key) -> PanelTestResults:
        """Return the result of a step that is a test, and that ran."""
        return cast(PanelTestResults, self.results[key])

    @property
    def y_follows_levels(self) -> bool:
        """Whether y follows the level of an integrated regressor, and so cannot be stationary."""
        return self.levels_pvalue < FOLLOWS_BELOW

    @property
    def combined(self) -> CombinedResults:
        """The result of the combined test of cointegration, which must have run."""
        return cast(CombinedResults, self.results[COMBINED])

    def first(self, *keys: Key) -> Key | None:
        """Return the first of these steps that ran, or None."""
        return next((key for key in keys if key in self.results), None)

    @property
    def dating_test(self) -> Key | None:
        """The test from which the estimator with a break takes its dates."""
        keys = [key for key in (COMBINED, FACTORS_BREAK, LM_BREAK) if key in self.results]
        with_dates = [key for key in keys if self.test(key).break_dates.shape[1]]
        return self.first(*with_dates, GREGORY_HANSEN)

    @property
    def deciding_test(self) -> Key | None:
        """The test that decides on cointegration: the combined one, unless it could not run.

        In a study of one variable it is the test that decides on a unit root.
        """
        if len(self.variables) == 1:
            return self.first(self.order_tests(self.variables[0])[0])
        return self.first(COMBINED, PEDRONI, *WITHOUT_BREAK, *WITH_BREAK)

    @property
    def verdict(self) -> str:
        """The study's verdict, as in `Analysis`."""
        deciding_test = self.deciding_test
        if len(self.variables) == 1 and self.is_stationary(self.variables[0]):
            return "stationary"
        if deciding_test is None or self.is_stationary(self.variables[0]):
            return "not applicable"
        if deciding_test == COMBINED:
            return self.combined.verdict
        return "up to common trends" if self.rejects(deciding_test) else "no evidence"

    @property
    def common_trend(self) -> str:
        """Whether a common trend is "found", "ruled out" or "undecided", as in `Analysis`."""
        if self.deciding_test == COMBINED and self.verdict != "not applicable":
            return self.combined.common_trend
        return "ruled out" if self.verdict == "stationary" else "undecided"

    @property
    def has_breaks(self) -> bool:
        """Whether the combined test rejects, and finds a break in most entities."""
        if not self.rejects(COMBINED):
            return False
        return bool(self.combined.unit_statistics["break_supported"].mean() > 0.5)

    @property
    def estimates(self) -> dict[Key, PanelEstimationResults]:
        """The results of the estimators that ran."""
        keys = [key for key in ESTIMATES if key in self.results]
        return {key: cast(PanelEstimationResults, self.results[key]) for key in keys}

    @property
    def preferred_estimator(self) -> Key | None:
        """The preferred estimator. The static ones stand in where a panel is too short."""
        wanted = [ARDL]
        if self.rejects(DEPENDENCE):
            wanted.append(CCE)
        if self.has_breaks:
            wanted.append(FMOLS_BREAK)
        return self.first(*wanted, FMOLS, DOLS, CCE)

    def order_tests(self, name: str) -> tuple[Key, Key]:
        """Return the unit-root tests that decide on a variable's levels, and on its differences."""
        if (name, ADF) in self.results or (name, ADF) in self.skipped:
            return (name, ADF), (name, ADF_DIFFERENCES)
        return (name, BAI_CARRION if self.breaks_in(name) else PANIC), (name, PANIC_DIFFERENCES)

    def order(self, name: str) -> str:
        """Return a variable's order of integration.

        It is "undecided" if the entity-specific parts are stationary but the common factors may
        not be, and "integrated" if the differences could not be tested.
        """
        levels, differences = self.order_tests(name)
        if levels not in self.results:
            return "not tested"
        if self.is_stationary(name):
            return "stationary"
        if self.rejects(levels):
            return "I(1)" if name == self.variables[0] and self.y_follows_levels else "undecided"
        if differences not in self.results:
            return "integrated"
        return "I(1)" if self.rejects(differences) else "I(1) or I(2)"

    def breaks_in(self, name: str) -> bool:
        """Return whether the data supports a break in most of a variable's series."""
        if (name, BAI_CARRION) not in self.results:
            return False
        counts = self.test((name, BAI_CARRION)).unit_statistics["n_breaks"]
        return bool((counts > 0).mean() > 0.5)

    def is_stationary(self, name: str) -> bool:
        """Return whether a variable is judged stationary. For y, further evidence is weighed."""
        levels = self.order_tests(name)[0]
        if name != self.variables[0] or len(self.variables) == 1:
            return self.finds_no_trend(levels)
        if self.y_follows_levels or not self.rejects(levels):
            return False
        # The test of the common factors has little power, so y also counts as stationary if HLM
        # does not reject stationarity. With breaks HLM has little power itself, and is not believed
        # if more than one stochastic trend was found.
        if self.breaks_in(name) and (self.test(levels).n_stochastic_trends or 0) > 1:
            return False
        return self.finds_no_trend(levels) or self.rejects((name, STATIONARITY)) is False

    def finds_no_trend(self, key: Key) -> bool:
        """Return whether a unit-root test rejects, for any common factors too."""
        return bool(self.rejects(key)) and not self.test(key).n_stochastic_trends

    def rejects(self, key: Key | None) -> bool | None:
        """Return whether a test rejects at 5%, or None if it did not run."""
        return self.test(key).pvalue <= LEVEL if key and key in self.results else None
