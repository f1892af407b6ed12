"""What a study's results mean, in words. No rule here compares one p-value with another."""

from itertools import product
from typing import NamedTuple

import numpy as np

from panelcoint_sm._text import counted, format_pvalue, label, listing
from panelcoint_sm.cointegration.base import MIN_ENTITIES_FOR_MEANS
from panelcoint_sm.report import decisions
from panelcoint_sm.report.decisions import Key, StudyRecord

UNTESTED = "It could not be tested."


class Answer(NamedTuple):
    """The answer to one question, the reasons for it, and the steps that it rests on."""

    finding: str
    reasons: list[str]
    keys: list[Key]


def dependence(record: StudyRecord) -> Answer:
    """Say whether the entities share shocks, from Pesaran's CD test."""
    keys = [decisions.DEPENDENCE]
    if decisions.DEPENDENCE not in record.results:
        return Answer(UNTESTED, [], keys)
    mean = record.test(decisions.DEPENDENCE).table["value"].iloc[0]
    reason = (
        "The test is on the residuals of the regression in first differences, since integrated "
        f"series look correlated by chance. Their mean correlation is {mean:.2f}."
    )
    if record.rejects(decisions.DEPENDENCE):
        meaning = "Tests that remove common factors are then more telling than those that do not."
        return Answer("The entities share common shocks.", [f"{reason} {meaning}"], keys)
    return Answer("There is no evidence that the entities share shocks.", [reason], keys)


def _order_of_one_series(record: StudyRecord, name: str) -> tuple[str, str]:
    """Return the order of integration of a variable common to all entities, and the reason."""
    levels, differences = record.order_tests(name)
    why = f"{name} is common to all entities, so it is tested as one series, with little power."
    if levels not in record.results:
        return "could not be tested", f"{why} The ADF test could not be run."
    if record.rejects(levels):
        return "looks stationary", f"{why} The ADF test rejects a unit root."
    why += " The ADF test does not reject a unit root"
    if differences not in record.results:
        return "looks integrated", f"{why}."
    if record.rejects(differences):
        return "looks I(1)", f"{why}, but does in its differences."
    return "looks I(1) or more persistent still", f"{why}, nor in its differences."


def _order(record: StudyRecord, name: str) -> tuple[str, str]:
    """Return a variable's order of integration in words, and the reason."""
    levels, differences = record.order_tests(name)
    if record.finds_no_trend(levels) and not record.is_stationary(name):
        return "looks I(1)", (
            f"{name}: {levels[1]} rejects a unit root. But {name} follows the level of an "
            "integrated regressor, which no stationary series can. A random walk plus a "
            "stationary error often passes for stationary in a short panel."
        )
    if levels[1] == decisions.ADF:
        return _order_of_one_series(record, name)
    if levels not in record.results:
        return "could not be tested", f"{name}: PANIC could not be run."
    trends = record.test(levels).n_stochastic_trends or 0
    stationary = record.is_stationary(name)
    test = "PANIC"
    if record.breaks_in(name):
        test = "most of its series break, so Bai and Carrion-i-Silvestre's test decides. It"
    order = "looks integrated"
    why = f"{test} does not reject unit roots in the entities' own parts"
    if stationary:
        around = " around breaks" if record.breaks_in(name) else ""
        order = f"looks stationary{around}, at least in some entities"
        why = f"{test} rejects unit roots in the entities' own parts, and in any common factors"
        if trends:
            why = (
                f"{test} rejects unit roots in the entities' own parts. It cannot rule out a trend "
                "in the common factors, but HLM does not reject stationarity of the whole"
            )
    elif record.rejects(levels):
        why = (
            f"{test} rejects unit roots in the entities' own parts, but cannot rule out "
            f"{counted(trends, 'stochastic trend')} in the common factors"
        )
    sentences = [f"{name}: {why}."]
    if not stationary and differences in record.results:
        order = (
            "looks I(1)"
            if record.finds_no_trend(differences)
            else "looks I(1) or more persistent still"
        )
        if not record.rejects(differences):
            sentences.append("A unit root is not rejected in its differences either.")
        elif not record.finds_no_trend(differences):
            sentences.append("Its differences have a common factor that may be integrated.")
    cips, other = (
        record.rejects((name, test)) for test in (decisions.CIPS, decisions.STATIONARITY)
    )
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


def integration(record: StudyRecord) -> Answer:
    """Give each variable's order of integration, with the tests that decided it."""
    orders = {name: _order(record, name) for name in record.variables}
    rule = (
        "PANIC decides, because it tests both the common factors and each entity's own part. But "
        "breaks can make a stationary series look integrated, so where most series have one the "
        "Bai-Carrion test does. HLM is Harris, Leybourne and McCabe's test, whose null is the "
        "opposite one."
    )
    keys = list(product(record.variables, decisions.ORDER_TESTS))
    return Answer(
        "; ".join(f"{name} {order}" for name, (order, _) in orders.items()) + ".",
        [rule, *(why for _, why in orders.values())],
        [key for key in keys if key in record.results or key in record.skipped],
    )


def cointegration(record: StudyRecord) -> Answer:
    """Give the verdict on cointegration, with the evidence for it and any doubts."""
    keys = [decisions.COMBINED, *decisions.WITHOUT_BREAK, *decisions.WITH_BREAK]
    deciding = record.deciding_test
    y, *regressors = record.variables
    if record.is_stationary(y):
        finding = (
            f"Not applicable: {y} looks stationary, so there is no trend for a relation to remove. "
            "Regress it on stationary regressors, differencing any that are I(1), with "
            "CommonCorrelatedEffects."
        )
        reason = "These tests reject for a stationary series with no relation at all. Ignore them."
        return Answer(finding, [reason], keys)
    if deciding is None:
        return Answer(UNTESTED, [], keys)

    pvalue = format_pvalue(record.test(deciding).pvalue, relation=True)
    finding = _FINDINGS[record.verdict]
    if record.has_breaks:
        finding += ", allowing for a break"
    if deciding == decisions.COMBINED:
        reasons = _on_the_combined_test(record)
    else:
        reasons = [
            f"The combined test could not be run, so {deciding[1]} decides. It says nothing of "
            "common trends, and may miss a relation with gradual adjustment or a break."
        ]
    finding += f" ({deciding[1]} test, p {pvalue})."
    reasons += _dissent(record, deciding)
    if stationary := [name for name in regressors if record.is_stationary(name)]:
        if record.rejects(deciding):
            finding += " But not every variable looks integrated."
        reasons.append(
            f"These tests assume integrated regressors, and that is in doubt for "
            f"{listing(stationary)}. A stationary regressor cannot remove a trend from {y}."
        )
    if (
        record.rejects(deciding)
        and record.rejects((y, decisions.PANIC))
        and not record.y_follows_levels
    ):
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


def _on_the_combined_test(record: StudyRecord) -> list[str]:
    """Describe the combined test's evidence: common trends, single entities and breaks."""
    result = record.combined
    reasons = [
        "The combined test alone decides. It looks at several statistics, for quick and gradual "
        "adjustment, common factors and a break, and its p-value allows for that. "
        + result.notes[0]
    ]
    if not record.rejects(decisions.COMBINED):
        return reasons
    units = result.unit_statistics
    if result.n_entities >= MIN_ENTITIES_FOR_MEANS:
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
    if (has_break := units["break_supported"]).any():
        dates = np.sort(result.periods.get_indexer(result.break_dates[1][has_break]))
        first, last = map(label, result.periods[dates[[0, -1]]])
        when = f"in {first}" if first == last else f"from {first} to {last}"
        reasons.append(f"The data shows a break in {counted(len(dates), 'entity')}, dated {when}.")
    return reasons


def _dissent(record: StudyRecord, deciding_test: Key) -> list[str]:
    """Name the single tests that disagree with the deciding one, if any do."""
    rejects = bool(record.rejects(deciding_test))
    single_tests = (*decisions.WITHOUT_BREAK, *decisions.WITH_BREAK)
    others = "; ".join(key[1] for key in single_tests if record.rejects(key) is (not rejects))
    if not others:
        return []
    if rejects:
        return [
            f"These single tests do not reject: {others}. That is no evidence against it, "
            "as each is blind to some kinds of cointegration."
        ]
    return [
        f"These single tests reject: {others}. Among many tests one often does by chance, "
        "so that is weak evidence at best."
    ]
