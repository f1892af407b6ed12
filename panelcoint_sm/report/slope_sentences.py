"""What a study's estimates mean, in words."""

from typing import cast

from panelcoint_sm._text import counted
from panelcoint_sm.estimators import adjustment
from panelcoint_sm.estimators.ardl import PanelARDL
from panelcoint_sm.report import decisions
from panelcoint_sm.report.decisions import Key, Steps
from panelcoint_sm.report.sentences import Answer, methods


def slopes(done: Steps) -> Answer:
    keys = [decisions.HOMOGENEITY, *decisions.ESTIMATES]
    if (chosen := done.estimate) is None:
        return Answer("They could not be estimated.", [], keys)
    result = done.estimator(chosen)
    table = done.slopes
    each = [
        f"{name} {coef:.3g} ({lower:.3g} to {upper:.3g})"
        for name, coef, lower, upper in table.itertuples(name=None)
    ]
    finding = f"{'; '.join(each)}, by {chosen[1]}, with 95% intervals."
    if done.is_stationary(done.variables[0]):
        finding += " They are not those of a cointegrating relation."
    elif not done.rejects(done.believed):
        finding += " Without cointegration they may be spurious."
    elif done.verdict == "up to common trends" and not result.common_terms.shape[1]:
        finding += " They ignore any common trends, and may be spurious."
    elif len(result.speeds):
        finding += f" {adjustment.in_words(result.speeds)}"

    reasons = [_why_the_ardl(done) if chosen == decisions.ARDL else _why_static(done, chosen)]
    if chosen == decisions.ARDL:
        reasons += [
            f"{chosen[1]}: {note}" for note in result.notes if note not in result.panel.notes
        ]
    apart = []
    for key in decisions.ESTIMATES:
        if key != chosen and key in done.results:
            own = done.estimator(key).params.reindex(table.index)
            if (own.lt(table["lower"]) | own.gt(table["upper"])).any():
                apart.append(key)
    if apart:
        reasons.append(
            f"These have a slope outside its interval: {methods(apart)}. So the answer depends on "
            "how dynamics, factors and breaks are treated."
        )
    if (differ := done.rejects(decisions.HOMOGENEITY)) is not None:
        reasons.append(
            "In first differences the slopes differ between entities, so no mean fits them all."
            if differ
            else "In first differences there is no evidence that the entities' slopes differ."
        )
    return Answer(finding, reasons, keys)


def _why_the_ardl(done: Steps) -> str:
    model = cast(PanelARDL, done.estimator(decisions.ARDL).model)
    text = (
        "Prefer the panel ARDL. It allows for gradual adjustment, by any of the variables, and "
        "its slopes are corrected for their bias by the bootstrap. The others are static, and "
        "biased unless adjustment is quick."
    )
    if model.average_lags is not None:
        text += " It has cross-section means, for the common shocks."
    elif done.has_common_shocks:
        text += " It could not be run with cross-section means, so common shocks may bias it."
    if isinstance(dates := model.breaks.known, dict):
        broken = counted(sum(1 for own in dates.values() if own), "entity")
        text += f" It has the breaks that the combined test found, in {broken}."
    elif done.has_breaks:
        text += " It could not be run with the breaks that were found, so they may bias it."
    return text


def _why_static(done: Steps, chosen: Key) -> str:
    why = "it is the only one that allows for common factors, though not for breaks"
    if chosen != decisions.CCE:
        why = "no dependence was found, and it allows for endogenous regressors"
        if chosen == decisions.FMOLS_BREAK:
            why += " and the break"
        if done.rejects(decisions.DEPENDENCE):
            why = "CCE, which allows for the dependence, could not be run"
    return (
        "The panel ARDL could not be run. The others are static, and biased unless adjustment is "
        f"quick. Among them prefer {chosen[1]}, since {why}."
    )
