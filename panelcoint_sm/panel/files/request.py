"""What the user asked of the reader, and what the reader has to tell the user."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from panelcoint_sm._text import listing
from panelcoint_sm.exceptions import PanelDataError, SpecificationError
from panelcoint_sm.panel.index import suggest_column


class NotAPanelError(PanelDataError):
    """There is no table, or it lacks entities or periods, as in a workbook's sheet of notes."""


class Source(NamedTuple):
    """The cells of a file or a sheet, before any of them has been given a role.

    Attributes
    ----------
    table
        The cells, indexed by the number of their line or row.
    typed
        Whether the format stores the columns' names and types. If not, the header is still among
        the rows, and an empty cell is "".
    separator
        The delimiter of a text file, and otherwise "".
    keys
        The columns that were stored as the index.
    labelled
        The columns that have value labels, with those labels in place of the values.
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
        """Refuse ``options``, such as "time", that name an absent column or the same one twice."""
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
    """Return an option that may be None, one name or several names as a list."""
    if names is None:
        return []
    return list(names) if isinstance(names, list | tuple) else [names]


@dataclass
class Notices:
    """Warnings for the user, held back until it is known that their table is the one returned.

    ``stripped`` has, for each mark that was taken off a number or a period, a cell that had it.
    """

    sentences: list[str] = field(default_factory=list)
    stripped: dict[str, str] = field(default_factory=dict)

    def add(self, sentence: str) -> None:
        """Record one warning."""
        self.sentences.append(sentence)

    def left_out(self, kind: str, names: Sequence[object], why: str) -> None:
        """Record that the rows, columns or other ``kind`` in ``names``, if any, were left out."""
        if names:
            plural = "s" if len(names) > 1 else ""
            self.add(f"Left out the {kind}{plural} {listing(names, 10)}: {why}.")

    def add_stripped(self, marks: dict[str, str]) -> None:
        """Record marks that were stripped, each with a cell that had it."""
        self.stripped |= marks

    def include(self, other: "Notices") -> None:
        """Take over the notices in ``other``. A mark that is already here keeps its example."""
        self.sentences += other.sentences
        self.stripped = other.stripped | self.stripped

    def messages(self) -> list[str]:
        """Return the distinct warnings, followed by one on all the stripped marks."""
        messages = list(dict.fromkeys(self.sentences))
        if self.stripped:
            marks = listing(
                (f"{mark!r} (as in {cell!r})" for mark, cell in self.stripped.items()), 10
            )
            messages.append(f"Flags and units were stripped, and numbers kept as shown: {marks}.")
        return messages
