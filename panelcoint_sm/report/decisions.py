"""The names of a study's steps, and the fixed rules by which their results decide."""

from typing import NamedTuple, cast

import pandas as pd

from panelcoint_sm.base.results.common import FittedPanel
from panelcoint_sm.base.results.tests import PanelTestResults
from panelcoint_sm.cointegration.combined import CombinedResults
from panelcoint_sm.estimators.results import PanelEstimationResults
from panelcoint_sm.inference.pvalues import LEVEL
from panelcoint_sm.report.long_run import Choice

Key = tuple[str, str]  # The subject, and the method.

DEPENDENCE = "dependence", "Pesaran CD"

# The subject of these is a variable.
PANIC, CIPS, STATIONARITY, CHANGES = "PANIC", "CIPS", "HLM", "PANIC, differences"
BROKEN_SERIES = "Bai-Carrion, breaks"
ADF, ADF_CHANGES = "ADF", "ADF, differences"  # For a variable that is common to all entities.

COMBINED = "cointegration", "Combined"
FACTORS = "cointegration", "Banerjee-Carrion"
LM = "cointegration", "LM"
PEDRONI = "cointegration", "Pedroni"
ERROR_CORRECTION = "cointegration", "Westerlund ECM"
UNBROKEN = FACTORS, LM, PEDRONI, ERROR_CORRECTION
FACTORS_BREAK = "cointegration", "Banerjee-Carrion, a break"
LM_BREAK = "cointegration", "LM, a break"
GREGORY_HANSEN = "cointegration", "Gregory-Hansen, a break"
BROKEN = FACTORS_BREAK, LM_BREAK, GREGORY_HANSEN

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


def slopes_table(result: PanelEstimationResults | None) -> pd.DataFrame:
    """The slopes, with their 95% intervals."""
    if result is None:
        return pd.DataFrame(columns=["coef", "lower", "upper"], dtype=float)
    table = result.conf_int().set_axis(["lower", "upper"], axis=1)
    table.insert(0, "coef", result._centre)
    return table


class Steps(NamedTuple):
    """Each step has a result, or the reason why it was skipped.

    ``y_is_anchored`` says whether y follows the level of an integrated regressor. ``choice``
    is the estimator that the rule picks, unless the panel is too short for an ARDL.
    """

    variables: list[str]
    results: dict[Key, FittedPanel]
    skipped: dict[Key, str]
    y_is_anchored: bool = False
    choice: Choice | None = None

    def test(self, key: Key) -> PanelTestResults:
        return cast(PanelTestResults, self.results[key])

    def estimator(self, key: Key) -> PanelEstimationResults:
        return cast(PanelEstimationResults, self.results[key])

    @property
    def combined(self) -> CombinedResults:
        return cast(CombinedResults, self.results[COMBINED])

    def first(self, *keys: Key) -> Key | None:
        """The first of these that ran."""
        return next((key for key in keys if key in self.results), None)

    @property
    def broken(self) -> Key | None:
        """The test from which the estimator with a break takes its dates."""
        keys = [key for key in (COMBINED, FACTORS_BREAK, LM_BREAK) if key in self.results]
        with_dates = [key for key in keys if self.test(key).break_dates.shape[1]]
        return self.first(*with_dates, GREGORY_HANSEN)

    @property
    def believed(self) -> Key | None:
        """The one test that decides. The others stand in where a panel is too short for it."""
        return self.first(COMBINED, PEDRONI, *UNBROKEN, *BROKEN)

    @property
    def verdict(self) -> str:
        believed = self.believed
        if believed is None or self.is_stationary(self.variables[0]):
            return "not applicable"
        if believed == COMBINED:
            return self.combined.verdict
        return "up to common trends" if self.rejects(believed) else "no evidence"

    @property
    def has_breaks(self) -> bool:
        """Whether the combined test rejects, and finds a break in most entities."""
        if not self.rejects(COMBINED):
            return False
        return bool(self.combined.unit_statistics["break_supported"].mean() > 0.5)

    @property
    def estimate(self) -> Key | None:
        """The preferred estimator. The static ones stand in where a panel is too short."""
        wanted = [DOLS, ARDL] if self.choice and self.choice.method == "dols" else [ARDL]
        if self.rejects(DEPENDENCE):
            wanted.append(CCE)
        if self.has_breaks:
            wanted.append(FMOLS_BREAK)
        return self.first(*wanted, FMOLS, DOLS, CCE)

    @property
    def slopes(self) -> pd.DataFrame:
        return slopes_table(self.estimator(self.estimate) if self.estimate else None)

    def order_tests(self, name: str) -> tuple[Key, Key]:
        """The tests that decide on a variable's levels, and on its differences."""
        if (name, ADF) in self.results or (name, ADF) in self.skipped:
            return (name, ADF), (name, ADF_CHANGES)
        return (name, BROKEN_SERIES if self.breaks_in(name) else PANIC), (name, CHANGES)

    def breaks_in(self, name: str) -> bool:
        """Whether the data supports a break in most of a variable's series."""
        if (name, BROKEN_SERIES) not in self.results:
            return False
        counts = self.test((name, BROKEN_SERIES)).unit_statistics["n_breaks"]
        return bool((counts > 0).mean() > 0.5)

    def is_stationary(self, name: str) -> bool:
        levels = self.order_tests(name)[0]
        if name != self.variables[0]:
            return self.finds_no_trend(levels)
        if self.y_is_anchored or not self.rejects(levels):
            return False
        # A test of the common factors has little power, so the opposite test has a say too. With
        # breaks that has little power itself, and cannot overrule more than one trend.
        if self.breaks_in(name) and (self.test(levels).n_stochastic_trends or 0) > 1:
            return False
        return self.finds_no_trend(levels) or self.rejects((name, STATIONARITY)) is False

    def finds_no_trend(self, key: Key) -> bool:
        """Whether a unit-root test rejects, for any common factors too."""
        return bool(self.rejects(key)) and not self.test(key).n_stochastic_trends

    def rejects(self, key: Key | None) -> bool | None:
        """None if the test did not run."""
        return self.test(key).pvalue <= LEVEL if key and key in self.results else None
