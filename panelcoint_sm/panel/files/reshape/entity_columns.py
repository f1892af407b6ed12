"""The layout with a column for each entity, such as US or US_gdp."""

from collections.abc import Hashable

import pandas as pd

from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.panel.files import labels, numbers, periods
from panelcoint_sm.panel.files.keys import KeyFinder
from panelcoint_sm.panel.files.request import NotAPanelError
from panelcoint_sm.panel.files.reshape.context import TableContext
from panelcoint_sm.panel.files.reshape.pivot import Headers, pivot, stack

_SEPARATORS = (periods.TWO_ROWS, " - ", "_", ": ", ":", ".", ", ", "-", " ")
_MIN_FILLED = 0.7  # The share of all (entity, variable) pairs that must have a column.


def read(
    context: TableContext, cells: pd.DataFrame, time: list[Hashable], row_periods: pd.Index
) -> pd.DataFrame:
    """Return the panel in ``cells``, whose ``time`` columns give the ``row_periods``."""
    request = context.request
    variable_columns = KeyFinder(cells, time, request, one_value=True).variables([]) or []
    taken = [*time, *variable_columns]
    columns = [name for name in cells if name not in taken and numbers.is_numeric(cells[name])]
    part = request.entity[0] if request.entity else None
    if part not in (None, 0, 1):
        raise SpecificationError(
            "With layout='entity_columns', entity= says which part of a name such as "
            f"US_gdp is the entity: 0 or 1, not {part!r}."
        )
    headers = split_names(columns, part, asked=request.layout == "entity_columns")
    if not headers:
        raise NotAPanelError("No column beside the periods holds numbers.")
    example, (variable, entity) = next(iter(headers.items()))
    if variable and part is None:
        context.notices.add(
            f"Read a column such as {example} as the variable {variable} of the entity "
            f"{entity}. With layout='entity_columns', entity=0 or entity=1 says which part "
            "is the entity."
        )
    entities = labels.as_index(pd.Series([name for _, name in headers.values()], name="entity"))
    row, column, values, variables = stack(context, cells, headers, variable_columns)
    index = pd.MultiIndex.from_arrays([entities[column], row_periods[row]])
    return pivot(values, index, variables)


def split_names(columns: list[Hashable], entity_part: int | None, *, asked: bool) -> Headers:
    """Split each column's name into its variable and its entity.

    ``entity_part`` is the part that is the entity, 0 or 1, or None to guess. If the names do not
    split, the result is empty, unless the user ``asked`` for this layout: each whole name is then
    an entity.
    """
    for separator in _SEPARATORS:
        for split in (str.split, str.rsplit):
            pairs = [split(str(name), separator, 1) for name in columns]
            if not pairs or not all(len(pair) == 2 and all(pair) for pair in pairs):
                continue
            sides = [set(side) for side in zip(*pairs, strict=True)]
            min_distinct = 1 if asked and separator.strip(" -") else 2
            is_grid = len(pairs) >= _MIN_FILLED * len(sides[0]) * len(sides[1])
            if is_grid and min(map(len, sides)) >= min_distinct:
                part = _guess_entity_part(sides) if entity_part is None else entity_part
                return {
                    n: (pair[1 - part], pair[part]) for n, pair in zip(columns, pairs, strict=True)
                }
    return {name: ("", name) for name in columns} if asked else {}


def _guess_entity_part(sides: list[set[str]]) -> int:
    """Return which part of the names, 0 or 1, is more likely to be the entity.

    Entities are several, have capitals where variables may not, and outnumber the variables.
    """

    def resemblance(part: int) -> tuple[bool, bool, int]:
        names = sides[part]
        return len(names) > 1, not any(name[0].islower() for name in names), len(names)

    return max((0, 1), key=resemblance)
