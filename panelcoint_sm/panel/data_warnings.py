"""Checks for data that are valid but probably wrong: missing-value codes, misspelled entities."""

import inspect
import unicodedata
import warnings
from collections.abc import Callable, Hashable
from types import FrameType

import numpy as np
import pandas as pd

from panelcoint_sm._text import counted, listing
from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.exceptions import PanelDataError, PanelDataWarning

_NINES = np.array([999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 9999999, 99999999])
_CODES = np.array([*_NINES, *-_NINES, -99, -99.9, -99.99, -888, -8888, -998, -9998])
_CODES = np.union1d(_CODES, _CODES.astype(np.float32))
_TYPOGRAPHY = str.maketrans("\u2018\u2019\u201c\u201d\u2013\u2014", "''\"\"--", "\u200b")


def caller_frame() -> tuple[FrameType | None, int]:
    """Return the nearest stack frame outside this package, and how many levels up it is.

    The levels are counted from the function that calls this one.
    """
    package = __name__.partition(".")[0]
    frame = inspect.currentframe()
    depth = -1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == package:
        frame = frame.f_back
        depth += 1
    return frame, depth


def warn(message: str) -> str:
    """Issue a `PanelDataWarning` at the user's line, and return the message for the notes."""
    warnings.warn(message, PanelDataWarning, stacklevel=caller_frame()[1] + 1)
    return message


def missing_value_code(
    name: Hashable, values: Floats, entity: Ints, describe: Callable[[int], str]
) -> list[str]:
    """Warn of a value such as -9999, and return the warning in a list, or an empty list.

    ``values`` and ``entity`` have shape (rows,), and ``describe`` names a row. A code is suspect if
    it lies more than twice the range of its entity's other values outside that range, or if it is
    negative and no value but the codes is.
    """
    coded = np.abs(values) >= np.abs(_CODES).min()
    coded[coded] = np.isin(values[coded], _CODES)
    if not coded.any():
        return []
    others = pd.Series(np.where(coded, np.nan, values))
    groups = others.groupby(entity)
    low = groups.transform("min").fillna(others.min())
    high = groups.transform("max").fillna(others.max())
    far = np.maximum(low - values, values - high) > 2 * (high - low)
    suspect = np.flatnonzero(coded & (far.to_numpy() | ((values < 0) & (others.min() >= 0))))
    if len(suspect) == 0:
        return []
    row = int(suspect[0])
    message = (
        f"{name} is {values[row]:.8g} for {describe(row)}, which looks like a code for a missing "
        f"value ({counted(len(suspect), 'such value')} in all). It is used as a number. If it is "
        "a code, replace it with NaN."
    )
    return [warn(message)]


def lookalike_groups(labels: pd.Index) -> Ints:
    """Return a code for each label, equal where only spaces, case or typography differ."""
    plain = (
        unicodedata.normalize("NFKC", str(e)).casefold().translate(_TYPOGRAPHY) for e in labels
    )
    return pd.factorize(np.array(["".join(text.split()) for text in plain], dtype=object))[0]


def lookalike_entities(entities: pd.Index, entity: Ints, period: Ints) -> list[str]:
    """Refuse entity labels that differ only by spaces, case or typography.

    ``entity`` and ``period`` (rows,) are each row's positions. Similar labels that share a period
    cannot be one entity, so they only cause a warning, which is returned in a list.
    """
    if entities.dtype.kind != "O":
        return []
    group = lookalike_groups(entities)
    shared = np.bincount(group) > 1
    if not shared.any():
        return []
    cells = pd.Index(group[entity] * (period.max() + 1) + period)
    overlaps = np.zeros(len(shared), dtype=bool)
    overlaps[group[entity[cells.duplicated()]]] = True
    split = shared & ~overlaps
    names = entities[group == (split if split.any() else shared).argmax()]
    how = "spaces or letter case"
    if not "".join(map(str, names)).isascii():
        how += ", or typography"
    fault = f"The entity labels {listing(map(repr, names))} differ only by {how}"
    if split.any():
        raise PanelDataError(
            f"{fault}. If they are one entity, spell it one way, as with .str.strip().str.upper(). "
            "If not, rename one."
        )
    return [warn(f"{fault}. They share periods, so they count as separate entities.")]
