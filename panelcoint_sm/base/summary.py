"""What the summary of a test says."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from panelcoint_sm._text import format_pvalue, label, listing
from panelcoint_sm.base.rendering import Report, Table

if TYPE_CHECKING:
    from panelcoint_sm.base.results import PanelTestResults


def summarise(result: PanelTestResults, units: bool) -> Report:
    return report(result, _statistics(result), list(result.table.index), units, {})


def report(
    result: PanelTestResults, statistics: Table, names: list[str], units: bool, rows: dict[str, str]
) -> Report:
    """The summary around a table of ``statistics``.

    The entities' table shows those in ``names``, and the overview ends in ``rows``.
    """
    tables = [_overview(result, rows), statistics]
    if len(result.factor_tests):
        tables.append(_factor_tests(result))
    if result.break_dates.shape[1]:
        tables.append(_each_break(result) if units else _breaks(result))
    if units:
        tables.append(_units(result, names))
    notes = [f"[{number}] {note}" for number, note in enumerate(result.notes, start=1)]
    return Report(tables, [*notes, f"Conclusion: {result.conclusion}"])


def _overview(result: PanelTestResults, last_rows: dict[str, str]) -> Table:
    rows = {
        "Null": result.null_hypothesis,
        "Alternative": result.alternative_hypothesis,
        "Formula": result.model.formula,
        "Sample": result._sample_in_words(),
        **result.specification,
        "P-values": f"bootstrap, {result.reps} draws, seed {result.seed}"
        if result.reps
        else "asymptotic",
    }
    if result.reps and result.n_entities > 1 and result.table.index[0] in result.unit_statistics:
        headline, units = result.table.index[0], result.unit_statistics
        rejecting = units.index[units[f"{headline}_pvalue_adjusted"] <= 0.05]
        rows["Entities"] = (
            f"{headline} rejects at 5%, adjusted for {result.n_entities} tests, for "
            f"{listing(rejecting, most=10) or 'none'}"
        )
    rows |= last_rows
    return Table(result.title, [], [[f"{name}:", text] for name, text in rows.items()])


def _statistics(result: PanelTestResults) -> Table:
    table = result.table
    columns = {
        "value": table["value"].map("{:.3f}".format),
        "statistic": table["statistic"].map("{:.3f}".format),
        "tail": table["tail"],
        "5% crit.": result.critical_values["5%"].map("{:.3f}".format),
        "p-value": table["pvalue"].map(format_pvalue),
    }
    if result.reps:
        narrow = table.index.str.len().max() > 5  # Long names leave less room.
        columns["s.e." if narrow else "sim. error"] = result.simulation_errors.map(format_pvalue)
        columns["asymp. p" if narrow else "asymptotic p"] = table["pvalue_asymptotic"].map(
            format_pvalue
        )
    return from_columns("Statistics", table.index, columns)


def _factor_tests(result: PanelTestResults) -> Table:
    tests = result.factor_tests.reset_index("n_trends")
    columns = {
        "trends": tests["n_trends"].map(str),
        "statistic": tests["statistic"].map("{:.3f}".format),
        "5% crit.": tests["5%"].map("{:.3f}".format),
        "p-value": tests["pvalue"].map(format_pvalue),
    }
    title = "Factors (null: this many stochastic trends; alternative: fewer)"
    if not tests["n_trends"].any():
        title = "Factors (null: stationarity; asymptotic p-values)"
    return from_columns(title, tests.index, columns)


def _breaks(result: PanelTestResults) -> Table:
    rows = []
    for number, dates in result.break_dates.items():
        positions = np.sort(result.periods.get_indexer(dates.dropna()))
        counts = np.bincount(positions)
        chosen = [
            positions[0],
            positions[(len(positions) - 1) // 2],
            positions[-1],
            counts.argmax(),
        ]
        rows.append(
            [
                str(number),
                *map(label, result.periods[chosen]),
                f"{counts.max()} of {len(positions)}",
            ]
        )
    header = ["break", "earliest", "median", "latest", "most common", "shared by"]
    return Table("Break dates (last period of the old regime)", header, rows)


def _each_break(result: PanelTestResults) -> Table:
    columns = {
        f"break {number}": ["" if pd.isna(date) else label(date) for date in dates]
        for number, dates in result.break_dates.items()
    }
    title = "Break dates (last period of the old regime)"
    return from_columns(title, result.break_dates.index, columns)


def _units(result: PanelTestResults, names: list[str]) -> Table:
    units, columns = result.unit_statistics, {}
    for name in pd.Index(names).intersection(units.columns, sort=False):
        columns[name] = units[name].map("{:.3f}".format)
        columns[f"p({name})"] = units[f"{name}_pvalue"].map(format_pvalue)
        columns[f"adj.({name})"] = units[f"{name}_pvalue_adjusted"].map(format_pvalue)
    columns |= {"lags": units["lags"].map(str), "T": units["nobs"].map(str)}
    return from_columns(
        "Entities (adj.: p-value adjusted for multiple testing)", units.index, columns
    )


def from_columns(title: str, index: pd.Index, columns: dict[str, pd.Series | list[str]]) -> Table:
    corner = "" if index.name is None else str(index.name)
    return Table(title, [corner, *columns], zip(map(label, index), *columns.values(), strict=True))
