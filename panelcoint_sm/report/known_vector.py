"""What a study of one variable means, in words. It is often a relation with a known vector."""

from panelcoint_sm.report import decisions, order_sentences
from panelcoint_sm.report.decisions import StudyRecord
from panelcoint_sm.report.sentences import UNTESTED, Answer, evidence, half_life, power

_FINDINGS = {
    "stationary": "{q} is stationary in at least some entities, so its deviations are temporary",
    "up to common trends": (
        "{q} is stationary in at least some entities, apart from a part that all entities share "
        "and that may or may not have a unit root"
    ),
    "no evidence": "There is no evidence that {q} is stationary",
}


def stationarity(record: StudyRecord) -> Answer:
    """Say whether the variable is stationary, and how much a failure to find that means."""
    (name,) = record.variables
    _, reasons, keys = order_sentences.integration(record)
    if record.deciding_test is None:
        return Answer(UNTESTED, reasons, keys)
    finding = f"{_FINDINGS[record.verdict].format(q=name)} {evidence(record)}"
    if record.breaks_in(name):
        finding += " The test allows for shifts in its mean, which most entities have."
    return Answer(" ".join([finding, *power(record)]), reasons, keys)


def persistence(record: StudyRecord) -> Answer:
    """Give the half-life of a shock to the variable."""
    keys = [decisions.ARDL]
    if record.half_life is None:
        return Answer("It could not be estimated.", [], keys)
    finding, reason = half_life(record)
    model = "The half-life is that of a shock, in an autoregression for each entity"
    if record.estimates[decisions.ARDL].model.shift:  # type: ignore[attr-defined]
        model += ", with shifts in the mean at the estimated dates"
    return Answer(finding, [f"{model}. {reason}"], keys)


def advice(record: StudyRecord) -> str:
    """Say what to do next, given the verdict."""
    if record.verdict == "stationary":
        return "Report the half-life with its interval, and check which entities reject."
    if record.verdict == "up to common trends":
        return (
            "Look at the common factors. If one of them comes from a base country or another "
            "numeraire, repeat the study with the variable measured against the entities' mean."
        )
    return (
        "Do not conclude that deviations are permanent. Report the power and the half-life's "
        "interval, and look for a longer sample."
    )
