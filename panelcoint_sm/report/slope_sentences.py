"""What a study's estimates mean, in words."""

import re
from itertools import combinations

from panelcoint_sm._text import enumerated, format_pvalue, label
from panelcoint_sm.estimators import adjustment
from panelcoint_sm.estimators.ardl.estimates import TITLES
from panelcoint_sm.report import decisions
from panelcoint_sm.report.decisions import Key, StudyRecord
from panelcoint_sm.report.long_run import STRONG_CORRELATION, Choice
from panelcoint_sm.report.sentences import Answer, half_life, published_pvalues

# A sentence of an estimator's note that points to the attributes of its result.
_ON_ATTRIBUTES = re.compile(r"(?<=\.) [A-Z][^.]*(?:the attribute|params_corrected)[^.]*\.")
_WHY = {
    "pmg": "it is usually the most accurate if the slopes are equal and no regressor adjusts",
    "system": "a regressor adjusts too, which would bias the usual pooled mean group",
    "bewley": (
        "the pooled mean group's likelihood peaks at slopes that leave far larger deviations from "
        "the long run"
    ),
    "weighted_mg": (
        "the slopes may differ between entities. It estimates their mean, and gives less weight "
        "to an entity whose slope is imprecise"
    ),
    "system_mg": (
        "the slopes may differ between entities and a regressor adjusts too. It estimates the mean "
        "slope, from a vector error-correction model for each entity"
    ),
}
_WHY_NO_MEANS = {
    "not needed": f"they cost too much precision at a correlation below {STRONG_CORRELATION}",
    "no room": "the panel is too small for them",
    "imprecise": "in this panel they would make the slopes less precise",
    "implausible": (
        "with them this estimator gives implausible slopes, which fit far worse than slopes of zero"
    ),
}


def slopes(record: StudyRecord) -> Answer:
    """Give the preferred slopes, why that estimator was chosen, and whether others disagree."""
    keys = [decisions.HOMOGENEITY, *decisions.ESTIMATES]
    if (chosen := record.preferred_estimator) is None:
        return Answer("They could not be estimated.", [], keys)
    result = record.estimates[chosen]
    apart = _furthest_apart(record)
    if record.choice is None or not result.reps:
        name, reasons = chosen[1], [_why_static(record, chosen)]
    else:
        name = f"{chosen[1]} ({TITLES[record.choice.ardl.method]})"
        reasons = _why(record, record.choice) + published_pvalues(record, [decisions.HOMOGENEITY])
        cautions = [note for note in result.notes if note not in result.panel.notes]
        reasons += [_ON_ATTRIBUTES.sub("", note) for note in cautions]
        if record.half_life is not None and record.rejects(record.deciding_test):
            reasons.append(f"{adjustment.who_adjusts(result.speeds)} {half_life(record)[1]}")
        reasons.append(
            f"The standard errors of {chosen[1]} are from the bootstrap. The others in the table "
            "allow neither for bias nor for correlation between entities. So they are often too "
            "small, and do not show that those estimators are more precise."
        )
    if apart:
        reasons.append(
            f"The rows '{apart[0][1]}' and '{apart[1][1]}' differ by more than the sum of their "
            "standard errors. So the slopes depend on how dynamics, common shocks and breaks "
            "are treated. CCE, FMOLS and DOLS are static, and are biased if adjustment is gradual."
        )
    return Answer(_finding(record, chosen, name, apart), reasons, keys)


def _finding(record: StudyRecord, chosen: Key, name: str, apart: tuple[Key, Key] | None) -> str:
    result = record.estimates[chosen]
    each = [
        f"{coef:.3g} for {slope} ({'' if number else '95% interval '}{lower:.3g} to {upper:.3g})"
        for number, (slope, coef, lower, upper) in enumerate(
            decisions.slopes_table(result).itertuples(name=None)
        )
    ]
    are = "slopes are" if len(each) > 1 else "slope is"
    estimates = f"{are} {enumerated(each, most=len(each))}, by {name}."
    if record.is_stationary(record.variables[0]):
        return f"The {estimates} This is not a cointegrating relation."
    if len(result.speeds) and result.speeds["lower"].iloc[0] <= 0:
        estimates += " The intervals are only a rough guide, as the adjustment is not significant."
    if not record.rejects(record.deciding_test):
        return (
            "No long-run slope is recommended, because without evidence of cointegration any "
            f"estimate may be spurious. For comparison only, the {estimates}"
        )
    text = f"The long-run {estimates}"
    if record.half_life is not None:
        text += f" {half_life(record)[0]}"
    elif len(result.speeds):
        text += f" {adjustment.in_words(result.speeds)}"
    if apart:
        text += (
            " The estimators disagree by more than their standard errors: see the table of "
            "long-run slopes."
        )
    return text


def _furthest_apart(record: StudyRecord) -> tuple[Key, Key] | None:
    """Return the two estimators that differ most, if by more than their two standard errors."""

    def distance(pair: tuple[Key, Key]) -> float:
        first, second = (record.estimates[key] for key in pair)
        ratios = (first.params - second.params).abs() / (first.bse + second.bse)
        return float(ratios.fillna(0).max())  # Slopes by regime have no counterpart in the other.

    furthest = max(combinations(record.estimates, 2), key=distance, default=None)
    return furthest if furthest and distance(furthest) > 1 else None


def _why(record: StudyRecord, choice: Choice) -> list[str]:
    why = _WHY[choice.ardl.method]
    text = f"The row 'Panel ARDL' is the {TITLES[choice.ardl.method]} estimator. "
    text += f"It was chosen because {why}."
    if dates := choice.options.get("break_dates"):
        each = [f"{label(entity)} ({label(at[0])})" for entity, at in dates.items() if at]
        text += f" It has the clearest breaks, which are in {enumerated(each, most=20)}."
    elif record.has_breaks:
        text += " It leaves out the breaks, because few of them are clear."
    return [text, _common_shocks(record, choice), _equal_slopes(record, choice)]


def _common_shocks(record: StudyRecord, choice: Choice) -> str:
    text = f"The mean correlation of the ARDL's shocks is {choice.correlation:.3f}."
    if choice.has_means:
        return f"{text} Cross-section means allow for those common shocks, and for common trends."
    text += (
        f" Cross-section means are left out, because {_WHY_NO_MEANS[choice.means]}. The intervals "
        "allow for the correlation."
    )
    if record.common_trend == "found":
        text += " But the common trend that was found may bias the slopes."
    elif record.verdict == "up to common trends":
        text += " If there is an unobserved common trend, it may bias the slopes."
    return text


def _equal_slopes(record: StudyRecord, choice: Choice) -> str:
    long_run_differs = choice.ardl.dynamic_model().has_own_slopes
    in_differences = record.rejects(decisions.HOMOGENEITY)
    pvalue = format_pvalue(choice.ardl.dynamic_model().equal_slopes_pvalue, relation=True)
    long_run = f"a likelihood-ratio test of equal long-run slopes (p {pvalue})"
    short_run = "Pesaran and Yamagata's test of equal slopes in first differences"
    if long_run_differs and in_differences:
        return f"No single slope is imposed, because both {long_run} and {short_run} reject."
    if long_run_differs:
        although = "" if in_differences is None else f", although {short_run} does not"
        return f"No single slope is imposed, because {long_run} rejects{although}."
    if in_differences:
        return (
            f"No single slope is imposed, because {short_run} rejects. The differences may be in "
            f"the short run only, since {long_run} does not reject."
        )
    tests = long_run if in_differences is None else f"{long_run} or from {short_run}"
    return f"There is no evidence that the entities' slopes differ, from {tests}."


def _why_static(record: StudyRecord, chosen: Key) -> str:
    why = "it is the only one that allows for common factors, though not for breaks"
    if chosen != decisions.CCE:
        why = "no dependence was found, and it allows for endogenous regressors"
        if chosen == decisions.FMOLS_BREAK:
            why += " and the break"
        if record.rejects(decisions.DEPENDENCE):
            why = "CCE, which allows for the dependence, could not be run"
    return (
        "The panel ARDL could not be run. The others are static, and biased unless adjustment is "
        f"quick. Among them prefer {chosen[1]}, since {why}."
    )
