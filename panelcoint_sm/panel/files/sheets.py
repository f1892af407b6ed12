"""Which of a workbook's sheets to read, and how several make one panel."""

from typing import NamedTuple

import pandas as pd

from panelcoint_sm._text import label, listing
from panelcoint_sm.exceptions import PanelDataError, SpecificationError
from panelcoint_sm.panel.files.numbers import holds_number
from panelcoint_sm.panel.files.request import NotAPanelError, Notices, Request, Source
from panelcoint_sm.panel.files.reshape import UNNAMED, Reshaper
from panelcoint_sm.panel.files.table import find_table

_FEWEST_NUMBERS = 8  # A sheet with fewer is a note, unless all sheets are asked for.
_OF_DRAFTS = ("date", "version", "draft", "extracted", "vintage", "status", "author", "source")


class Sheet(NamedTuple):
    """A panel, the rows of the title above it, and what is to be said of it."""

    frame: pd.DataFrame
    title: list[list[str]]
    notices: Notices


def read_sheet(source: Source, request: Request, name: str | None = None) -> Sheet:
    """The sheet's ``name``, if given, stands in for an entity or a period that it lacks."""
    notices = Notices()
    table = find_table(source, any_numbers=request.layout is not None)
    return Sheet(Reshaper(source, table, request, notices, name).panel(), table.title, notices)


def _attempts(
    sources: dict[str, Source], request: Request, with_names: bool
) -> tuple[dict[str, Sheet], dict[str, ValueError]]:
    """The sheets that can be read, and the errors of the others that hold numbers."""
    sheets: dict[str, Sheet] = {}
    errors: dict[str, ValueError] = {}
    for name, source in sources.items():
        try:
            sheets[name] = read_sheet(source, request, name if with_names else None)
        except (PanelDataError, SpecificationError) as error:
            if _count_numbers(source) >= (1 if with_names else _FEWEST_NUMBERS):
                errors[name] = error
    return sheets, errors


def _count_numbers(source: Source) -> int:
    return sum(map(holds_number, source.table.to_numpy().ravel()))


def _of_sheet(name: str, error: ValueError, way_out: str = "") -> ValueError:
    kind = PanelDataError if isinstance(error, PanelDataError) else SpecificationError
    return kind(f"Sheet {name!r}: {error}{way_out}")


def the_one_panel(sources: dict[str, Source], request: Request, notices: Notices) -> pd.DataFrame:
    """A sheet that cannot be read never gives way to another that may be its draft."""
    sheets, errors = _attempts(sources, request, with_names=False)
    if len(sheets) > 1 and not errors and _names_in_titles(sheets):
        return _joined(sheets, notices)
    parts = list(sheets) or list(_attempts(sources, request, with_names=True)[0])
    if len(parts) > 1:
        raise PanelDataError(
            f"Several sheets hold {'a panel' if sheets else 'data'}: {listing(parts)}. Choose with "
            "sheet=, or if each has one variable, entity or period, join them with sheet='all'."
        )
    if not sheets:
        name = next(iter(errors), None) or max(sources, key=lambda own: sources[own].table.size)
        try:
            return read_sheet(sources[name], request).frame
        except (PanelDataError, SpecificationError) as fault:
            raise _of_sheet(name, fault) from None

    ((chosen, sheet),) = sheets.items()
    order = list(sources)
    size = _count_numbers(sources[chosen])
    for name, error in errors.items():
        rivals = (
            order.index(name) < order.index(chosen) and 2 * _count_numbers(sources[name]) > size
        )
        if rivals or not isinstance(error, NotAPanelError | SpecificationError):
            raise _of_sheet(name, error, f" Or read another, as with sheet={chosen!r}.")
    if errors:
        notices.add(
            f"Read the sheet {chosen}. No panel was found in {listing(errors)}, where there are "
            "numbers too. Choose with sheet=."
        )
    notices.include(sheet.notices)
    return sheet.frame


def all_joined(sources: dict[str, Source], request: Request, notices: Notices) -> pd.DataFrame:
    sheets, errors = _attempts(sources, request, with_names=True)
    for name, error in errors.items():
        if not sheets or not isinstance(error, NotAPanelError):
            raise _of_sheet(name, error, " Or list the sheets to join in sheet=.")
    if not sheets:
        raise PanelDataError(f"None of the sheets holds a table: {listing(sources)}.")
    notices.left_out("sheet", list(errors), "no panel was found there")
    return _joined(sheets, notices)


def _names_in_titles(sheets: dict[str, Sheet]) -> list[str] | None:
    """Where each sheet has one variable, and titles such as "Unit: euro" tell them apart."""
    if any(list(sheet.frame.columns) != [UNNAMED] for sheet in sheets.values()):
        return None
    titles = [{row[0]: row[1] for row in sheet.title if len(row) == 2} for sheet in sheets.values()]
    shared = [key for key in titles[0] if all(key in title for title in titles)]
    differing = [key for key in shared if len({title[key] for title in titles}) > 1]
    # Drafts of one table differ in a date or a version, which is no variable.
    about_data = [key for key in differing if not any(word in key.lower() for word in _OF_DRAFTS)]
    found = [", ".join(title[key] for key in about_data) for title in titles]
    return found if len(set(found)) == len(found) > 1 else None


def _joined(sheets: dict[str, Sheet], notices: Notices) -> pd.DataFrame:
    frames = [sheet.frame for sheet in sheets.values()]
    for sheet in sheets.values():
        notices.include(sheet.notices)
    keys = frames[0].index.names
    frames = [frame.rename_axis(keys) for frame in frames]
    stacked = pd.concat(frames)
    if stacked.index.is_unique:
        if keys[0] == "sheet":
            notices.add(
                f"Took each sheet as an entity, with the variables {listing(stacked.columns)}. If "
                "those are the entities, give layout='entity_columns'."
            )
        return stacked

    if len({tuple(frame.columns) for frame in frames}) == 1 and frames[0].shape[1] == 1:
        variables = _names_in_titles(sheets) or list(sheets)
        frames = [
            frame.set_axis([name], axis=1) for frame, name in zip(frames, variables, strict=True)
        ]
        notices.add(f"Joined the sheets {listing(sheets)} as the variables {listing(variables)}.")
    for name, frame in zip(sheets, frames, strict=True):
        if frame.index.has_duplicates:
            entity, period = map(label, frame.index[frame.index.duplicated()][0])
            raise PanelDataError(
                f"Sheet {name!r} has duplicate rows for entity {entity} in period {period}."
            )
    return _side_by_side(dict(zip(sheets, frames, strict=True)))


def _side_by_side(frames: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Sheets may share a column, such as a country's code, as long as they agree on it."""
    index = pd.concat([frame[[]] for frame in frames.values()]).index.unique()
    columns: dict[object, pd.Series] = {}
    for sheet, frame in frames.items():
        for name, values in frame.reindex(index).items():
            earlier = columns.setdefault(name, values)
            if (differs := earlier.notna() & values.notna() & (earlier != values)).any():
                entity, period = map(label, differs.idxmax())
                raise PanelDataError(
                    f"Sheet {sheet!r} and an earlier one give different values of {name} for "
                    f"entity {entity} in period {period}. Choose one with sheet=, or list several."
                )
            columns[name] = earlier.where(earlier.notna(), values)
    return pd.DataFrame(columns)
