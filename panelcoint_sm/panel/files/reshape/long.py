"""The long layout: a row for each entity and period, or for each entity, period and variable."""

from collections.abc import Hashable

import pandas as pd

from panelcoint_sm._text import label, listing
from panelcoint_sm.exceptions import PanelDataError
from panelcoint_sm.panel.files import labels, names, numbers
from panelcoint_sm.panel.files.keys import Keys
from panelcoint_sm.panel.files.request import NotAPanelError
from panelcoint_sm.panel.files.reshape.context import TableContext
from panelcoint_sm.panel.files.reshape.pivot import pivot, row_variables
from panelcoint_sm.panel.files.table import HEADING
from panelcoint_sm.panel.roles import named_as_time


def read(
    context: TableContext,
    cells: pd.DataFrame,
    time: list[Hashable],
    row_periods: pd.Index,
    keys: Keys,
) -> pd.DataFrame:
    """Return the panel in ``cells``, whose ``time`` columns give the ``row_periods``.

    If ``keys`` has variable columns, the values are pivoted to a column for each variable.
    """
    index = pd.MultiIndex.from_arrays([context.entities(cells, keys), row_periods])
    used = [*keys.entity, *time, *keys.variable]
    if context.table.has_headings:
        used.append(HEADING)
    rest = context.table.cells.loc[cells.index].drop(columns=used, errors="ignore")
    if not keys.variable:
        series = [name for name in rest if names.is_series(name)]
        values = context.to_numbers(rest.drop(columns=series))
        return values.join(rest[series])[rest.columns].set_axis(index)

    variables = row_variables(cells, keys.variable)
    main = value_columns(context, cells, used)
    if not main:
        raise NotAPanelError(f"No column holds the values of {listing(variables.unique())}.")
    others = _numeric_columns(rest, main)
    metadata = [name for name in others if _is_metadata(cells, name, keys, time)]
    context.notices.left_out("column", metadata, "the numbers there are codes, units or the like")
    others = [name for name in others if name not in metadata]
    # A column with one value for each entity and period is a variable as it stands.
    unpivoted = [name for name in others if labels.determines(cells, [*keys.entity, *time], name)]
    pivoted = [name for name in [*main, *others] if name not in unpivoted]

    values = context.to_numbers(rest[[*pivoted, *unpivoted]])
    parts = []
    for name in pivoted:
        part = pivot(values[name].to_numpy(), index, variables)
        parts.append(part if main == [name] else part.rename(columns=f"{{}}, {label(name)}".format))
    frame = pd.concat([*parts, values[unpivoted].set_axis(index)[~index.duplicated()]], axis=1)
    if frame.columns.has_duplicates:
        name = frame.columns[frame.columns.duplicated()][0]
        raise PanelDataError(f"{name} is both a column and a series. Rename one of them.")
    return frame


def value_columns(
    context: TableContext, cells: pd.DataFrame, taken: list[Hashable]
) -> list[Hashable]:
    """Return the column called Value, or else the numeric columns that are not codes.

    The columns in ``taken``, and those that the user named as keys, are not considered.
    """
    numeric = _numeric_columns(cells, [*taken, *context.request.entity, *context.request.variable])
    if named := [name for name in numeric if names.is_value(name)]:
        return named[:1]
    is_label = (names.is_code, names.is_entity, names.is_series, named_as_time)
    return [name for name in numeric if not any(test(name) for test in is_label)] or numeric


def _numeric_columns(cells: pd.DataFrame, excluded: list[Hashable]) -> list[Hashable]:
    numeric = [name for name in cells if name not in excluded and numbers.is_numeric(cells[name])]
    return [name for name in numeric if not labels.blank(cells[name]).all()]


def _is_metadata(cells: pd.DataFrame, name: Hashable, keys: Keys, time: list[Hashable]) -> bool:
    """Return whether a numeric column only describes the values, as a code or a unit does."""
    is_label = names.is_code(name) or names.is_entity(name) or names.is_unit(name)
    return (
        labels.determines(cells, keys.variable, name)
        or (named_as_time(name) and labels.determines(cells, time, name))
        or (is_label and labels.determines(cells, [*keys.entity, *keys.variable], name))
        or str(name).lower().startswith("unnamed")
        or names.is_remark(name)
    )
