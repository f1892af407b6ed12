"""Turn Series, wide frames and arrays into a formula and a long frame."""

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

# pandas objects, arrays, or a list or a dict of them. This module checks what the user gave.
ArrayInput: TypeAlias = Any


def formula_and_frame(endog: ArrayInput, exog: ArrayInput) -> tuple[str, pd.DataFrame]:
    """Return a formula and an (entity, time) frame for the arguments of `from_arrays`.

    ``endog`` is on an (entity, time) index, or has shape (T, N) or (T,). ``exog`` is None, or like
    ``endog``, or (T, N, K), or a list or a dict of variables.
    """
    endog = _unwrap(endog)
    frames = isinstance(endog, pd.DataFrame) and isinstance(exog, pd.DataFrame)
    if frames and endog.shape[1] == 1 and endog.columns[0] not in exog.columns:
        endog = endog.iloc[:, 0]  # The columns are variables, not entities.
    layout = _EndogLayout(endog)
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


def _unwrap(value: ArrayInput) -> ArrayInput:
    return as_frame(value) if type(value).__name__ == "PanelData" else value


class _EndogLayout:
    """The entities and periods of ``endog``, to which every variable is aligned.

    ``index`` is the (entity, time) index, and ``needed`` marks its rows in which ``endog`` has a
    value. ``wide`` is ``endog`` as a (T, N) frame, or None if it was given in long form. ``single``
    says that it is one time series.
    """

    def __init__(self, endog: ArrayInput) -> None:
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
        self, value: ArrayInput, name: str, argument: str
    ) -> Iterator[tuple[str, ArrayLike]]:
        """Yield the name of each variable in ``value``, and its values in the order of ``index``.

        ``name`` is the default name, and ``argument`` is "endog" or "exog", for error messages.
        """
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

    def _is_variable(self, item: ArrayInput) -> bool:
        """Return whether a list's item is a whole variable, and not a row of a nested array."""
        is_array = isinstance(item, np.ndarray) and self.wide is not None
        return _is_pandas(item) or (is_array and item.size == len(self.index))

    def _long(
        self, value: pd.Series | pd.DataFrame, name: str, argument: str
    ) -> Iterator[tuple[str, ArrayLike]]:
        target = self.wide.index if self.wide is not None and self.single else self.index
        value = value.iloc[_positions(value.index, target, argument, needed=self.needed)]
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


def _positions(
    labels: pd.Index, target: pd.Index, argument: str, *, needed: Bools | bool = True
) -> Ints:
    """Return the position in ``labels`` of each label in ``target``, which is endog's.

    A label that is absent is an error where it is ``needed``, and otherwise gives -1.
    """
    if labels.equals(target):
        return np.arange(len(labels))
    if labels.has_duplicates:
        raise PanelDataError(
            f"{argument} has duplicate labels: {listing(labels[labels.duplicated()])}. "
            "Keep one of each."
        )
    found = (
        labels.get_indexer(target) if labels.nlevels == target.nlevels else np.full(len(target), -1)
    )
    if (lacking := (found < 0) & needed).any():
        raise PanelDataError(
            f"{argument} lacks labels that endog has: {listing(target[lacking])}. "
            "Give both the same entities and periods."
        )
    return found
