"""Stack a table's cells into one column, and pivot that column to one column per variable."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from panelcoint_sm._text import label
from panelcoint_sm._typing import Ints
from panelcoint_sm.exceptions import PanelDataError
from panelcoint_sm.panel.data_warnings import lookalike_groups
from panelcoint_sm.panel.files import labels, limits
from panelcoint_sm.panel.files.reshape.context import TableContext

UNNAMED = "value"  # The name of a variable that the table does not name.

# For each column of numbers: its variable, which may be "", and its period or its entity.
Headers = dict[Hashable, tuple[str, Hashable]]


def row_variables(cells: pd.DataFrame, columns: list[Hashable]) -> pd.Index:
    """Return the variable that these ``columns`` name in each row, or "" if there are none."""
    if len(columns) == 1:
        return labels.as_index(cells[columns[0]])
    if not columns:
        return pd.Index([""] * len(cells), dtype=object)
    return labels.joined([pd.Index(labels.filled_down(cells[name])) for name in columns], ", ")


def stack(
    context: TableContext, cells: pd.DataFrame, headers: Headers, variable_columns: list[Hashable]
) -> tuple[Ints, Ints, np.ndarray, pd.Index]:
    """Return the row, the column, the number and the variable of each cell under ``headers``.

    Each has shape (len(cells) * len(headers),). Rows and columns are positions in those two.
    """
    row, column = np.indices((len(cells), len(headers))).reshape(2, -1)
    written = context.table.cells.loc[cells.index, list(headers)].to_numpy().ravel()
    stacked = pd.DataFrame({UNNAMED: pd.Series(written, cells.index[row], written.dtype)})
    variables = row_variables(cells, variable_columns)[row]
    by_column = pd.Index([variable for variable, _ in headers.values()], dtype=object)
    if (by_column != "").any():
        variables = labels.joined([variables, by_column[column]], ", ")
    return row, column, context.to_numbers(stacked, always=True)[UNNAMED].to_numpy(), variables


def pivot(values: np.ndarray, index: pd.MultiIndex, variables: pd.Index) -> pd.DataFrame:
    """Return a frame with a row for each distinct (entity, time) and a column for each variable.

    ``index`` and ``variables`` label the ``values`` (n,). Spellings of a variable that differ only
    by case or spaces are treated as one.
    """
    codes, spellings = variables.factorize()
    group = lookalike_groups(spellings)
    columns = [name if name != "" else UNNAMED for name in spellings[~pd.Index(group).duplicated()]]
    row = pd.factorize(index.codes[0].astype(np.int64) * len(index.levels[1]) + index.codes[1])[0]
    column = group[codes]
    unique = index[~index.duplicated()]
    if (repeated := pd.Index(row * len(columns) + column).duplicated()).any():
        at = int(repeated.argmax())
        entity, period = map(label, index[at])
        raise PanelDataError(
            f"There are duplicate rows of {columns[column[at]]} for entity {entity} in period "
            f"{period}. Keep one, and check that entity=, time= and variable= "
            "name the right columns."
        )
    limits.check_cells(len(unique), len(columns), limits.BYTES_PER_NUMBER)
    grid = np.full((len(unique), len(columns)), np.nan, object if values.dtype == object else float)
    grid[row, column] = values
    return pd.DataFrame(grid, unique, columns).infer_objects()
