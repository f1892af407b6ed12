"""What a study's unit-root tests say about each variable's order of integration, in words."""

from itertools import product

from panelcoint_sm._text import counted, enumerated
from panelcoint_sm.report import decisions
from panelcoint_sm.report.decisions import StudyRecord
from panelcoint_sm.report.sentences import Answer, published_pvalues

_IN_SOME = ", at least in some entities"
_SINGULAR_AND_PLURAL = {
    "stationary": (f"looks stationary{_IN_SOME}", f"look stationary{_IN_SOME}"),
    "stationary with breaks": (
        f"looks stationary around breaks{_IN_SOME}",
        f"look stationary around breaks{_IN_SOME}",
    ),
    "I(1)": ("looks I(1)", "look I(1)"),
    "I(1) or I(2)": (
        "looks I(1), though I(2) is not ruled out",
        "look I(1), though I(2) is not ruled out",
    ),
    "integrated": ("looks integrated", "look integrated"),
    "undecided": (
        "is stationary unless it has a trend that all entities share, which is undecided",
        "are stationary unless they have trends that all entities share, which is undecided",
    ),
    "not tested": ("could not be tested", "could not be tested"),
}


def integration(record: StudyRecord) -> Answer:
    """Give each variable's order of integration, with the tests that decided it."""
    orders = {name: record.order(name) for name in record.variables}
    orders |= {
        name: "stationary with breaks"
        for name, order in orders.items()
        if order == "stationary" and record.breaks_in(name)
    }
    clauses = [f"{name} {_SINGULAR_AND_PLURAL[order][0]}" for name, order in orders.items()]
    if len(orders) > 2:
        groups = {o: [name for name in orders if orders[name] == o] for o in orders.values()}
        clauses = [
            f"{enumerated(names, most=len(names))} {_SINGULAR_AND_PLURAL[order][len(names) > 1]}"
            for order, names in groups.items()
        ]
    keys = list(product(record.variables, decisions.ORDER_TESTS))
    keys = [key for key in keys if key in record.results or key in record.skipped]
    reasons = [_rule(record), *(_reason(record, name) for name in record.variables)]
    reasons += published_pvalues(record, keys)
    return Answer("; ".join(clauses) + ".", [reason for reason in reasons if reason], keys)


def _rule(record: StudyRecord) -> str:
    """Explain those of the unit-root tests that were run."""
    ran = {method for subject, method in record.results if subject in record.variables}
    sentences = []
    if decisions.PANIC in ran:
        sentences.append(
            "PANIC splits a variable into common factors and a part that is specific to each "
            "entity. Its first row tests the entity-specific parts. The row 'factors' tests any "
            "common factors, and has only a published p-value."
        )
    if decisions.BAI_CARRION in ran:
        sentences.append(
            "The Bai-Carrion test does the same, but allows for breaks. It decides if most of a "
            "variable's series have a break, and otherwise PANIC does."
        )
    if decisions.STATIONARITY in ran:
        sentences.append(
            "HLM is Harris, Leybourne and McCabe's test. Its null is stationarity, so there a "
            "rejection points to a unit root. It has little power in short panels."
        )
    return " ".join(sentences)


def _reason(record: StudyRecord, name: str) -> str:
    """Say what the deciding test finds for one variable, and which other tests differ."""
    levels, differences = record.order_tests(name)
    order = record.order(name)
    if order == "not tested":
        return ""
    if levels[1] == decisions.ADF:
        verb = "rejects" if record.rejects(levels) else "does not reject"
        text = (
            f"{name} is common to all entities, so it is tested as one series, with little power. "
            f"The ADF test {verb} a unit root in its level."
        )
    else:
        text = _on_the_levels(record, name)
    if record.rejects(levels) and record.y_follows_levels and name == record.variables[0]:
        return (
            f"{text} But {name} follows the level of an integrated regressor, which no stationary "
            "series can. So it counts as I(1). In a short panel, a random walk plus a stationary "
            "error often passes for a stationary series."
        )
    text = " ".join([text, *_other_tests(record, name)])
    if order == "I(1) or I(2)":
        text += " In the first differences a unit root is not rejected."
    elif order == "I(1)" and differences in record.results:
        text += " In the first differences a unit root is rejected."
    return text


def _on_the_levels(record: StudyRecord, name: str) -> str:
    levels = record.order_tests(name)[0]
    test = decisions.name(levels)
    if not record.rejects(levels):
        return f"For {name}, {test} does not reject unit roots in the entity-specific parts."
    text = f"For {name}, {test} rejects unit roots in the entity-specific parts"
    fit = record.test(levels)
    if not (trends := fit.n_stochastic_trends):
        return f"{text}, and in the common factors." if len(fit.factor_tests) else f"{text}."
    text += f", but cannot rule out {counted(trends, 'stochastic trend')} in the common factors."
    if record.is_stationary(name):
        text += f" HLM does not reject stationarity of the whole, so {name} counts as stationary."
    return text


def _other_tests(record: StudyRecord, name: str) -> list[str]:
    """Return sentences on the tests of a variable's level that point the other way."""
    levels = record.order_tests(name)[0]
    rejects = record.rejects(levels)
    others = [(name, method) for method in decisions.UNIT_ROOT_TESTS if method != levels[1]]
    differing = [decisions.name(key) for key in others if record.rejects(key) is (not rejects)]
    sentences = []
    if differing:
        verbs = ("does not reject", "do not reject") if rejects else ("rejects", "reject")
        sentences.append(
            f"In contrast, {enumerated(differing)} {verbs[len(differing) > 1]} a unit root."
        )
    if record.rejects((name, decisions.STATIONARITY)) and record.is_stationary(name):
        sentences.append("HLM rejects stationarity, so some of the series may have a unit root.")
    return sentences
