"""The rules by which a study's results decide, and their sentences, on made-up results."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from panelcoint_sm.inference.half_life import HalfLife
from panelcoint_sm.panel.time import TimeAxis
from panelcoint_sm.report import decisions, order_sentences, sentences
from panelcoint_sm.report.decisions import StudyRecord

YES, NO = 0.01, 0.5


def axis(labels):
    return TimeAxis.from_labels(pd.Index(labels))[0]


def outcome(pvalue, published=np.nan, trends=0, n_breaks=0):
    return SimpleNamespace(
        pvalue=pvalue,
        table=pd.DataFrame({"pvalue": [pvalue], "pvalue_asymptotic": published}),
        n_stochastic_trends=trends,
        factor_tests=[0],
        unit_statistics=pd.DataFrame({"n_breaks": [n_breaks] * 3}),
    )


def record(levels, trends, hlm, differences=YES, breaks=0, name="y", **fields):
    results = {
        (name, decisions.PANIC): outcome(NO if breaks else levels, trends=trends),
        (name, decisions.BAI_CARRION): outcome(levels, trends=trends, n_breaks=breaks),
        (name, decisions.STATIONARITY): outcome(hlm),
        (name, decisions.PANIC_DIFFERENCES): outcome(differences),
    }
    return StudyRecord(["y", "x"], results, {}, axis(range(1980, 2020)), **fields)


@pytest.mark.parametrize(
    ("found", "order"),
    [
        ({"levels": NO, "trends": 0, "hlm": NO}, "I(1)"),
        ({"levels": NO, "trends": 1, "hlm": YES, "differences": NO}, "I(1) or I(2)"),
        ({"levels": YES, "trends": 0, "hlm": YES}, "stationary"),
        ({"levels": YES, "trends": 2, "hlm": NO}, "stationary"),
        ({"levels": YES, "trends": 1, "hlm": YES}, "undecided"),
        ({"levels": YES, "trends": 1, "hlm": NO, "breaks": 1}, "stationary"),
        ({"levels": YES, "trends": 2, "hlm": NO, "breaks": 1}, "undecided"),
        ({"levels": YES, "trends": 0, "hlm": NO, "levels_pvalue": 0.14}, "I(1)"),
        ({"levels": YES, "trends": 0, "hlm": NO, "levels_pvalue": 0.16}, "stationary"),
        ({"levels": YES, "trends": 1, "hlm": NO, "name": "x"}, "undecided"),
    ],
)
def test_the_order_of_integration(found, order):
    assert record(**found).order(found.get("name", "y")) == order


def test_a_variable_whose_unit_root_is_rejected_is_not_called_integrated():
    finding, reasons, _ = order_sentences.integration(record(YES, 1, NO, name="x"))
    assert "x is stationary unless it has a trend that all entities share" in finding
    assert "cannot rule out 1 stochastic trend" in reasons[1]


def test_a_test_that_was_not_run_is_not_explained():
    study = record(NO, 0, NO)
    assert "HLM is" in order_sentences.integration(study).reasons[0]
    del study.results["y", decisions.STATIONARITY]
    assert "HLM" not in " ".join(order_sentences.integration(study).reasons)


@pytest.mark.parametrize(
    ("shares", "words"),
    [
        ([0.95, 0.2], "2 years in 95% of cases, but one of 8 years in only 20%."),
        ([0.06, 0.1], "2 years or of 8 years in about 8% of cases."),
        ([1, 0.7], "2 years in 100% of cases, and one of 8 years in 70%."),
        ([0.3, 0.1], "in only 30% of cases, and one of 8 years in 10%. So this sample cannot"),
    ],
)
def test_the_power_in_words(shares, words):
    assert words in " ".join(sentences.power(record(NO, 0, NO, power=pd.Series(shares, [2, 8]))))


def test_an_upper_end_is_doubted_if_the_test_does_not_reject():
    study = record(NO, 0, NO, half_life=HalfLife(3.21, 2.04, 12.4))._replace(variables=["y"])
    text, _ = sentences.half_life(study)
    assert "in 3.2 years (95% interval 2 years to 12 years). Do not rely on the upper end" in text
    text, _ = sentences.half_life(study._replace(half_life=HalfLife(5, 3, np.inf)))
    assert text.endswith("starts at 3 years and has no upper end.")


def test_published_pvalues_are_explained_only_where_they_decide_otherwise():
    pairs = [(NO, YES), (NO, YES), (YES, NO), (YES, np.nan), (NO, NO)]
    results = {("a", str(j)): outcome(*pair) for j, pair in enumerate(pairs)}
    study = record(NO, 0, NO)._replace(results=results)
    (text,) = sentences.published_pvalues(study, list(results))
    assert "In 2 of the tests above, the published p-value rejects and the boot" in text
    assert "In 1 of the tests above, the published p-value does not reject" in text
    assert sentences.published_pvalues(study, list(results)[3:]) == []


@pytest.mark.parametrize(
    ("labels", "words"),
    [
        (range(1980, 2000), "6 years"),
        (range(1980, 2020, 5), "6 periods"),
        (range(1, 30), "6 periods"),
        (pd.period_range("1990Q1", periods=20, freq="Q"), "1.5 years"),
        (pd.date_range("1990-01-01", periods=20, freq="MS"), "0.5 years"),
        (pd.date_range("1990-01-01", periods=20, freq="W"), "6 periods"),
    ],
)
def test_a_duration_is_in_years_only_if_the_labels_say_so(labels, words):
    assert axis(labels).duration(6) == words
