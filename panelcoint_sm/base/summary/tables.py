"""The tables of a test's summary, each made from the result's frames."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from panelcoint_sm._text import format_pvalue, label
from panelcoint_sm.base.summary.formats import Table

_BREAKS = "Break dates (last period of the old regime)"


def overview(title: str, rows: Mapping[str, str]) -> Table:
    """Return a table of prose, with a line "name: text" for each of the ``rows``."""
    return Table(title, [], [[f"{name}:", text] for name, text in rows.items()])


def from_columns(title: str, index: pd.Index, columns: Mapping[str, Iterable[str]]) -> Table:
    """Return a table with a row for each label in ``index``, from columns of formatted text."""
    corner = "" if index.name is None else str(index.name)
    return Table(title, [corner, *columns], zip(map(label, index), *columns.values(), strict=True))


def brief_statistics(table: pd.DataFrame, critical: pd.Series, *, has_draws: bool) -> Table:
    """Return a result's ``table`` with only the 5% ``critical`` values and the p-values."""
    relations = table["tail"].map({"left": "<", "right": ">", "both": "absolute >"})
    regions = (relations + critical.map(" {:.3f}".format)).where(np.isfinite(critical), "never")
    columns = {"statistic": table["statistic"].map("{:.3f}".format), "rejects at 5% if": regions}
    if has_draws:
        columns["bootstrap p"] = table["pvalue"].map(format_pvalue)
    if table["pvalue_asymptotic"].notna().any():
        columns["published p"] = table["pvalue_asymptotic"].map(format_pvalue)
    return from_columns("Statistics", table.index, columns)


def statistics(table: pd.DataFrame, critical: pd.Series, errors: pd.Series | None) -> Table:
    """Return a result's ``table`` for printing, with the 5% ``critical`` values.

    ``errors`` are the simulation errors of bootstrap p-values, or None in a fit without draws.
    """
    columns = {
        "value": table["value"].map("{:.3f}".format),
        "statistic": table["statistic"].map("{:.3f}".format),
        "tail": table["tail"],
        "5% crit.": critical.map("{:.3f}".format),
        "p-value": table["pvalue"].map(format_pvalue),
    }
    if errors is not None:
        is_narrow = table.index.str.len().max() > 5  # Long names leave less room.
        error, asymptotic = ("s.e.", "asymp. p") if is_narrow else ("sim. error", "asymptotic p")
        columns[error] = errors.map(format_pvalue)
        columns[asymptotic] = table["pvalue_asymptotic"].map(format_pvalue)
    return from_columns("Statistics", table.index, columns)


def factor_tests(tests: pd.DataFrame) -> Table:
    """Return a result's ``factor_tests`` for printing."""
    tests = tests.reset_index("n_trends")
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


def spread_of_breaks(break_dates: pd.DataFrame, periods: pd.Index) -> Table:
    """Return each break's earliest, median, latest and most common date across the entities."""
    rows = []
    for number, dates in break_dates.items():
        positions = np.sort(periods.get_indexer(dates.dropna()))
        counts = np.bincount(positions)
        median = positions[(len(positions) - 1) // 2]
        chosen = periods[[positions[0], median, positions[-1], counts.argmax()]]
        rows.append([str(number), *map(label, chosen), f"{counts.max()} of {len(positions)}"])
    header = ["break", "earliest", "median", "latest", "most common", "shared by"]
    return Table(_BREAKS, header, rows)


def each_break(break_dates: pd.DataFrame) -> Table:
    """Return a result's ``break_dates`` for printing, with a row for each entity."""
    columns = {
        f"break {number}": ["" if pd.isna(date) else label(date) for date in dates]
        for number, dates in break_dates.items()
    }
    return from_columns(_BREAKS, break_dates.index, columns)


def entities(units: pd.DataFrame, names: Iterable[str]) -> Table:
    """Return a result's ``unit_statistics`` for printing, for those of ``names`` that it has."""
    columns = {}
    for name in names:
        if name in units:
            columns[name] = units[name].map("{:.3f}".format)
            columns[f"p({name})"] = units[f"{name}_pvalue"].map(format_pvalue)
            columns[f"adj.({name})"] = units[f"{name}_pvalue_adjusted"].map(format_pvalue)
    columns["lags"] = units["lags"].map(str)
    columns["T"] = units["nobs"].map(str)
    title = "Entities (adj.: p-value adjusted for multiple testing)"
    return from_columns(title, units.index, columns)
