"""A table with its source and the user's options, which the reader of every layout needs."""

from collections.abc import Hashable
from dataclasses import dataclass

import pandas as pd

from panelcoint_sm.panel.files import labels, numbers
from panelcoint_sm.panel.files.keys import KeyFinder, Keys
from panelcoint_sm.panel.files.request import Notices, Request, Source
from panelcoint_sm.panel.files.table import HEADING, RawTable


@dataclass(frozen=True)
class TableContext:
    """One table to reshape, with the notices that reading it produces.

    ``sheet`` is a name that stands in for the entity or the period if the table lacks one.
    """

    source: Source
    table: RawTable
    request: Request
    notices: Notices
    sheet: str | None

    def find_keys(
        self, cells: pd.DataFrame, time: list[Hashable], *, one_value: bool, by_name: bool
    ) -> Keys:
        """Return the entity and variable columns of ``cells``. `KeyFinder` explains the flags."""
        finder = KeyFinder(cells, time, self.request, one_value=one_value)
        optional = self.sheet is not None
        return finder.find(self.source.keys, self.notices, optional=optional, by_name=by_name)

    def entities(self, cells: pd.DataFrame, keys: Keys) -> pd.Index:
        """Return each row's entity: its key columns joined, or else the sheet's name."""
        if not keys.entity:
            return pd.Index([self.sheet] * len(cells), name="sheet")
        entities = labels.joined([labels.as_index(cells[name]) for name in keys.entity], "-")
        from_headings = self.table.has_headings and keys.entity == [HEADING]
        return entities.rename("entity") if from_headings else entities

    def to_numbers(self, cells: pd.DataFrame, *, always: bool = False) -> pd.DataFrame:
        """Convert ``cells`` with `numbers.to_numbers`, using this table's decimal mark."""
        decimal = self.request.decimal
        return numbers.to_numbers(cells, decimal, self.source, self.notices, always=always)
