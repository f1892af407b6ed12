"""The second step of reading a file: find the columns that name the entity and the variable."""

import re
from collections.abc import Hashable
from typing import NamedTuple

import pandas as pd

from panelcoint_sm._text import label, listing
from panelcoint_sm.exceptions import PanelDataError
from panelcoint_sm.panel.files import labels, names
from panelcoint_sm.panel.files.numbers import holds_number, is_missing, is_number
from panelcoint_sm.panel.files.request import NotAPanelError, Notices, Request

_SAMPLE = 50  # A column is judged by this many of its distinct values.
_MAX_LABEL_LENGTH = 60  # A column whose labels are longer on average holds notes.


class Keys(NamedTuple):
    """The entity and variable columns, which with the period identify a row. Either may be []."""

    entity: list[Hashable]
    variable: list[Hashable]


class KeyFinder:
    """Finds the `Keys` of a table from the names and the contents of its columns.

    ``time`` names the time columns, and is empty if the periods are in the header. ``one_value``
    says whether a row holds a single variable, which other columns may then name.
    """

    def __init__(
        self, table: pd.DataFrame, time: list[Hashable], request: Request, *, one_value: bool
    ) -> None:
        self.table = table
        self.time = time
        self.one_value = one_value
        self.request = request
        self.values = {
            name: labels.distinct(labels.filled_down(table[name]))
            for name in table
            if name not in time
        }
        self.n_periods = labels.n_groups(table, time)
        self.text = [name for name, values in self.values.items() if _has_words(values[:_SAMPLE])]
        self.columns = [name for name in self.values if self._could_label(name)]
        self.candidates = [
            name
            for name in self.columns
            if name not in request.variable and not names.is_series(name)
        ]

    def find(
        self, stored: tuple[Hashable, ...], notices: Notices, *, optional: bool, by_name: bool
    ) -> Keys:
        """Return the table's keys. ``stored`` names the columns that the file stored as its index.

        If ``optional``, the table need not have an entity column. With ``by_name``, a column of the
        entities' names is preferred to one of their codes that comes first.
        """
        if entity := self.request.entity:
            return Keys(entity, self.variables(entity) or self._series(entity))
        variables = {name: self.variables([name]) for name in self.candidates}
        viable = {name: columns for name, columns in variables.items() if columns is not None}
        chosen = self._choose(viable, stored, notices, optional=optional)
        if chosen is None:
            return self._without_entity(optional=optional)
        variable = viable[chosen]
        if by_name or self._has_dimensions(variable):
            alike = [name for name in viable if labels.same_grouping(self.table, chosen, name)]
            chosen = min(self._not_annotations(alike) or [chosen], key=self._is_code)
        return Keys([chosen], variable)

    def variables(self, entity: list[Hashable]) -> list[Hashable] | None:
        """Return the variable columns that identify a row along with ``entity`` and the period.

        None of them is redundant. The result is None if no columns suffice.
        """
        table = self.table
        known = [*entity, *self.time]
        needed = self._series(entity)
        count = labels.n_groups(table, [*known, *needed])
        if count == len(table) or self.request.variable:
            return needed if count == len(table) else None
        # A few repeated rows are a fault, even if some column happens to differ in them.
        by_design = self.one_value and count <= 0.75 * len(table)
        others = [n for n in self.columns if n not in known and not names.is_remark(n)]
        others = [n for n in others if names.is_variable(n) or (by_design and n in self.text)]
        others.sort(key=lambda n: (not names.is_variable(n), names.is_unit(n), self._is_code(n)))
        for name in others:
            more = labels.n_groups(table, [*known, *needed, name])
            if more > count and self._is_shared(entity, name):
                needed = [*needed, name]
                count = more
        if count < len(table):
            return None
        for name in needed[::-1]:
            fewer = [other for other in needed if other != name]
            if fewer and labels.n_groups(table, [*known, *fewer]) == count:
                needed = fewer
        return [name for name in table if name in needed]

    def _series(self, entity: list[Hashable]) -> list[Hashable]:
        """Return the user's variable columns, or else at most one named like "Series Name"."""
        if self.request.variable or not self.one_value:
            return self.request.variable
        series = [name for name in self.values if names.is_series(name) and name not in entity]
        return sorted(series, key=names.is_code)[:1]

    def _is_shared(self, entity: list[Hashable], name: Hashable) -> bool:
        """Return whether the labels in ``name`` recur across entities, as those of variables do."""
        if labels.n_groups(self.table, entity) == 1:
            return True
        return labels.n_groups(self.table, [*entity, name]) >= 1.5 * len(self.values[name])

    def _could_label(self, name: Hashable) -> bool:
        values = self.values[name]
        whole = all(re.fullmatch(r"\d+", label(value)) for value in values[:_SAMPLE])
        repeats = self.n_periods == 1 or 2 * len(values) <= len(self.table)
        return (
            len(values) > 0 and (name in self.text or whole) and repeats and not names.is_time(name)
        )

    def _is_code(self, name: Hashable) -> bool:
        if names.is_code(name) or name not in self.text:
            return True
        return all(re.fullmatch(r"[A-Z\d_.]+", str(value)) for value in self.values[name][:_SAMPLE])

    def _is_annotation(self, name: Hashable) -> bool:
        """Return whether a column holds notes or units. A first column called "unit" does not."""
        lengths = [len(str(value)) for value in self.values[name][:_SAMPLE]]
        if sum(lengths) > _MAX_LABEL_LENGTH * len(lengths) and not names.is_variable(name):
            return not names.is_entity(name)
        if str(name).lower() == "unit" and name == self.columns[0] and self.time:
            return False
        return names.is_remark(name) or names.is_unit(name)

    def _not_annotations(self, columns: list[Hashable]) -> list[Hashable]:
        return [name for name in columns if not self._is_annotation(name)]

    def _has_dimensions(self, variable: list[Hashable]) -> bool:
        """Return whether the table is laid out by dimensions, with a code before each name."""
        if not variable or (len(variable) == 1 and names.is_series(variable[0])):
            return False
        return bool(self.time) or len(variable) > 1 or any(map(self._is_annotation, self.columns))

    def _choose(
        self,
        viable: dict[Hashable, list[Hashable]],
        stored: tuple[Hashable, ...],
        notices: Notices,
        *,
        optional: bool,
    ) -> Hashable | None:
        """Return the likeliest entity column, or None if there is none.

        ``viable`` maps each possible entity column to the variable columns that it would need.
        """
        plausible = [
            name
            for name in self._not_annotations(list(viable))
            if names.is_entity(name) or not names.is_variable(name)
        ]
        plain = [name for name in plausible if all(map(names.is_series, viable[name]))]
        clear = [name for name in plausible if any(map(names.is_variable, viable[name]))]
        varied = [name for name in plausible if len(self.values[name]) > 1]
        named = [name for name in plausible if names.is_entity(name) or str(name).lower() == "unit"]
        places = [name for name in named if not names.is_activity(name)]
        text = [name for name in self.text if name in varied]
        # From the strongest evidence to the weakest. The first list that is not empty decides.
        shortlists = [
            [name for name in viable if name in stored],
            [name for name in plain if name in named],
            [name for name in clear if name in places and name in varied],
            [name for name in clear if name in named and name in varied],
            [name for name in plain if name in self.text],
            [name for name in places if name in varied],
            [name for name in named if name in varied],
            [name for name in clear if name in text],
            [name for name in plain if name in self.table.columns[:2]],
            [name for name in clear if name in named],
        ]
        if not optional:  # The name is against it, but nothing else tells the rows apart.
            shortlists.append([name for name in viable if not viable[name] and name in self.text])
        shortlist = next((columns for columns in shortlists if columns), None)
        if shortlist is None:
            # No name helps. Entities usually come first, and outnumber the variables.
            is_usual = text and len(self.values[text[0]]) == max(len(self.values[n]) for n in text)
            shortlist = text[:1] if is_usual else text
        if not shortlist:
            return None
        chosen = shortlist[0]
        if not all(labels.same_grouping(self.table, chosen, name) for name in shortlist):
            raise self._undecided(shortlist)
        if rivals := [name for name in text if not labels.same_grouping(self.table, chosen, name)]:
            variable = f", and {listing(viable[chosen])} as the variable" if viable[chosen] else ""
            notices.add(
                f"Took the column {chosen} as the entity{variable}. The entity could also be "
                f"{listing(rivals)}, or several columns together: choose with entity=."
            )
        return chosen

    def _without_entity(self, *, optional: bool) -> Keys:
        """Return the keys of a table in which no entity column was found, or raise an error.

        Such a table is about one entity, or has a column for each entity, or has duplicate rows.
        """
        candidates = self._not_annotations(self.candidates)
        named = [name for name in candidates if names.is_entity(name)]
        variable = None if named else self.variables([])
        if variable is not None and optional:
            return Keys([], variable)
        likely = named or [name for name in candidates if name in self.text]
        if variable is not None or not likely:
            raise NotAPanelError(
                "The entity column cannot be told. Name it with entity=, or if each entity has a "
                "column of its own give layout='entity_columns'. The columns are "
                f"{listing(self.table.columns, most=12)}."
            )
        likely.sort(key=lambda name: -len(self.values[name]))
        others = [name for name in candidates if name in self.text or name in named]
        for other in others:
            pair = [name for name in others if name in (likely[0], other)]
            repeats = labels.n_groups(self.table, [likely[0], *self.time]) <= 0.75 * len(self.table)
            if repeats and len(pair) == 2 and self.variables(pair) is not None:
                raise self._undecided(pair)
        return Keys(likely[:1], self._series(likely[:1]))  # Its duplicate rows are then reported.

    def _undecided(self, columns: list[Hashable]) -> PanelDataError:
        alone = [name for name in columns if self.variables([name]) is not None]
        together = f"give several that make up an entity, as in entity={columns!r}"
        if not alone:
            return PanelDataError(f"No one column tells the entities apart: {together}.")
        return PanelDataError(
            f"The entity column may be any of {listing(alone)}. Name it with entity=, or "
            f"{together}."
        )


def _has_words(values: pd.Index) -> bool:
    """Return whether the values are text labels, as codes such as 1A are but "12.3 p" is not."""
    words = [value for value in values if not is_number(value) and not is_missing(value)]
    if any(is_number(value) and not label(value).isdecimal() for value in values):
        return 2 * sum(not holds_number(value) for value in words) > len(values)
    return any(not holds_number(value) or re.fullmatch(r"\d+[A-Za-z]+", value) for value in words)
