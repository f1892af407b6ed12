"""What a study's results mean, in words. No rule here compares one p-value with another."""

from typing import NamedTuple

import numpy as np

from panelcoint_sm._text import counted, format_pvalue, label, listing
from panelcoint_sm.base.results.tests import PanelTestResults
from panelcoint_sm.cointegration.base import FEWEST_FOR_MEANS
from panelcoint_sm.report import decisions
from panelcoint_sm.report.decisions import Key, Steps

UNTESTED = "It could not be tested."


class Answer(NamedTuple):
    """The answer to one question, the reasons for it, and the steps that it rests on."""

    finding: str
    reasons: list[str]
    keys: list[Key]


def _p(result: PanelTestResults) -> str:
    return f"p {format_pvalue(result.pvalue, relation=True)}"


def methods(keys: list[Key]) -> str:
    return "; ".join(method for _, method in keys)


def dependence(done: Steps) -> Answer:
    keys = [decisions.DEPENDENCE]
    if decisions.DEPENDENCE not in done.results:
        return Answer(UNTESTED, [], keys)
    mean = done.test(decisions.DEPENDENCE).table["value"].iloc[0]
    reason = (
        "The test is on the residuals of the regression in first differences, since integrated "
        f"series look correlated by chance. Their mean correlation is {mean:.2f}."
    )
    if done.rejects(decisions.DEPENDENCE):
        meaning = "Tests that remove common factors are then more telling than those that do not."
        return Answer("The entities share common shocks.", [f"{reason} {meaning}"], keys)
    return Answer("There is no evidence that the entities share shocks.", [reason], keys)


def _order_of_one_series(done: Steps, name: str) -> tuple[str, str]:
    levels, changes = done.order_tests(name)
    why = f"{name} is common to all entities, so it is tested as one series, with little power."
    if levels not in done.results:
        return "could not be tested", f"{why} The ADF test could not be run."
    if done.rejects(levels):
        return "looks stationary", f"{why} The ADF test rejects a unit root."
    why += " The ADF test does not reject a unit root"
    if changes not in done.results:
        return "looks integrated", f"{why}."
    if done.rejects(changes):
        return "looks I(1)", f"{why}, but does in its differences."
    return "looks I(1) or more persistent still", f"{why}, nor in its differences."


def _order(done: Steps, name: str) -> tuple[str, str]:
    """A variable's order of integration, and why."""
    levels, changes = done.order_tests(name)
    if done.finds_no_trend(levels) and not done.is_stationary(name):
        return "looks I(1)", (
            f"{name}: {levels[1]} rejects a unit root. But {name} follows the level of an "
            "integrated regressor, which no stationary series can. A random walk plus a "
            "stationary error often passes for stationary in a short panel."
        )
    if levels[1] == decisions.ADF:
        return _order_of_one_series(done, name)
    if levels not in done.results:
        return "could not be tested", f"{name}: PANIC could not be run."
    trends = done.test(levels).n_stochastic_trends or 0
    stationary = done.is_stationary(name)
    test = "PANIC"
    if done.breaks_in(name):
        test = "most of its series break, so Bai and Carrion-i-Silvestre's test decides. It"
    order = "looks integrated"
    why = f"{test} does not reject unit roots in the entities' own parts"
    if stationary:
        around = " around breaks" if done.breaks_in(name) else ""
        order = f"looks stationary{around}, at least in some entities"
        why = f"{test} rejects unit roots in the entities' own parts, and in any common factors"
        if trends:
            why = (
                f"{test} rejects unit roots in the entities' own parts. It cannot rule out a trend "
                "in the common factors, but HLM does not reject stationarity of the whole"
            )
    elif done.rejects(levels):
        why = (
            f"{test} rejects unit roots in the entities' own parts, but cannot rule out "
            f"{counted(trends, 'stochastic trend')} in the common factors"
        )
    sentences = [f"{name}: {why}."]
    if not stationary and changes in done.results:
        order = (
            "looks I(1)" if done.finds_no_trend(changes) else "looks I(1) or more persistent still"
        )
        if not done.rejects(changes):
            sentences.append("A unit root is not rejected in its differences either.")
        elif not done.finds_no_trend(changes):
            sentences.append("Its differences have a common factor that may be integrated.")
    cips, other = (done.rejects((name, test)) for test in (decisions.CIPS, decisions.STATIONARITY))
    if cips is (not stationary):
        sentences.append(
            "CIPS disagrees, but it allows only one factor, which it does not test, and no break."
        )
    if other is stationary:
        sentences.append(
            "HLM disagrees: it rejects stationarity, so only some of the series may be stationary."
            if stationary
            else "HLM does not reject stationarity, but it has little power in short panels."
        )
    return order, " ".join(sentences)


def integration(done: Steps) -> Answer:
    orders = {name: _order(done, name) for name in done.variables}
    rule = (
        "PANIC decides, because it tests both the common factors and each entity's own part. But "
        "breaks can make a stationary series look integrated, so where most series have one the "
        "Bai-Carrion test does. HLM is Harris, Leybourne and McCabe's test, whose null is the "
        "opposite one."
    )
    tests = (
        decisions.PANIC,
        decisions.BROKEN_SERIES,
        decisions.CIPS,
        decisions.ADF,
        decisions.STATIONARITY,
        decisions.CHANGES,
        decisions.ADF_CHANGES,
    )
    keys = [(name, test) for name in done.variables for test in tests]
    return Answer(
        "; ".join(f"{name} {order}" for name, (order, _) in orders.items()) + ".",
        [rule, *(why for _, why in orders.values())],
        [key for key in keys if key in done.results or key in done.skipped],
    )


def cointegration(done: Steps) -> Answer:
    keys = [decisions.COMBINED, *decisions.UNBROKEN, *decisions.BROKEN]
    believed = done.believed
    y, *regressors = done.variables
    if done.is_stationary(y):
        finding = (
            f"Not applicable: {y} looks stationary, so there is no trend for a relation to remove. "
            "Regress it on stationary regressors, differencing any that are I(1), with "
            "CommonCorrelatedEffects."
        )
        reason = "These tests reject for a stationary series with no relation at all. Ignore them."
        return Answer(finding, [reason], keys)
    if believed is None:
        return Answer(UNTESTED, [], keys)

    result = done.test(believed)
    finding = _FINDINGS[done.verdict]
    if done.has_breaks:
        finding += ", allowing for a break"
    if believed == decisions.COMBINED:
        reasons = _on_the_combined_test(done)
    else:
        reasons = [
            f"The combined test could not be run, so {believed[1]} decides. It says nothing of "
            "common trends, and may miss a relation with gradual adjustment or a break."
        ]
    finding += f" ({believed[1]} test, {_p(result)})."
    reasons += _dissent(done, believed)
    if stationary := [name for name in regressors if done.is_stationary(name)]:
        if done.rejects(believed):
            finding += " But not every variable looks integrated."
        reasons.append(
            f"These tests assume integrated regressors, and that is in doubt for "
            f"{listing(stationary)}. A stationary regressor cannot remove a trend from {y}."
        )
    if done.rejects(believed) and done.rejects((y, decisions.PANIC)) and not done.y_is_anchored:
        reasons.append(
            f"Apart from its common trends {y} looks stationary by itself, so the rejection need "
            "not be due to the regressors."
        )
    return Answer(finding, reasons, keys)


_FINDINGS = {
    "cointegrated": "The variables cointegrate in at least some entities",
    "up to common trends": "At least some entities cointegrate up to common trends, which cannot "
    "be ruled out",
    "no evidence": "There is no evidence of cointegration",
}


def _on_the_combined_test(done: Steps) -> list[str]:
    result = done.combined
    reasons = [
        "The combined test alone decides. It looks at several statistics, for quick and gradual "
        "adjustment, common factors and a break, and its p-value allows for that. "
        + result.notes[0]
    ]
    if not done.rejects(decisions.COMBINED):
        return reasons
    units = result.unit_statistics
    if result.n_entities >= FEWEST_FOR_MEANS:
        pvalue = format_pvalue(result.common_trend_pvalue, relation=True)
        meaning = "is not rejected (p {}), so the variables alone may not cointegrate"
        if result.verdict == "cointegrated":
            meaning = "is rejected (p {})"
        reasons.append(f"A common stochastic trend in the errors {meaning.format(pvalue)}.")
    if result.n_entities > 1:
        clear = listing(units.index[units["combined_pvalue_adjusted"] <= decisions.LEVEL], 10)
        reasons.append(
            f"Entities that reject on their own, adjusted for testing all: {clear or 'none'}."
        )
    if (broken := units["break_supported"]).any():
        dates = np.sort(result.periods.get_indexer(result.break_dates[1][broken]))
        first, last = map(label, result.periods[dates[[0, -1]]])
        when = f"in {first}" if first == last else f"from {first} to {last}"
        reasons.append(f"The data shows a break in {counted(len(dates), 'entity')}, dated {when}.")
    return reasons


def _dissent(done: Steps, believed: Key) -> list[str]:
    rejects = bool(done.rejects(believed))
    others = [
        key
        for key in (*decisions.UNBROKEN, *decisions.BROKEN)
        if done.rejects(key) is (not rejects)
    ]
    if not others:
        return []
    if rejects:
        return [
            f"These single tests do not reject: {methods(others)}. That is no evidence against it, "
            "as each is blind to some kinds of cointegration."
        ]
    return [
        f"These single tests reject: {methods(others)}. Among many tests one often does by chance, "
        "so that is weak evidence at best."
    ]
