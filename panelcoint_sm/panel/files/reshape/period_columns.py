"""The layout with a column for each period, such as 2008 or gdp_2008."""

from collections.abc import Hashable
from itertools import compress

import pandas as pd

from panelcoint_sm._text import label, listing
from panelcoint_sm.exceptions import PanelDataError, SpecificationError
from panelcoint_sm.panel.files import labels, periods, rows
from panelcoint_sm.panel.files.numbers import is_numeric, rows_with_numbers
from panelcoint_sm.panel.files.request import NotAPanelError
from panelcoint_sm.panel.files.reshape.context import TableContext
from panelcoint_sm.panel.files.reshape.pivot import Headers, pivot, stack
from panelcoint_sm.panel.roles import named_as_time
from panelcoint_sm.panel.time_labels import interpret

_DUMMY_VALUES = {"0", "1", "", "0.0", "1.0", "True", "False"}


def find_headers(context: TableContext, cells: pd.DataFrame) -> Headers:
    """Return the variable and the period of each dated column, or {} if the layout is another."""
    request = context.request
    asked = request.layout == "period_columns"
    names_time = any(isinstance(name, Hashable) and name in cells.columns for name in request.time)
    if not asked and (request.layout or names_time):
        return {}
    headers = {name: pair for name in cells if (pair := periods.in_header(name, any_number=asked))}
    only_period = {name: pair for name, pair in headers.items() if not pair[0]}
    if len(only_period) > 1 and 2 * len(only_period) >= len(headers):
        headers = only_period
    if len({period for _, period in headers.values()}) < 2:
        if asked:
            raise SpecificationError(
                "layout='period_columns', but the header names no two periods. The columns "
                f"are {listing(cells.columns, most=12)}."
            )
        return {}
    if not asked and _has_time_column(cells.drop(columns=list(headers)), context.source.keys):
        # Beside a column of periods, these are dummies, or variables such as gdp_1990.
        values = cells[list(headers)].to_numpy().ravel()
        if headers is not only_period or set(map(label, values)) <= _DUMMY_VALUES:
            return {}
    return headers


def _has_time_column(cells: pd.DataFrame, stored_keys: tuple[Hashable, ...]) -> bool:
    try:
        time = periods.time_columns(cells, stored_keys)[0]
    except PanelDataError as error:
        return not isinstance(error, NotAPanelError)
    return named_as_time(time) or 2 * len(labels.distinct(cells[time])) <= len(cells)


def read(context: TableContext, cells: pd.DataFrame, headers: Headers) -> pd.DataFrame:
    """Return the panel in ``cells``, given the ``headers`` from `find_headers`."""
    notices = context.notices
    row_labels = cells.drop(columns=list(headers))
    context.request.check_columns(row_labels, "entity", "variable")
    headers = _without_flag_columns(context, cells, headers)
    wanted = periods.of_one_frequency(_labels(context, headers), context.request.frequency, notices)
    headers = dict(compress(headers.items(), wanted))
    column_periods = _periods(context, headers)

    values = cells[list(headers)]
    row_labels = row_labels.apply(labels.filled_down)
    with_numbers = rows.without_summaries(row_labels, rows_with_numbers(values), notices)
    if not with_numbers.any():
        raise NotAPanelError(f"No row holds a number in the columns {listing(headers)}.")
    names_variables = any(variable for variable, _ in headers.values())
    keys = context.find_keys(row_labels[with_numbers], [], one_value=True, by_name=names_variables)
    kept = with_numbers
    # A row without numbers may belong to a frequency that was left out.
    if context.request.frequency is None or wanted.all():
        kept = kept | rows.empty_series(row_labels, values, with_numbers, keys)
    unused = row_labels[kept].drop(columns=[*keys.entity, *keys.variable])
    numeric = [n for n in unused if is_numeric(unused[n]) and rows_with_numbers(unused[[n]]).any()]
    notices.left_out("column", numeric, "the header gives no period for the numbers there")

    cells = row_labels[kept].join(values[kept])
    row, column, stacked, variables = stack(context, cells, headers, keys.variable)
    index = pd.MultiIndex.from_arrays([context.entities(cells, keys)[row], column_periods[column]])
    return pivot(stacked, index, variables)


def _without_flag_columns(context: TableContext, cells: pd.DataFrame, headers: Headers) -> Headers:
    """Drop columns such as FAOSTAT's Y2008F, which holds the flags of the column Y2008."""
    present = {(variable, label(period)) for variable, period in headers.values()}
    flags = []
    for name, (variable, period) in headers.items():
        unmarked, mark = periods.unmarked(period)
        if mark and (variable, label(unmarked)) in present:
            flags.append(name)
    numeric = [name for name in flags if rows_with_numbers(cells[[name]]).any()]
    context.notices.left_out("column", numeric, "another column has the same period")
    return {name: pair for name, pair in headers.items() if name not in flags}


def _labels(context: TableContext, headers: Headers) -> pd.Index:
    """Return the time label of each column, without footnote marks."""
    written = pd.Series([period for _, period in headers.values()], dtype=object)
    return periods.as_index(written, context.notices)


def _periods(context: TableContext, headers: Headers) -> pd.Index:
    """Return the period of each column as the panel shows it: Y2008 becomes the year 2008."""
    codes, distinct = _labels(context, headers).factorize()
    meaning, convention = interpret(distinct)
    is_year = convention == "number"
    name = context.request.time[0] if context.request.time else "year" if is_year else "time"
    return (meaning if is_year else distinct)[codes].rename(name)
