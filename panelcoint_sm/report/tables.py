"""The tables of a study's summary, made from the results of its steps."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from panelcoint_sm._text import format_pvalue
from panelcoint_sm.base.results.common import FittedPanel
from panelcoint_sm.base.results.tests import PanelTestResults
from panelcoint_sm.base.summary.formats import Table
from panelcoint_sm.cointegration.base import MIN_ENTITIES_FOR_MEANS
from panelcoint_sm.cointegration.combined import CombinedResults
from panelcoint_sm.estimators.results import PanelEstimationResults
from panelcoint_sm.inference.pvalues import LEVEL
from panelcoint_sm.report import decisions
from panelcoint_sm.report.decisions import Key

_TITLES = {
    "Dependence": "Test of dependence (null: the entities are uncorrelated)",
    "Integration": "Tests of a unit root (null: a unit root, except for HLM)",
    "Cointegration": "Tests of cointegration (null: no cointegration)",
    "Slopes": "Test of equal slopes in first differences (null: they are equal)",
}
_WITH_FACTOR_TESTS = decisions.PANIC, decisions.BAI_CARRION


def tests(topic: str, results: Mapping[Key, FittedPanel]) -> list[Table]:
    """Return a table of the tests among ``results``, or an empty list if there are none."""
    rows = []
    last_subject = None
    for (subject, method), fit in results.items():
        if not isinstance(fit, PanelTestResults):
            continue
        if topic == "Integration" and subject != last_subject:
            rows.append([f"{subject}:", "", "", "", ""])
            last_subject = subject
        rows.append(_row(method, fit.stat, fit.pvalue, fit.table["pvalue_asymptotic"].iloc[0]))
        if method in _WITH_FACTOR_TESTS and len(fit.factor_tests):
            rows.append(_factor_row(method, fit))
    header = ["", "statistic", "bootstrap p", "published p", "rejects"]
    return [Table(_TITLES[topic], header, rows)] if rows else []


def _row(name: str, statistic: float, bootstrap: float, published: float) -> list[str]:
    pvalues = [
        "" if np.isnan(pvalue) else format_pvalue(pvalue) for pvalue in (bootstrap, published)
    ]
    rejects = (published if np.isnan(bootstrap) else bootstrap) <= LEVEL
    return [name, f"{statistic:.3f}", *pvalues, "yes" if rejects else "no"]


def _factor_row(method: str, fit: PanelTestResults) -> list[str]:
    """Return the last step of the test that counts the stochastic trends in the factors."""
    last = fit.factor_tests.loc[fit.factor_tests.index[0][0]].iloc[-1]
    return _row(f"{method.split(',')[0]}, factors", last["statistic"], np.nan, last["pvalue"])


def of_text(frame: pd.DataFrame) -> Table:
    """Return one of a study's `grounds` for printing."""
    header = ["", *frame.columns] if frame.shape[1] > 1 else []  # One column is set as prose.
    return Table(frame.columns.name, header, frame.itertuples(name=None))


def combined(fit: CombinedResults) -> list[Table]:
    """Return the combined test's members, and the further p-values that decide its verdict."""
    pvalues = {"Combined, bootstrap": fit.bootstrap_pvalue, "Combined, placebo": fit.placebo_pvalue}
    nulls = ["no cointegration", "no relation"]
    if fit.pvalue <= LEVEL and fit.n_entities >= MIN_ENTITIES_FOR_MEANS:
        pvalues["To rule out a common trend"] = fit.common_trend_pvalue
        pvalues["To find a common trend"] = fit.no_common_trend_pvalue
        nulls += ["there is one", "there is none"]
    rows = [
        [name, null, format_pvalue(pvalue), "yes" if pvalue <= LEVEL else "no"]
        for (name, pvalue), null in zip(pvalues.items(), nulls, strict=True)
        if not np.isnan(pvalue)
    ]
    if rows[-1][0] == "To find a common trend" and not fit.n_factors:
        rows[-1][2] = "no factor"
    header = ["", "null", "p-value", "rejects"]
    return [fit.members_table(), Table("What decides the verdict", header, rows)]


def half_life(estimates: pd.Series) -> Table:
    """Return a study's ``half_life``: the estimate, and the ends of its interval."""
    cells = [f"{periods:.3g}" if np.isfinite(periods) else "infinite" for periods in estimates]
    header = ["", "estimate", "95% interval from", "to"]
    return Table("Half-life of a deviation", header, [["In periods", *cells]])


def slopes(results: Mapping[Key, FittedPanel]) -> list[Table]:
    """Return a table with the estimators side by side for each slope, or else an empty list."""
    by_slope: dict[str, list[list[str]]] = {}
    for (_, method), fit in results.items():
        if isinstance(fit, PanelEstimationResults):
            for name, slope in decisions.slopes_table(fit)["coef"].items():
                numbers = [f"{slope:.4g}", f"{fit.bse[name]:.4g}", str(fit.n_entities)]
                by_slope.setdefault(name, []).append([method, *numbers])
    rows = [
        [name if position == 0 else "", *row]
        for name, rows in by_slope.items()
        for position, row in enumerate(rows)
    ]
    header = ["regressor", "estimator", "slope", "std. error", "entities"]
    return [Table("Long-run slopes", header, rows)] if rows else []
