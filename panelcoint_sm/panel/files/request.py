"""What the user asked of the reader, and what the reader has to tell the user."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from panelcoint_sm._text import listing
from panelcoint_sm.exceptions import PanelDataError, SpecificationError
from panelcoint_sm.panel.index import suggest_column


class NotAPanelError(PanelDataError):
    """There is no table, or it lacks entities or periods. In a workbook that may be a note."""


class Source(NamedTuple):
    """A table whose index is the number of each line or row.

    Unless it is ``typed``, its header is still among its rows, and an empty cell is "".
    ``keys`` are the columns that were stored as its index. ``labelled`` has the columns with value
    labels, as those labels. A workbook has no ``separator``.
    """

    table: pd.DataFrame
    typed: bool = False
    separator: str = ""
    keys: tuple[Hashable, ...] = ()
    labelled: pd.DataFrame | None = None


@dataclass(frozen=True, kw_only=True)
class Request:
    """The checked options of `read_panel`. An empty list leaves the columns to the reader."""

    entity: list[Hashable]
    time: list[Hashable]
    variable: list[Hashable]
    layout: str | None
    frequency: str | None
    decimal: str | None

    def check_columns(self, table: pd.DataFrame, *options: str) -> None:
        """That these options name columns of the table, and none the same one."""
        taken: dict[Hashable, str] = {}
        for option in options:
            for name in getattr(self, option):
                if not isinstance(name, Hashable) or name not in table.columns:
                    raise SpecificationError(
                        f"{option}={name!r} is not a column of the file. "
                        + suggest_column(table, name)
                    )
                if name in taken:
                    raise SpecificationError(
                        f"{taken[name]}= and {option}= both name {name!r}. They must differ."
                    )
                taken[name] = option


def as_list(names: Hashable | Sequence[Hashable]) -> list[Hashable]:
    if names is None:
        return []
    return list(names) if isinstance(names, list | tuple) else [names]


@dataclass
class Notices:
    """Kept until it is known that the table is the one to return.

    ``stripped`` has, for each mark that was taken off a number or a period, a cell that had it.
    """

    sentences: list[str] = field(default_factory=list)
    stripped: dict[str, str] = field(default_factory=dict)

    def add(self, sentence: str) -> None:
        self.sentences.append(sentence)

    def left_out(self, kind: str, names: Sequence[object], why: str) -> None:
        """Of some rows or columns that hold numbers."""
        if names:
            plural = "s" if len(names) > 1 else ""
            self.add(f"Left out the {kind}{plural} {listing(names, 10)}: {why}.")

    def include(self, other: "Notices") -> None:
        self.sentences += other.sentences
        self.stripped = other.stripped | self.stripped

    def messages(self) -> list[str]:
        messages = list(dict.fromkeys(self.sentences))
        if self.stripped:
            marks = listing(
                (f"{mark!r} (as in {cell!r})" for mark, cell in self.stripped.items()), 10
            )
            messages.append(f"Flags and units were stripped, and numbers kept as shown: {marks}.")
        return messages
