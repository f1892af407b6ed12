"""Evaluate one factor of a formula, such as np.log(x) or lag(x, 2), on the user's frame."""

import ast
import re
from collections import ChainMap
from collections.abc import Hashable, Mapping
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import patsy
from numpy.typing import ArrayLike

from panelcoint_sm._checks import is_integer
from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.exceptions import PanelDataError, SpecificationError
from panelcoint_sm.panel.data_warnings import caller_frame, missing_value_code
from panelcoint_sm.panel.formula.categories import Categories, as_categories
from panelcoint_sm.panel.formula.row_order import Inputs, Value, depends_on_row_order
from panelcoint_sm.panel.formula.syntax import plain_name, quoted_name, stata_hint
from panelcoint_sm.panel.index import RowIndex, column, suggest_column

_HINTS = {
    "EntityEffects": "Each entity already has its own constant.",
    "TimeEffects": "Use time_effects=True.",
    **{name: f"Did you mean np.{name}?" for name in ("log", "exp", "sqrt")},
}


@dataclass
class Lags:
    """The functions ``lag`` and ``diff`` of a formula, for the rows of one frame."""

    rows: RowIndex
    skip_holes: bool

    def lag(self, x: ArrayLike, k: int = 1) -> Floats:
        """Return x_{i,t-k} for each row of ``x`` (rows,), or NaN if the entity has no such row."""
        if not is_integer(k):
            raise ValueError(f"the number of periods must be an integer, not {k!r}")
        source = self.rows.earlier(k, skip_holes=self.skip_holes)
        return np.where(source >= 0, np.asarray(x, dtype=float)[source], np.nan)

    def diff(self, x: ArrayLike, k: int = 1) -> Floats:
        """Return x_it - x_{i,t-k} for each row of ``x`` (rows,)."""
        return np.asarray(x, dtype=float) - self.lag(x, k)


class Scope:
    """The columns, functions and caller's variables that a formula's terms can use.

    ``skip_holes`` makes lags count rows instead of periods, and ``categorical`` keeps pandas
    categoricals as they are. ``notes`` collects the warnings about each column that was read.
    """

    def __init__(
        self, frame: pd.DataFrame, rows: RowIndex, *, skip_holes: bool, categorical: bool
    ) -> None:
        self.frame = frame
        self.rows = rows
        self.skip_holes = skip_holes
        self.categorical = categorical
        self.notes: dict[Hashable, list[str]] = {}
        caller, _ = caller_frame()
        self.caller: Mapping[Any, Value] = (
            ChainMap(dict(caller.f_locals), caller.f_globals) if caller else {}
        )

    def _environment(self, rows: RowIndex) -> patsy.EvalEnvironment:
        lags = Lags(rows, skip_holes=self.skip_holes)
        # These hide the caller's names: NumPy's diff would run from one entity into the next.
        functions = {"lag": lags.lag, "diff": lags.diff}
        return patsy.EvalEnvironment([functions, self.caller, {"np": np}])

    def evaluate(self, code: str, *, categorical: bool) -> Floats | Categories:
        """Return the values (columns, rows) of the factor whose Python expression is ``code``.

        If ``categorical``, a factor that has categories is returned as `Categories`.
        """
        tree = ast.parse(code, mode="eval").body
        name = plain_name(code)
        inputs = self._inputs(tree)
        if isinstance(tree, ast.Name) and code in inputs:
            result = inputs[code]
        else:
            try:
                result = self._run(code, inputs, self.rows)
            except patsy.PatsyError as error:
                raise self._explain(code, error.__cause__ or error, inputs) from None
        is_column = isinstance(tree, ast.Name) or quoted_name(tree) is not None
        if not is_column and depends_on_row_order(
            code, result, inputs, self.frame.index, self.rows, self._run
        ):
            raise SpecificationError(
                f"The term {name} goes by the order of the rows, and so may run from one entity "
                "into the next. Write lag(x, k) or diff(x), which go by the periods of each "
                "entity. Or make it a column, as with data.sort_index().groupby(level=0)['x']"
                ".cumsum()."
            )
        if categorical and (categories := as_categories(name, result, self.frame.index)):
            return categories
        if isinstance(result, pd.Series) and result.dtype.kind != "b":
            result = self._as_numbers(name, result, strict=True)
        values = np.asarray(result)
        if values.dtype.kind not in "fiu":
            raise SpecificationError(
                f"The term {name} is not numeric. Each entity already has its own constant, and "
                "breaks are set with shift= and break_dates=: take the term out of the formula."
            )
        if values.ndim not in (1, 2) or len(values) != len(self.frame):
            raise SpecificationError(
                f"The term {name} must have one value for each of the {len(self.frame):,} rows."
            )
        values = values.astype(float).reshape(len(values), -1).T
        self._refuse_undefined(name, values, tree, inputs)
        return values

    def _run(self, code: str, inputs: Inputs, rows: RowIndex) -> Value:
        factor = patsy.EvalFactor(code)
        state: dict[str, object] = {}
        # The user's code may modify its inputs.
        inputs = {name: copy(values) for name, values in inputs.items()}
        with np.errstate(all="ignore"):
            for step in range(factor.memorize_passes_needed(state, self._environment(rows))):
                factor.memorize_chunk(state, step, inputs)
                factor.memorize_finish(state, step)
            return factor.eval(state, inputs)

    def _inputs(self, tree: ast.expr) -> Inputs:
        """Return the columns and the caller's Series in an expression, as floats if possible."""
        called = {node.func for node in ast.walk(tree) if isinstance(node, ast.Call)}
        inputs = {}
        for node in ast.walk(tree):
            name = (
                node.id if isinstance(node, ast.Name) and node not in called else quoted_name(node)
            )
            values = None if name is None else column(self.frame, name)
            if values is None and isinstance(self.caller.get(name), pd.Series):
                values = self.caller[name]
                if len(values) != len(self.frame):
                    inputs[name] = values  # Such as a look-up table: not a variable.
                    continue
            if values is not None:
                inputs[name] = self._as_numbers(name, values, strict=False)
                if inputs[name].dtype == float and name not in self.notes:
                    self.notes[name] = missing_value_code(
                        name, inputs[name].to_numpy(), self.rows.entity, self.rows.describe
                    )
        return inputs

    def _as_numbers(self, name: Hashable, values: pd.Series, *, strict: bool) -> pd.Series:
        """Return a float copy of the Series in the order of the rows.

        Text that is not a number is an error if ``strict``. Otherwise that Series stays as it is,
        as do booleans and dates.
        """
        if not values.index.equals(self.frame.index):
            if not (values.index.is_unique and self.frame.index.isin(values.index).all()):
                raise PanelDataError(f"{name} is not on the index of data. Make it a column.")
            values = values.reindex(self.frame.index)
        if values.dtype.kind in "bmMc" or (self.categorical and values.dtype == "category"):
            return values.copy()
        numbers = values
        if values.dtype.kind not in "fiu":
            numbers = pd.to_numeric(values.astype(object), errors="coerce")
            text = (numbers.isna() & values.notna()).to_numpy()
            if text.any() and not strict:
                return values.copy()
            if text.any():
                row = int(text.argmax())
                raise PanelDataError(
                    f"{name} is not numeric: it holds {values.iloc[row]!r} for "
                    f"{self.rows.describe(row)}. Make it a number, or NaN if it is missing."
                )
        return pd.Series(numbers.to_numpy(float, copy=True, na_value=np.nan), index=values.index)

    def _explain(self, code: str, cause: BaseException, inputs: Inputs) -> Exception:
        """Return the error to raise for a term whose evaluation failed with ``cause``."""
        if hint := stata_hint(code, self.frame):
            return SpecificationError(hint)
        if isinstance(cause, NameError):
            name = cause.name or plain_name(code)
            return SpecificationError(
                f"The formula names {name!r}, which is neither a column of data nor a variable. "
                + (_HINTS.get(name) or suggest_column(self.frame, name))
            )
        for key, values in inputs.items():
            if len(values) == len(self.frame):
                self._as_numbers(key, values, strict=True)
        if isinstance(cause, TypeError) and "^" in code:
            power = re.sub(r" ?\^ ?", "**", code)
            power = power if power.startswith("I(") else f"I({power})"
            return SpecificationError(f"In the term {code}, ^ is not a power. Write {power}.")
        return SpecificationError(f"The term {code} cannot be evaluated: {cause}")

    def _refuse_undefined(self, name: str, values: Floats, tree: ast.expr, inputs: Inputs) -> None:
        """Refuse infinite values, and any NaN that the term itself produced, as log(-1) does.

        NaN means "not observed", so such a row would otherwise be dropped silently.
        """
        if np.isfinite(values).all():
            return
        infinite = np.isinf(values).sum(axis=0) > 0
        bad = infinite | (np.isnan(values).any(axis=0) & ~self._missing(tree, inputs))
        if bad.any():
            row = int(self.rows.order[bad[self.rows.order].argmax()])
            given = [
                f"{key} is {series.iloc[row]}"
                for key, series in inputs.items()
                if key != name and len(series) == len(bad)
            ]
            if np.isnan(values).all() and self._missing(tree, inputs).any():
                raise PanelDataError(
                    f"{name} is undefined in every row, as happens when a function such as "
                    "center meets a missing value. Drop those rows, or make the term a column."
                )
            raise PanelDataError(
                f"{name} is {'infinite' if infinite[row] else 'undefined'} for "
                f"{self.rows.describe(row)}{', where ' if given else ''}{' and '.join(given)}. "
                "Correct the value, or make it NaN if it is missing."
            )

    def _missing(self, node: ast.AST, inputs: Inputs) -> Bools:
        """Return a mask (rows,) of the rows in which an input of the expression is missing."""
        missing = np.zeros(len(self.frame), dtype=bool)
        name = node.id if isinstance(node, ast.Name) else quoted_name(node)
        if name is not None:
            values = inputs.get(name, self.caller.get(name))
            if (
                isinstance(values, pd.Series | pd.DataFrame | np.ndarray)
                and values.shape[:1] == missing.shape
            ):
                return np.asarray(pd.isna(values)).reshape(len(missing), -1).sum(axis=1) > 0
            return missing
        match node:
            case ast.Call(func=ast.Name(id="lag" | "diff" as function), args=[inner, *rest]):
                arguments = [*rest, *(keyword.value for keyword in node.keywords)]
                k = self._environment(self.rows).eval(ast.unparse(arguments[0])) if arguments else 1
                now = self._missing(inner, inputs)
                before = np.isnan(
                    Lags(self.rows, skip_holes=self.skip_holes).lag(np.where(now, np.nan, 0), k)
                )
                return before if function == "lag" else before | now
        for child in ast.iter_child_nodes(node):
            missing |= self._missing(child, inputs)
        return missing
