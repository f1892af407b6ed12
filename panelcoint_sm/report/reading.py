"""What a study's results mean, in words. No rule here compares one p-value with another."""

from typing import Any, NamedTuple

import numpy as np

from panelcoint_sm._text import counted, format_pvalue, label, listing
from panelcoint_sm.report import steps
from panelcoint_sm.report.steps import Key, Steps

UNTESTED = "It could not be tested."


class Reading(NamedTuple):
    """The answer to one question, the reasons for it, and the steps that it rests on."""

    finding: str
    reasons: list[str]
    keys: list[Key]


def _p(result: Any) -> str:
    return f"p {format_pvalue(result.pvalue, relation=True)}"


def _names(keys: list[Key]) -> str:
    return "; ".join(method for _, method in keys)


def dependence(done: Steps) -> Reading:
    keys = [steps.DEPENDENCE]
    if (result := done.results.get(steps.DEPENDENCE)) is None:
        return Reading(UNTESTED, [], keys)
    mean = result.table["value"].iloc[0]
    reason = (
        "The test is on the residuals of the regression in first differences, since integrated "
        f"series look correlated by chance. Their mean correlation is {mean:.2f}."
    )
    if done.rejects(steps.DEPENDENCE):
        meaning = "Tests that remove common factors are then more telling than those that do not."
        return Reading("The entities share common shocks.", [f"{reason} {meaning}"], keys)
    return Reading("There is no evidence that the entities share shocks.", [reason], keys)


def _stationary(done: Steps, key: Key) -> bool:
    return bool(done.rejects(key)) and not done.results[key].n_stochastic_trends


def _order(done: Steps, name: str) -> tuple[str, str]:
    """A variable's order of integration, and why."""
    levels, changes = (name, steps.PANIC), (name, steps.CHANGES)
    if levels not in done.results:
        return "could not be tested", f"{name}: PANIC could not be run."
    trends, stationary = done.results[levels].n_stochastic_trends, _stationary(done, levels)
    order, why = "looks integrated", "PANIC does not reject unit roots in the entities' own parts"
    if stationary:
        order = "looks stationary, at least in some entities"
        why = "PANIC rejects unit roots in the entities' own parts, and finds no common trend"
    elif done.rejects(levels):
        why = (
            "PANIC rejects unit roots in the entities' own parts, but finds "
            f"{counted(trends, 'stochastic trend')} in the common factors"
        )
    sentences = [f"{name}: {why}."]
    if not stationary and changes in done.results:
        order = (
            "looks I(1)" if _stationary(done, changes) else "looks I(1) or more persistent still"
        )
        if not done.rejects(changes):
            sentences.append("A unit root is not rejected in its differences either.")
        elif not _stationary(done, changes):
            sentences.append("Its differences have a common factor that may be integrated.")
    cips, other = (done.rejects((name, test)) for test in (steps.CIPS, steps.STATIONARITY))
    if cips is (not stationary):
        sentences.append(
            "CIPS disagrees, but it allows only one factor and does not test that factor."
        )
    if other is stationary:
        sentences.append(
            "HLM disagrees: it rejects stationarity, so only some of the series may be stationary."
            if stationary
            else "HLM does not reject stationarity, but it has little power in short panels."
        )
    return order, " ".join(sentences)


def integration(done: Steps) -> Reading:
    orders = {name: _order(done, name) for name in done.variables}
    rule = (
        "PANIC decides, because it tests both the common factors and each entity's own part. HLM "
        "is Harris, Leybourne and McCabe's test, whose null is the opposite one. None of the three "
        "allows for breaks, which can make a stationary series look integrated."
    )
    tests = steps.PANIC, steps.CIPS, steps.STATIONARITY, steps.CHANGES
    return Reading(
        "; ".join(f"{name} {order}" for name, (order, _) in orders.items()) + ".",
        [rule, *(why for _, why in orders.values())],
        [(name, test) for name in done.variables for test in tests],
    )


def cointegration(done: Steps) -> Reading:
    keys, believed = [*steps.UNBROKEN, *steps.BROKEN], done.believed
    if believed is None:
        return Reading(UNTESTED, [], keys)
    result, rejects = done.results[believed], bool(done.rejects(believed))
    deciding = {
        words: key for words, key in (("without", done.unbroken), ("with", done.broken)) if key
    }
    why = (
        "with dependence, a test that removes the common factors comes first"
        if done.rejects(steps.DEPENDENCE)
        else "without evidence of dependence, a test that estimates no factors has more power"
    )
    who = " and ".join(f"{key[1].split(',')[0]} {words} a break" for words, key in deciding.items())
    if (done.unbroken, done.broken) == (steps.FACTORS, steps.FACTORS_BREAK):
        who = f"{steps.FACTORS[1]}, both without a break and with one"
    reasons = [f"Believe {who}. That choice does not look at their p-values: {why}."]
    reasons += _on_breaks(done) + [_dissent(done, key) for key in deciding.values()]
    reasons += _cautions(done, believed)

    finding = _verdict(result) if rejects else "There is no evidence of cointegration"
    finding += ", once a break is allowed" * (rejects and believed in steps.BROKEN)
    pvalues = "; ".join(f"{w} a break {_p(done.results[key])}" for w, key in deciding.items())
    finding += f" ({pvalues})."
    if stationary := [name for name in done.variables if _stationary(done, (name, steps.PANIC))]:
        finding += " But not every variable looks integrated." * rejects
        reasons.append(
            "These tests assume integrated variables, and that is in doubt for "
            f"{listing(stationary)}. If the dependent variable is stationary, they reject with no "
            "relation at all."
        )
    finding += " Other tests disagree." * bool(_dissenters(done, believed))
    return Reading(finding, [reason for reason in reasons if reason], keys)


def _verdict(result: Any) -> str:
    if result.n_stochastic_trends:
        trends = counted(result.n_stochastic_trends, "common stochastic trend")
        return f"The variables alone do not cointegrate, but in some entities they do with {trends}"
    if result.n_factors and result.n_stochastic_trends is None:
        return "Some entities cointegrate, if the common factors are stationary"
    return "The variables cointegrate in at least some entities"


def _on_breaks(done: Steps) -> list[str]:
    if done.broken is None:
        return []
    result, verdicts = (
        done.results[done.broken],
        (done.rejects(done.unbroken), done.rejects(done.broken)),
    )
    dates = np.sort(result.periods.get_indexer(result.break_dates[1]))
    first, middle, last = map(label, result.periods[dates[[0, (len(dates) - 1) // 2, -1]]])
    twice = " The question was asked twice, so a p-value above 0.025 is weak evidence."
    meanings: dict[Any, str] = {
        (True, True): "Both reject, so no break is needed to find cointegration.",
        (True, False): "Only the test without a break rejects. Believe it: allowing for a break "
        f"that is not there costs much power.{twice}",
        (False, True): "Only the test with a break rejects. Believe it: a break hides "
        f"cointegration from a test that allows none.{twice}",
        (False, False): "Neither rejects. That is no proof: slow adjustment needs a long panel.",
    }
    return [
        meanings.get(verdicts, ""),
        f"The breaks are dated from {first} to {last}, with the median in {middle}. Each entity "
        "is given its best date, which does not show that it broke.",
    ]


def _dissenters(done: Steps, chosen: Key) -> list[Key]:
    group = steps.BROKEN if chosen in steps.BROKEN else steps.UNBROKEN
    return [key for key in group if done.rejects(key) is (not done.rejects(chosen))]


def _dissent(done: Steps, chosen: Key) -> str:
    if not (others := _dissenters(done, chosen)):
        return ""
    rejects, names = done.rejects(chosen), ", ".join(key[1].split(",")[0] for key in others)
    group = "With" if chosen in steps.BROKEN else "Without"
    text = [f"{group} a break these disagree, and {'do not ' * bool(rejects)}reject: {names}."]
    if len({bool(done.results[key].n_factors) for key in (chosen, *others)}) > 1:
        text.append(
            "A test that leaves the common factors in the errors sees their trends too, and also "
            "any mean reversion that the entities share."
        )
    if {steps.LM, steps.LM_BREAK} & set(others):
        effect = "costs power" if rejects else "makes it test a weaker relation"
        text.append(f"The LM test gives each entity a trend, which {effect}.")
    if not rejects:
        text.append("Call the evidence mixed: among many tests, one often rejects by chance.")
    return " ".join(text)


def _cautions(done: Steps, believed: Key) -> list[str]:
    result, cautions = done.results[believed], []
    if done.rejects(believed) and result.n_entities > 1:
        adjusted = result.unit_statistics[f"{result.table.index[0]}_pvalue_adjusted"]
        clear = listing(adjusted.index[adjusted <= steps.LEVEL], 10) or "none"
        cautions.append(f"Entities that reject on their own, adjusted for testing all: {clear}.")
    if 0 < result.n_factors == len(result.factor_criterion) - 1:
        cautions.append(
            f"The test removed {counted(result.n_factors, 'factor')}, the most that it may. With "
            "few entities the criterion tends to choose too many, so try a smaller n_factors too."
        )
    return cautions


def slopes(done: Steps) -> Reading:
    keys = [steps.HOMOGENEITY, *steps.ESTIMATES]
    if (chosen := done.estimate) is None:
        return Reading("They could not be estimated.", [], keys)
    result, test = done.results[chosen], done.believed
    limits = result.conf_int()
    each = [
        f"{name} {slope:.3g} ({limits.loc[name, 0]:.3g} to {limits.loc[name, 1]:.3g})"
        for name, slope in result.params.items()
    ]
    finding = f"{'; '.join(each)}, by {chosen[1]}, with 95% intervals."
    why = "it is the only one that allows for common factors, though not for breaks"
    if chosen != steps.CCE:
        why = "no dependence was found, and it allows for endogenous regressors"
        why += " and the break" * (chosen == steps.FMOLS_BREAK)
        if done.rejects(steps.DEPENDENCE):
            why = "CCE, which allows for the dependence, could not be run"
    reasons = [f"All estimates are means of the entities' slopes. Prefer {chosen[1]}, since {why}."]
    if not (test and done.rejects(test)):
        finding += " Without cointegration they may be spurious."
    elif done.results[test].n_stochastic_trends and chosen != steps.CCE:
        finding += " They ignore the common trends, and may be spurious."
    others = {key: done.results[key].params for key in steps.ESTIMATES if key in done.results}
    apart = [key for key, own in others.items() if (own.lt(limits[0]) | own.gt(limits[1])).any()]
    if apart:
        reasons.append(
            f"These have a slope outside its interval: {_names(apart)}. So the answer depends on "
            "how factors, breaks and endogeneity are treated."
        )
    if (differ := done.rejects(steps.HOMOGENEITY)) is not None:
        reasons.append(
            "In first differences the slopes differ between entities, so no mean fits them all."
            if differ
            else "In first differences there is no evidence that the entities' slopes differ."
        )
    return Reading(finding, reasons, keys)
