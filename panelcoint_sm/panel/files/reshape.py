"""The third step: from a table to a frame on an (entity, time) index.

Each number has an entity, a period and a variable. A layout says which of them the header gives.
Columns of labels, or the sheet's name, give the others.
"""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from panelcoint_sm._text import label, listing
from panelcoint_sm._typing import Ints
from panelcoint_sm.exceptions import PanelDataError, SpecificationError
from panelcoint_sm.panel.data_warnings import lookalike_groups
from panelcoint_sm.panel.files import labels, limits, names, periods, rows
from panelcoint_sm.panel.files.entity_columns import entities_and_variables
from panelcoint_sm.panel.files.keys import KeyFinder, Keys
from panelcoint_sm.panel.files.numbers import is_numeric, rows_with_numbers, to_numbers
from panelcoint_sm.panel.files.request import NotAPanelError, Notices, Request, Source
from panelcoint_sm.panel.files.table import HEADING, Table
from panelcoint_sm.panel.roles import named_as_time
from panelcoint_sm.panel.time_labels import interpret, readings

UNNAMED = "value"  # The variable, where the table does not name it.

Headers = dict[Hashable, tuple[str, Hashable]]  # Each column's variable, and its period or entity.


@dataclass(frozen=True)
class Reshaper:
    """``sheet`` is a name to stand in for the entity or the period, if the table lacks one."""

    source: Source
    table: Table
    request: Request
    notices: Notices
    sheet: str | None = None

    def panel(self) -> pd.DataFrame:
        """In the file's order."""
        cells = self._labelled(self.table.cells)
        request = self.request
        if headers := self._period_headers(cells):
            return self._from_period_columns(cells, headers)
        request.check_columns(cells, "time", "variable")
        if request.layout != "entity_columns":
            request.check_columns(cells, "entity", "time", "variable")
        cells, time, when = self._dated(cells)
        if request.layout == "entity_columns":
            return self._from_entity_columns(cells, time, when, asked=True)

        measured = self._measured(cells, time)
        finder = KeyFinder(cells, time, one_value=len(measured) == 1, request=request)
        try:
            keys = finder.find(
                self.source.keys,
                optional=self.sheet is not None,
                by_name=False,
                notices=self.notices,
            )
        except NotAPanelError:
            if request.layout is None and entities_and_variables(measured, None, asked=False):
                return self._from_entity_columns(cells, time, when, asked=False)
            raise
        return self._from_long(cells, time, when, keys)

    def _labelled(self, cells: pd.DataFrame) -> pd.DataFrame:
        """Value labels help to find the keys. Variables are taken from the table itself."""
        if self.source.labelled is None:
            return cells
        cells = cells.copy()
        for name, column in self.source.labelled.items():
            if all(readings(value) for value in column.unique()):
                cells[name] = column
            elif not named_as_time(name) and name not in self.request.time:
                is_key = names.is_entity(name) or name in self.request.entity
                if is_key or not is_numeric(column):
                    cells[name] = column
        return cells

    def _numbers(self, cells: pd.DataFrame) -> pd.DataFrame:
        return to_numbers(cells, self.request.decimal, self.source, self.notices)

    def _entities(self, cells: pd.DataFrame, keys: Keys) -> pd.Index:
        if not keys.entity:
            return pd.Index([self.sheet] * len(cells), name="sheet")
        entities = labels.joined([labels.as_index(cells[name]) for name in keys.entity], "-")
        is_made = self.table.has_headings and keys.entity == [HEADING]
        return entities.rename("entity") if is_made else entities

    def _variables(self, cells: pd.DataFrame, columns: list[Hashable]) -> pd.Index:
        if len(columns) == 1:
            return labels.as_index(cells[columns[0]])
        if not columns:
            return pd.Index([""] * len(cells), dtype=object)
        return labels.joined([pd.Index(labels.filled_down(cells[name])) for name in columns], ", ")

    # A row for each period.

    def _dated(self, cells: pd.DataFrame) -> tuple[pd.DataFrame, list[Hashable], pd.Index]:
        """The rows that have a period, the columns that give it, and each row's."""
        request = self.request
        time = self.request.time
        is_undated = not time and not any(map(named_as_time, cells))
        if is_undated and periods.is_period(self.sheet):
            cells = cells.assign(time=self.sheet)
            time = ["time"]
        if not time:
            others = cells.drop(columns=[*request.entity, *request.variable], errors="ignore")
            time = periods.time_columns(others, self.source.keys)
        cells = rows.with_a_period(cells, time[0], self.notices)
        if len(time) > 1:
            return cells, time, periods.from_parts(cells[time])
        when = periods.as_index(cells[time[0]], self.notices)
        kept = periods.of_one_frequency(when, request.frequency, self.notices)
        if not kept.all():
            cells = cells[kept]
            when = periods.as_index(cells[time[0]], self.notices)
        return cells, time, when

    def _measured(self, cells: pd.DataFrame, taken: list[Hashable]) -> list[Hashable]:
        """The column called Value, or else those with numbers that are not codes."""
        taken = [*taken, *self.request.entity, *self.request.variable]
        numeric = [name for name in cells if name not in taken and is_numeric(cells[name])]
        numeric = [name for name in numeric if not labels.blank(cells[name]).all()]
        if named := [name for name in numeric if names.is_value(name)]:
            return named[:1]
        is_label = (names.is_code, names.is_entity, names.is_series, named_as_time)
        return [name for name in numeric if not any(test(name) for test in is_label)] or numeric

    def _from_long(
        self, cells: pd.DataFrame, time: list[Hashable], when: pd.Index, keys: Keys
    ) -> pd.DataFrame:
        index = pd.MultiIndex.from_arrays([self._entities(cells, keys), when])
        used = [*keys.entity, *time, *keys.variable]
        if self.table.has_headings:
            used.append(HEADING)
        rest = self.table.cells.loc[cells.index].drop(columns=used, errors="ignore")
        if not keys.variable:
            series = [name for name in rest if names.is_series(name)]
            return (
                self._numbers(rest.drop(columns=series))
                .join(rest[series])[rest.columns]
                .set_axis(index)
            )

        variables = self._variables(cells, keys.variable)
        measured = self._measured(cells, used)
        if not measured:
            raise NotAPanelError(f"No column holds the values of {listing(variables.unique())}.")
        numeric = [n for n in rest if is_numeric(rest[n]) and not labels.blank(rest[n]).all()]
        own = []
        spread = list(measured)
        about = []
        for name in (name for name in numeric if name not in measured):
            if self._describes(cells, name, keys, time):
                about.append(name)
            elif labels.determines(cells, [*keys.entity, *time], name):
                own.append(name)
            else:
                spread.append(name)
        self.notices.left_out("column", about, "the numbers there are codes, units or the like")

        values = self._numbers(rest[[*spread, *own]])
        parts = []
        for name in spread:
            part = _spread(values[name].to_numpy(), index, variables)
            is_main = len(measured) == 1 and name in measured
            parts.append(part if is_main else part.rename(columns=f"{{}}, {label(name)}".format))
        parts.append(values[own].set_axis(index)[~index.duplicated()])
        frame = pd.concat(parts, axis=1)
        if frame.columns.has_duplicates:
            name = frame.columns[frame.columns.duplicated()][0]
            raise PanelDataError(f"{name} is both a column and a series. Rename one of them.")
        return frame

    def _describes(
        self, cells: pd.DataFrame, name: Hashable, keys: Keys, time: list[Hashable]
    ) -> bool:
        """Whether a column of numbers beside the values is about them, and no variable itself."""
        if labels.determines(cells, keys.variable, name):
            return True
        if labels.determines(cells, time, name) and named_as_time(name):
            return True
        is_label = names.is_code(name) or names.is_entity(name) or names.is_unit(name)
        if is_label and labels.determines(cells, [*keys.entity, *keys.variable], name):
            return True
        return str(name).lower().startswith("unnamed") or names.is_remark(name)

    def _from_entity_columns(
        self, cells: pd.DataFrame, time: list[Hashable], when: pd.Index, asked: bool
    ) -> pd.DataFrame:
        variable = KeyFinder(cells, time, one_value=True, request=self.request).variables([]) or []
        columns = [
            name for name in cells if name not in (*time, *variable) and is_numeric(cells[name])
        ]
        part = self.request.entity[0] if self.request.entity else None
        if part not in (None, 0, 1):
            raise SpecificationError(
                "With layout='entity_columns', entity= says which part of a name such as "
                f"US_gdp is the entity: 0 or 1, not {part!r}."
            )
        headers = entities_and_variables(columns, part, asked=asked)
        if not headers:
            raise NotAPanelError("No column beside the periods holds numbers.")
        example, (of_variable, of_entity) = next(iter(headers.items()))
        if of_variable and part is None:
            self.notices.add(
                f"Read a column such as {example} as the variable {of_variable} of the entity "
                f"{of_entity}. With layout='entity_columns', entity=0 or entity=1 says which part "
                "is the entity."
            )
        entities = labels.as_index(pd.Series([own for _, own in headers.values()], name="entity"))
        row, column, values, variables = self._stacked(cells, headers, variable)
        return _spread(values, pd.MultiIndex.from_arrays([entities[column], when[row]]), variables)

    # A column for each period.

    def _period_headers(self, cells: pd.DataFrame) -> Headers:
        """Empty unless the periods are in the header."""
        layout = self.request.layout
        time = self.request.time
        asked = layout == "period_columns"
        if not asked and (
            layout or any(isinstance(n, Hashable) and n in cells.columns for n in time)
        ):
            return {}
        found = {name: periods.in_header(name, any_number=asked) for name in cells}
        headers = {name: own for name, own in found.items() if own is not None}
        plain = {name: own for name, own in headers.items() if not own[0]}
        if len(plain) > 1 and 2 * len(plain) >= len(headers):
            headers = plain
        if len({period for _, period in headers.values()}) < 2:
            if asked:
                raise SpecificationError(
                    "layout='period_columns', but the header names no two periods. The columns "
                    f"are {listing(cells.columns, most=12)}."
                )
            return {}
        if not asked and self._has_time_column(cells.drop(columns=list(headers))):
            # Beside a column of periods, these are dummies, or variables such as gdp_1990.
            values = cells[list(headers)].to_numpy().ravel()
            if headers is not plain or {label(v) for v in values} <= {
                "0",
                "1",
                "",
                "0.0",
                "1.0",
                "True",
                "False",
            }:
                return {}
        return headers

    def _has_time_column(self, cells: pd.DataFrame) -> bool:
        try:
            (time, *_) = periods.time_columns(cells, self.source.keys)
        except PanelDataError as error:
            return not isinstance(error, NotAPanelError)
        return named_as_time(time) or 2 * len(labels.distinct(cells[time])) <= len(cells)

    def _from_period_columns(self, cells: pd.DataFrame, headers: Headers) -> pd.DataFrame:
        request = self.request
        described = cells.drop(columns=list(headers))
        request.check_columns(described, "entity", "variable")
        headers, when, other_frequencies = self._periods(cells, headers)
        values = cells[list(headers)]
        described = described.apply(labels.filled_down)
        with_numbers = rows.with_labels(described, rows_with_numbers(values), self.notices)
        if not with_numbers.any():
            raise NotAPanelError(f"No row holds a number in the columns {listing(headers)}.")

        in_header = any(variable for variable, _ in headers.values())
        finder = KeyFinder(described[with_numbers], [], one_value=True, request=request)
        keys = finder.find(
            self.source.keys,
            optional=self.sheet is not None,
            by_name=in_header,
            notices=self.notices,
        )
        kept = with_numbers
        if not other_frequencies:
            kept = kept | rows.merely_missing(described, values, with_numbers, keys)
        unused = described[kept].drop(columns=[*keys.entity, *keys.variable])
        numeric = [
            name
            for name in unused
            if is_numeric(unused[name]) and rows_with_numbers(unused[[name]]).any()
        ]
        self.notices.left_out("column", numeric, "the header gives no period for the numbers there")

        cells = described[kept].join(values[kept])
        row, column, stacked, variables = self._stacked(cells, headers, keys.variable)
        index = pd.MultiIndex.from_arrays([self._entities(cells, keys)[row], when[column]])
        return _spread(stacked, index, variables)

    def _periods(self, cells: pd.DataFrame, headers: Headers) -> tuple[Headers, pd.Index, bool]:
        """The columns to read, their periods, and whether some had another frequency."""
        plain = {(variable, label(period)) for variable, period in headers.values()}
        beside = []  # Such as FAOSTAT's Y2008F, the flags of Y2008.
        for name, (variable, period) in headers.items():
            without, mark = periods.unmarked(period)
            if mark and (variable, label(without)) in plain:
                beside.append(name)
        numeric = [name for name in beside if rows_with_numbers(cells[[name]]).any()]
        self.notices.left_out("column", numeric, "another column has the same period")
        headers = {name: own for name, own in headers.items() if name not in beside}

        def dated() -> pd.Index:
            written = pd.Series([period for _, period in headers.values()], dtype=object)
            return periods.as_index(written, self.notices)

        kept = periods.of_one_frequency(dated(), self.request.frequency, self.notices)
        headers = {
            name: own for (name, own), keep in zip(headers.items(), kept, strict=True) if keep
        }
        codes, when = dated().factorize()
        meaning, convention = interpret(when)
        is_year = convention == "number"
        name = self.request.time[0] if self.request.time else "year" if is_year else "time"
        when = (meaning if is_year else when)[codes].rename(name)
        return headers, when, self.request.frequency is not None and not kept.all()

    def _stacked(
        self, cells: pd.DataFrame, headers: Headers, variable: list[Hashable]
    ) -> tuple[Ints, Ints, np.ndarray, pd.Index]:
        """For each cell under ``headers``: its row, its column, its number and its variable."""
        row, column = np.indices((len(cells), len(headers))).reshape(2, -1)
        written = self.table.cells.loc[cells.index, list(headers)].to_numpy().ravel()
        stacked = pd.DataFrame({UNNAMED: pd.Series(written, cells.index[row], written.dtype)})
        by_row = self._variables(cells, variable)
        by_column = pd.Index([own for own, _ in headers.values()], dtype=object)
        variables = by_row[row]
        if (by_column != "").any():
            variables = labels.joined([variables, by_column[column]], ", ")
        values = to_numbers(stacked, self.request.decimal, self.source, self.notices, always=True)
        return row, column, values[UNNAMED].to_numpy(), variables


def _spread(values: np.ndarray, index: pd.MultiIndex, variables: pd.Index) -> pd.DataFrame:
    """A column for each variable. Spellings that differ only by case or spaces are one."""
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
