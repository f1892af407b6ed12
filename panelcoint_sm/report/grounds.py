"""What a study's decisions rest on, apart from its tests' p-values, as tables of text."""

import pandas as pd

from panelcoint_sm._text import enumerated, format_pvalue
from panelcoint_sm.estimators.adjustment import adjusting
from panelcoint_sm.report import decisions
from panelcoint_sm.report.decisions import StudyRecord


def grounds(record: StudyRecord) -> dict[str, pd.DataFrame]:
    """Return a table for each topic that has one. The name of its columns is its title."""
    tables = {"Integration": _of_orders(record).rename_axis(columns="Which test decides")}
    if record.choice is not None and decisions.ARDL in record.results:
        tables["Slopes"] = _of_estimator(record).rename_axis(columns="What decides the estimator")
    return tables


def _of_orders(record: StudyRecord) -> pd.DataFrame:
    rows = {}
    for name in record.variables:
        levels = record.order_tests(name)[0]
        row = rows[name] = {"series with a break": ""}
        if (name, decisions.BAI_CARRION) in record.results:
            counts = record.test((name, decisions.BAI_CARRION)).unit_statistics["n_breaks"]
            row["series with a break"] = f"{(counts > 0).sum()} of {len(counts)}"
        row["deciding test"] = levels[1].split(",")[0] if levels in record.results else ""
        if len(record.variables) > 1:  # With one variable the verdict says more.
            if name == record.variables[0] and record.rejects(levels) and record.y_follows_levels:
                pvalue = format_pvalue(record.levels_pvalue, relation=True)
                row["deciding test"] = f"follows a regressor, median p {pvalue}"
            row["order"] = record.order(name)
    return pd.DataFrame.from_dict(rows, orient="index")


def _of_estimator(record: StudyRecord) -> pd.DataFrame:
    assert record.choice is not None
    speeds = record.estimates[decisions.ARDL].speeds
    regressors = [name for name in adjusting(speeds) if name != speeds.index[1]]
    dates = record.choice.options.get("break_dates", {})
    pvalue = record.choice.ardl.dynamic_model().equal_slopes_pvalue
    rows = {
        "Test of equal long-run slopes": f"bootstrap p {format_pvalue(pvalue, relation=True)}",
        "Regressors that correct deviations": enumerated(regressors) or "none",
        "Correlation of the ARDL's shocks between entities": f"{record.choice.correlation:.3f}",
        "Entities whose relation is given a break": str(sum(map(bool, dates.values()))),
    }
    return pd.Series(rows).to_frame("finding")
