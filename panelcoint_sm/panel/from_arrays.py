"""Series, wide frames and arrays, turned into a formula and a long frame."""

import keyword
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from panelcoint_sm._text import listing
from panelcoint_sm._typing import Bools, Ints
from panelcoint_sm.exceptions import PanelDataError
from panelcoint_sm.panel.index import as_frame

# pandas objects, arrays, or a list or a dict of them. What a user gave is checked here.
Variables: TypeAlias = Any


def formula_and_frame(endog: Variables, exog: Variables) -> tuple[str, pd.DataFrame]:
    """What `from_arrays` passes on to the constructor."""
    endog = _unwrap(endog)
    frames = isinstance(endog, pd.DataFrame) and isinstance(exog, pd.DataFrame)
    if frames and endog.shape[1] == 1 and endog.columns[0] not in exog.columns:
        endog = endog.iloc[:, 0]  # The columns are variables, not entities.
    layout = _Layout(endog)
    named = list(layout.variables(endog, "y", "endog"))
    if len(named) != 1:
        raise PanelDataError(f"endog holds {len(named)} variables. Give one.")
    if exog is not None:
        named += layout.variables(exog, "x", "exog")
    names = [name for name, _ in named]
    if len(set(names)) < len(names):
        raise PanelDataError(f"The variables are named {listing(names)}. Give each its own name.")
    frame = pd.DataFrame(dict(named), index=layout.index)
    terms = [
        name if name.isidentifier() and not keyword.iskeyword(name) else f"Q({name!r})"
        for name in names
    ]
    return f"{terms[0]} ~ {' + '.join(terms[1:]) or '1'}", frame


def _is_pandas(value: object) -> bool:
    return isinstance(value, pd.Series | pd.DataFrame)


def _unwrap(value: Variables) -> Variables:
    return as_frame(value) if type(value).__name__ == "PanelData" else value


class _Layout:
    """The entities and periods of ``endog``, to which every variable is matched."""

    def __init__(self, endog: Variables) -> None:
        self.wide: pd.DataFrame | None = None
        if _is_pandas(endog) and endog.index.nlevels > 1:
            self.index = endog.index
            self.single = False
            self.needed = pd.DataFrame(endog).notna().any(axis=1).to_numpy()
            return
        if np.ndim(endog) not in (1, 2):
            raise PanelDataError(f"endog has shape {np.shape(endog)}. It must be (T, N) or (T,).")
        self.single = np.ndim(endog) == 1
        self.wide = pd.DataFrame(endog)
        if self.single:
            self.wide = self.wide.set_axis(["series"], axis=1)
        self.needed = self.wide.notna().to_numpy().T.ravel()
        entities = self.wide.columns
        periods = self.wide.index
        self.index = pd.MultiIndex.from_product(
            [entities, periods], names=[entities.name or "entity", periods.name or "time"]
        )

    def variables(
        self, value: Variables, name: str, argument: str
    ) -> Iterator[tuple[str, ArrayLike]]:
        """Each variable in ``value``, with its values in the order of ``index``."""
        value = _unwrap(value)
        if isinstance(value, list | tuple) and value and all(map(self._is_variable, value)):
            for k, item in enumerate(value, start=1):
                yield from self.variables(item, f"{name}{k}", argument)
        elif isinstance(value, Mapping):
            for key, item in value.items():
                item = item.rename(None) if isinstance(item, pd.Series) else item
                yield from self.variables(item, str(key), argument)
        elif _is_pandas(value) and (value.index.nlevels > 1 or self.single):
            yield from self._long(value, name, argument)
        elif self.wide is None:
            raise PanelDataError(f"endog is on an (entity, time) index, so {argument} must be too.")
        elif isinstance(value, pd.DataFrame):
            rows = _positions(value.index, self.wide.index, argument)
            columns = _positions(value.columns, self.wide.columns, argument)
            yield name, value.to_numpy()[np.ix_(rows, columns)].T.ravel()
        else:
            yield from self._array(np.asarray(value), self.wide.shape, name, argument)

    def _is_variable(self, item: Variables) -> bool:
        """Whether an item of a list is a whole variable, and not one row of a nested array."""
        is_array = isinstance(item, np.ndarray) and self.wide is not None
        return _is_pandas(item) or (is_array and item.size == len(self.index))

    def _long(
        self, value: pd.Series | pd.DataFrame, name: str, argument: str
    ) -> Iterator[tuple[str, ArrayLike]]:
        target = self.wide.index if self.wide is not None and self.single else self.index
        value = value.iloc[_positions(value.index, target, argument, self.needed)]
        if isinstance(value, pd.Series):
            value = value.to_frame(name if value.name is None else value.name)
        for key, series in value.items():
            yield str(key), series.array

    def _array(
        self, value: np.ndarray, shape: tuple[int, ...], name: str, argument: str
    ) -> Iterator[tuple[str, ArrayLike]]:
        given = value.shape
        if self.single and value.ndim in (1, 2):
            value = value[:, None]
        if value.shape[:2] != shape or value.ndim > 3:
            raise PanelDataError(
                f"{argument} has shape {given}, but endog has T={shape[0]} periods and "
                f"N={shape[1]} entities. It must be (T, N) or (T, N, K)."
            )
        stacked = np.atleast_3d(value)
        for k in range(stacked.shape[2]):
            yield f"{name}{k + 1}" if stacked.shape[2] > 1 else name, stacked[:, :, k].T.ravel()


def _positions(own: pd.Index, target: pd.Index, argument: str, needed: Bools | bool = True) -> Ints:
    """Where each of endog's labels is among another variable's; anywhere, if not ``needed``."""
    if own.equals(target):
        return np.arange(len(own))
    if own.has_duplicates:
        raise PanelDataError(
            f"{argument} has duplicate labels: {listing(own[own.duplicated()])}. Keep one of each."
        )
    found = own.get_indexer(target) if own.nlevels == target.nlevels else np.full(len(target), -1)
    if (lacking := (found < 0) & needed).any():
        raise PanelDataError(
            f"{argument} lacks labels that endog has: {listing(target[lacking])}. "
            "Give both the same entities and periods."
        )
    return found
