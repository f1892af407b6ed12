"""The third step of reading a file: from a table to a frame on an (entity, time) index.

Each number has an entity, a period and a variable. The layout says which of them the header gives,
and columns of labels, or the sheet's name, give the others. This module detects the layout. `long`,
`period_columns` and `entity_columns` each read one layout, with the help of `context` and `pivot`.
"""

from collections.abc import Hashable

import pandas as pd

from panelcoint_sm.panel.files import names, numbers, periods, rows
from panelcoint_sm.panel.files.request import NotAPanelError
from panelcoint_sm.panel.files.reshape import entity_columns, long, period_columns
from panelcoint_sm.panel.files.reshape.context import TableContext
from panelcoint_sm.panel.roles import named_as_time
from panelcoint_sm.panel.time_labels import parse_label


def to_panel(context: TableContext) -> pd.DataFrame:
    """Return the table on an (entity, time) index, in the file's order, one column per variable."""
    request = context.request
    cells = _with_value_labels(context)
    if headers := period_columns.find_headers(context, cells):
        return period_columns.read(context, cells, headers)
    request.check_columns(cells, "time", "variable")
    if request.layout != "entity_columns":
        request.check_columns(cells, "entity", "time", "variable")
    cells, time, row_periods = _dated_rows(context, cells)
    if request.layout == "entity_columns":
        return entity_columns.read(context, cells, time, row_periods)

    value_columns = long.value_columns(context, cells, time)
    try:
        keys = context.find_keys(cells, time, one_value=len(value_columns) == 1, by_name=False)
    except NotAPanelError:
        if request.layout is None and entity_columns.split_names(value_columns, None, asked=False):
            return entity_columns.read(context, cells, time, row_periods)
        raise
    return long.read(context, cells, time, row_periods, keys)


def _with_value_labels(context: TableContext) -> pd.DataFrame:
    """Return the cells with Stata's or SPSS's value labels in the columns that may be keys.

    The labels only help to find the keys. The variables are later taken from the table itself.
    """
    if context.source.labelled is None:
        return context.table.cells
    cells = context.table.cells.copy()
    for name, column in context.source.labelled.items():
        is_time = named_as_time(name) or name in context.request.time
        is_entity = names.is_entity(name) or name in context.request.entity
        holds_periods = all(parse_label(value) for value in column.unique())
        if holds_periods or (not is_time and (is_entity or not numbers.is_numeric(column))):
            cells[name] = column
    return cells


def _dated_rows(
    context: TableContext, cells: pd.DataFrame
) -> tuple[pd.DataFrame, list[Hashable], pd.Index]:
    """Return the rows that have a period, the names of the time columns, and each row's period."""
    request = context.request
    time = request.time
    if not time and not any(map(named_as_time, cells)) and periods.is_period(context.sheet):
        cells = cells.assign(time=context.sheet)
        time = ["time"]
    if not time:
        others = cells.drop(columns=[*request.entity, *request.variable], errors="ignore")
        time = periods.time_columns(others, context.source.keys)
    cells = rows.with_a_period(cells, time[0], context.notices)
    if len(time) > 1:
        return cells, time, periods.from_parts(cells[time])
    row_periods = periods.as_index(cells[time[0]], context.notices)
    kept = periods.of_one_frequency(row_periods, request.frequency, context.notices)
    if not kept.all():
        cells = cells[kept]
        row_periods = periods.as_index(cells[time[0]], context.notices)
    return cells, time, row_periods
