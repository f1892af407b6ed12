"""What a study's results mean, in words. No rule here compares one p-value with another."""

from typing import NamedTuple

import numpy as np

from panelcoint_sm._text import counted, enumerated, format_pvalue, label
from panelcoint_sm.base.summary.notes import WHY_PVALUES_DIFFER
from panelcoint_sm.cointegration.base import MIN_ENTITIES_FOR_MEANS
from panelcoint_sm.inference.pvalues import LEVEL
from panelcoint_sm.report import decisions
from panelcoint_sm.report.decisions import Key, StudyRecord

UNTESTED = "It could not be tested."
_MOST_DATES = 20  # The entities whose break dates are listed in a sentence.
_HIGH_POWER = 0.8
_ROWS = {
    decisions.LM: "LM is Westerlund and Edgerton's test",
    decisions.PEDRONI: "Pedroni's statistic is the group ADF",
    decisions.ERROR_CORRECTION: "Westerlund's is Gt",
}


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
    tested = "the residuals of the regression in" if len(record.variables) > 1 else "the"
    reason = (
        f"The test uses {tested} first differences, because integrated series look correlated by "
        f"chance. Their mean correlation between entities is {mean:.2f}."
    )
    reasons = [reason, *published_pvalues(record, keys)]
    if record.rejects(decisions.DEPENDENCE):
        return Answer("The entities share common shocks.", reasons, keys)
    return Answer("There is no evidence that the entities share shocks.", reasons, keys)


def cointegration(record: StudyRecord) -> Answer:
    """Give the verdict on cointegration, how sure it is, and the evidence for it."""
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

    if record.rejects(deciding):
        with_break = ", allowing for a break" if record.has_breaks else ""
        sentences = [
            f"The variables cointegrate in at least some entities{with_break} {evidence(record)}",
            *_common_trend(record),
        ]
    else:
        sentences = [f"There is no evidence of cointegration {evidence(record)}", *power(record)]
    if deciding == decisions.COMBINED:
        reasons = _on_the_combined_test(record)
    else:
        reasons = [
            f"The combined test could not be run, so {decisions.name(deciding)} decides. It may "
            "miss a relation with gradual adjustment or a break."
        ]
    reasons += [*_dissent(record, deciding), *published_pvalues(record, keys)]
    if known := [words for key, words in _ROWS.items() if key in record.results]:
        reasons.append(f"In the first table, {enumerated(known)}.")
    if stationary := [name for name in regressors if record.is_stationary(name)]:
        if record.rejects(deciding):
            sentences.append("But not every variable looks integrated.")
        reasons.append(
            f"These tests assume integrated regressors, and that is in doubt for "
            f"{enumerated(stationary)}. A stationary regressor cannot remove a trend from {y}."
        )
    if record.rejects(deciding) and record.order(y) == "undecided":
        reasons.append(
            f"Apart from its common trends {y} looks stationary by itself, so the rejection need "
            "not be due to the regressors."
        )
    return Answer(" ".join(sentences), reasons, keys)


def advice(record: StudyRecord) -> str:
    """Say what to do next, given the verdict on cointegration."""
    if record.verdict == "not applicable":
        return "Do not report these tests or slopes as evidence of a long-run relation."
    if record.verdict == "no evidence":
        text = "Do not report the slopes as a long-run relation."
        if record.power is not None and record.power.iloc[0] >= _HIGH_POWER:
            text += " You can say that a relation with quick adjustment is unlikely, but not that"
        else:
            text += " But do not conclude that"
        return (
            f"{text} there is no relation. For the short run, use a regression in first "
            "differences. For the long run, look for a longer sample."
        )
    text = "Report the slopes with their intervals"
    if record.common_trend == "ruled out":
        return f"{text}, and check that they hold in subsamples."
    if record.choice and record.choice.has_means:
        return f"{text}. They allow for common trends, by means of cross-section averages."
    return (
        f"{text}, and check them against a panel ARDL with cross-section means (average_lags=1), "
        "which allows for a common trend."
    )


def evidence(record: StudyRecord) -> str:
    """End a sentence with the deciding test's p-value, and say if that is borderline."""
    assert record.deciding_test is not None
    test = record.test(record.deciding_test)
    name = decisions.name(record.deciding_test).removeprefix("the ")
    text = f"({name}, p {format_pvalue(test.pvalue, relation=True)})."
    if abs(test.pvalue - LEVEL) < 2 * test.simulation_errors.iloc[0]:
        text += " That is borderline, and more bootstrap draws could change the answer."
    return text


def power(record: StudyRecord) -> list[str]:
    """Return a sentence on how often the deciding test would have rejected, if that is known."""
    if record.power is None:
        return []
    (quick, high), (slow, low) = record.power.items()
    link, only = ("but", "only ") if high >= 0.5 > low else ("and", "")
    text = (
        f"With this sample the test would detect a half-life of {record.time.duration(quick)} in "
        f"{'only ' if high < 0.5 else ''}{high:.0%} of cases, {link} one of "
        f"{record.time.duration(slow)} in {only}{low:.0%}."
    )
    if low > high:  # That can only be simulation error.
        durations = " or of ".join(map(record.time.duration, record.power.index))
        text = (
            f"With this sample the test would detect a half-life of {durations} in about "
            f"{(high + low) / 2:.0%} of cases."
        )
    if high < 0.5:
        return [text, "So this sample cannot settle the question."]
    return [text]


def half_life(record: StudyRecord) -> tuple[str, str]:
    """Return a sentence on the half-life, which must have been estimated, and one on its method."""
    assert record.half_life is not None
    estimate, lower, upper = record.half_life
    duration = record.time.duration
    method = (
        "The estimated half-life is corrected for its bias, and its interval is from Hansen's grid "
        "bootstrap. Both assume one speed of adjustment for all entities."
    )
    if np.isinf(lower):
        return "Deviations show no sign of being corrected, so there is no half-life.", method
    if np.isinf(estimate):
        text = (
            f"The half-life of a deviation is at least {duration(lower)} (95% interval), and may "
            "be infinite: the best estimate is that deviations are not corrected at all."
        )
    elif np.isinf(upper):
        text = (
            f"Half of a deviation is corrected in {duration(estimate)}. The 95% interval starts at "
            f"{duration(lower)} and has no upper end."
        )
    else:
        text = (
            f"Half of a deviation is corrected in {duration(estimate)} (95% interval "
            f"{duration(lower)} to {duration(upper)})."
        )
    if np.isfinite(upper) and not record.rejects(record.deciding_test):
        text += " Do not rely on the upper end, since the test does not reject a unit root."
    elif np.isfinite(upper) and record.estimates[decisions.ARDL].speeds["lower"].iloc[0] <= 0:
        text += " The upper end is doubtful, as another method finds no significant adjustment."
    elif np.isinf(upper) and record.rejects(record.deciding_test):
        method += (
            " The interval has no upper end although the test rejects, as it uses less evidence."
        )
    return text, method


def published_pvalues(record: StudyRecord, keys: list[Key]) -> list[str]:
    """Return a sentence on the tests among ``keys`` whose two p-values decide differently."""
    tables = [record.test(key).table for key in keys if key in record.results]
    pairs = np.reshape([t[["pvalue", "pvalue_asymptotic"]].iloc[0] for t in tables], (-1, 2))
    pairs = pairs[np.isfinite(pairs[:, 1])]
    bootstrap, published = (pairs <= LEVEL).T
    sentences = [
        f"In {count} of the tests above, the published p-value {first} and the bootstrap's "
        f"{second}."
        for count, first, second in [
            (int((published & ~bootstrap).sum()), "rejects", "does not"),
            (int((bootstrap & ~published).sum()), "does not reject", "does"),
        ]
        if count
    ]
    return (
        [" ".join([*sentences, WHY_PVALUES_DIFFER, "Rely on the bootstrap."])] if sentences else []
    )


def _common_trend(record: StudyRecord) -> list[str]:
    """Return what is known about a common trend in the deviations, after a rejection."""
    if record.deciding_test != decisions.COMBINED:
        return ["This test cannot tell whether the relation also needs a trend that they share."]
    return record.combined.common_trend_sentences()


def _on_the_combined_test(record: StudyRecord) -> list[str]:
    """Describe the combined test's evidence: its members, single entities and breaks."""
    result = record.combined
    y = record.variables[0]
    reasons = [
        "The combined test decides, and the single tests in the first table are for comparison. It "
        f"takes the strongest of the {len(result.table) - 1} tests in the second table, and its "
        "p-value allows for that choice. Those have fewer lags or other statistics than the single "
        f"tests, so their figures differ. {result.notes[0]}"
    ]
    if not np.isnan(result.placebo_pvalue):
        text = (
            "The verdict needs a rejection both by the bootstrap and by a placebo test, which "
            f"pairs each entity's {y} with another entity's regressors."
        )
        if result.placebo_pvalue <= LEVEL < result.bootstrap_pvalue:
            text += (
                f" Here only the placebo test rejects. So {y} is related to its regressors, but "
                "perhaps only in the short run."
            )
        reasons.append(text)
    if not record.rejects(decisions.COMBINED):
        return reasons
    units = result.unit_statistics
    if result.n_entities >= MIN_ENTITIES_FOR_MEANS:
        if len(clear := units.index[units["combined_pvalue_adjusted"] <= LEVEL]):
            reasons.append(f"There is also enough evidence for {enumerated(clear)} individually.")
        else:
            reasons.append("No single entity has enough evidence by itself.")
    if (has_break := units["break_supported"]).any():
        dates = result.break_dates[1][has_break]
        dates = dates.iloc[result.periods.get_indexer(dates).argsort(kind="stable")]
        each = [f"{label(entity)} ({label(date)})" for entity, date in dates.items()]
        reasons.append(
            f"The data shows a break in {counted(len(each), 'entity')}. With the last period "
            f"before the break, {'they are' if len(each) > 1 else 'it is'} "
            f"{enumerated(each, most=_MOST_DATES)}."
        )
    return reasons


def _dissent(record: StudyRecord, deciding_test: Key) -> list[str]:
    """Count the single tests that disagree with the deciding one, if any do."""
    rejects = bool(record.rejects(deciding_test))
    single_tests = (*decisions.WITHOUT_BREAK, *decisions.WITH_BREAK)
    others = [key for key in single_tests if key in record.results and key != deciding_test]
    count = sum(record.rejects(key) is not rejects for key in others)
    if not count:
        return []
    rejecting = len(others) - count if rejects else count
    text = (
        f"By their bootstrap p-values, {rejecting or 'none'} of the {len(others)} single tests in "
        f"the first table {'reject' if rejecting > 1 else 'rejects'}."
    )
    if rejects:
        return [
            f"{text} A single test that does not reject is little evidence against the relation, "
            "because each of them misses some kinds of cointegration."
        ]
    return [f"{text} Among so many tests one often does by chance, so that is weak evidence."]
