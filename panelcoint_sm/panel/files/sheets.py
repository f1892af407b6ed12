"""Choose which of a workbook's sheets to read, or join several into one panel."""

from typing import NamedTuple

import pandas as pd

from panelcoint_sm._text import label, listing
from panelcoint_sm.exceptions import PanelDataError, SpecificationError
from panelcoint_sm.panel.files.numbers import holds_number
from panelcoint_sm.panel.files.request import NotAPanelError, Notices, Request, Source
from panelcoint_sm.panel.files.reshape import to_panel
from panelcoint_sm.panel.files.reshape.context import TableContext
from panelcoint_sm.panel.files.reshape.pivot import UNNAMED
from panelcoint_sm.panel.files.table import find_table

_MIN_NUMBERS = 8  # A sheet with fewer is a note, unless all sheets are asked for.
_DRAFT_WORDS = ("date", "version", "draft", "extracted", "vintage", "status", "author", "source")


class Sheet(NamedTuple):
    """The panel in one sheet, the rows of the title above it, and the notices about it."""

    frame: pd.DataFrame
    title: list[list[str]]
    notices: Notices


def read_sources(
    sources: dict[str, Source], request: Request, notices: Notices, *, join: bool
) -> pd.DataFrame:
    """Return the panel, on an (entity, time) index, in the tables of a file.

    ``sources`` has the tables by sheet name. Several are joined if ``join``, or else one is chosen.
    """
    if len(sources) > 1:
        return (_join_all if join else _choose_sheet)(sources, request, notices)
    sheet = _read_sheet(next(iter(sources.values())), request)
    notices.include(sheet.notices)
    return sheet.frame


def _read_sheet(source: Source, request: Request, name: str | None = None) -> Sheet:
    """Read one table. Its ``name``, if given, stands in for an entity or period that it lacks."""
    notices = Notices()
    table = find_table(source, any_numbers=request.layout is not None)
    return Sheet(
        to_panel(TableContext(source, table, request, notices, name)), table.title, notices
    )


def _attempts(
    sources: dict[str, Source], request: Request, *, with_names: bool
) -> tuple[dict[str, Sheet], dict[str, ValueError]]:
    """Return the sheets that can be read, and the errors of the others that hold numbers."""
    sheets: dict[str, Sheet] = {}
    errors: dict[str, ValueError] = {}
    for name, source in sources.items():
        try:
            sheets[name] = _read_sheet(source, request, name if with_names else None)
        except (PanelDataError, SpecificationError) as error:
            if _count_numbers(source) >= (1 if with_names else _MIN_NUMBERS):
                errors[name] = error
    return sheets, errors


def _count_numbers(source: Source) -> int:
    return sum(map(holds_number, source.table.to_numpy().ravel()))


def _sheet_error(name: str, error: ValueError, advice: str = "") -> ValueError:
    kind = PanelDataError if isinstance(error, PanelDataError) else SpecificationError
    return kind(f"Sheet {name!r}: {error}{advice}")


def _choose_sheet(sources: dict[str, Source], request: Request, notices: Notices) -> pd.DataFrame:
    """Return the only panel in a workbook, or the sheets joined if their titles name variables.

    If a sheet that seems to hold the data cannot be read, its error is raised, since another sheet
    that can be read may be only a draft.
    """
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
        name = next(iter(errors), None) or max(sources, key=lambda sheet: sources[sheet].table.size)
        try:
            return _read_sheet(sources[name], request).frame
        except (PanelDataError, SpecificationError) as fault:
            raise _sheet_error(name, fault) from None

    ((chosen, sheet),) = sheets.items()
    order = list(sources)
    size = _count_numbers(sources[chosen])
    for name, error in errors.items():
        rivals = (
            order.index(name) < order.index(chosen) and 2 * _count_numbers(sources[name]) > size
        )
        if rivals or not isinstance(error, NotAPanelError | SpecificationError):
            raise _sheet_error(name, error, f" Or read another, as with sheet={chosen!r}.")
    if errors:
        notices.add(
            f"Read the sheet {chosen}. No panel was found in {listing(errors)}, where there are "
            "numbers too. Choose with sheet=."
        )
    notices.include(sheet.notices)
    return sheet.frame


def _join_all(sources: dict[str, Source], request: Request, notices: Notices) -> pd.DataFrame:
    """Return one panel from all the sheets that hold one, with a notice about the others."""
    sheets, errors = _attempts(sources, request, with_names=True)
    for name, error in errors.items():
        if not sheets or not isinstance(error, NotAPanelError):
            raise _sheet_error(name, error, " Or list the sheets to join in sheet=.")
    if not sheets:
        raise PanelDataError(f"None of the sheets holds a table: {listing(sources)}.")
    notices.left_out("sheet", list(errors), "no panel was found there")
    return _joined(sheets, notices)


def _names_in_titles(sheets: dict[str, Sheet]) -> list[str] | None:
    """Return a name for each sheet's one variable, from titles such as "Unit: euro", or None."""
    if any(list(sheet.frame.columns) != [UNNAMED] for sheet in sheets.values()):
        return None
    titles = [{row[0]: row[1] for row in sheet.title if len(row) == 2} for sheet in sheets.values()]
    shared = [key for key in titles[0] if all(key in title for title in titles)]
    differing = [key for key in shared if len({title[key] for title in titles}) > 1]
    # Drafts of one table differ in a date or a version, which is no variable.
    about_data = [key for key in differing if not any(word in key.lower() for word in _DRAFT_WORDS)]
    found = [", ".join(title[key] for key in about_data) for title in titles]
    return found if len(set(found)) == len(found) > 1 else None


def _joined(sheets: dict[str, Sheet], notices: Notices) -> pd.DataFrame:
    """Stack the sheets if they have different rows, and otherwise join them as variables."""
    for sheet in sheets.values():
        notices.include(sheet.notices)
    keys = next(iter(sheets.values())).frame.index.names
    frames = [sheet.frame.rename_axis(keys) for sheet in sheets.values()]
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
    """Join the frames on their index. They may share a column if they agree on its values."""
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
