"""Detect a term that depends on the order of the rows, by evaluating it again on shuffled rows."""

import ast
from collections.abc import Callable, Hashable
from dataclasses import replace
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from panelcoint_sm._typing import Ints
from panelcoint_sm.panel.index import RowIndex

Value: TypeAlias = Any  # Whatever a user's expression gives.
Inputs: TypeAlias = dict[Hashable, pd.Series]  # The columns that it reads.
Run = Callable[[str, Inputs, RowIndex], Value]

_ROUNDING = 1e-7  # Rounding error of a reordered sum, relative to the term's largest value.


def depends_on_row_order(
    code: str, result: Value, inputs: Inputs, index: pd.Index, rows: RowIndex, run: Run
) -> bool:
    """Return whether the value of the expression ``code`` changes when the rows are shuffled.

    ``result`` is ``run(code, inputs, rows)``, and ``index`` is the index of the user's frame.
    """
    before = _in_rows(result, index)
    if before is None:
        return False  # It is no variable at all, which is reported elsewhere.
    cycle = np.random.default_rng(0).permutation(len(index))
    order = np.empty_like(cycle)
    order[cycle] = np.roll(cycle, 1)  # No row stays in its place.

    shuffler = _Shuffler(inputs, order, lambda part: run(part, inputs, rows))
    tree = shuffler.visit(ast.parse(code, mode="eval").body)
    shuffled_rows = replace(
        rows,
        entity=rows.entity[order],
        period=rows.period[order],
        order=order.argsort()[rows.order],
    )
    try:
        after = _in_rows(run(ast.unparse(tree), shuffler.inputs, shuffled_rows), index[order])
    except Exception:  # The user's code, which may raise anything, worked in the first order.
        return True
    return after is None or not _same(before[order], after)


def _in_rows(result: Value, index: pd.Index) -> Value:
    """Return ``result`` as an array in the order of ``index``, or None if it has other rows."""
    if type(result).__module__ == "patsy.categorical":
        result = result.data
    if isinstance(result, pd.Series) and not result.index.equals(index):
        if not (result.index.is_unique and index.isin(result.index).all()):
            return None
        result = result.reindex(index)
    values = np.asarray(result)
    return values if values.shape[:1] == (len(index),) else None


def _same(before: Value, after: Value) -> bool:
    if before.shape != after.shape:
        return False
    if before.dtype.kind == "f" and after.dtype.kind == "f":
        tolerance = _ROUNDING * np.abs(before[np.isfinite(before)]).max(initial=0)
        return bool(np.allclose(before, after, rtol=0, atol=tolerance, equal_nan=True))
    return pd.Series(before.ravel()).equals(pd.Series(after.ravel()))


class _Shuffler(ast.NodeTransformer):
    """Rewrites an expression so that everything with a value for each row is shuffled.

    That includes the caller's arrays, frames and items of dicts, which count as columns in the
    order of the rows. ``inputs`` collects the shuffled values by the names that the new expression
    uses.
    """

    def __init__(self, inputs: Inputs, order: Ints, value: Callable[[str], Value]) -> None:
        self.order = order
        self.value = value
        self.variables = {name for name, values in inputs.items() if len(values) == len(order)}
        self.inputs = inputs | {name: self._shuffled(inputs[name]) for name in self.variables}

    def visit(self, node: ast.AST) -> ast.AST:
        node = self.generic_visit(node)
        if not isinstance(node, ast.Name | ast.Attribute | ast.Subscript | ast.Call):
            return node
        names = {part.id for part in ast.walk(node) if isinstance(part, ast.Name)}
        if names & {*self.variables, "Q"} or isinstance(self._value(_root(node)), ModuleType):
            return node
        value = self._value(node)
        is_array = isinstance(value, pd.Series | pd.DataFrame | pd.Index | pd.Categorical | list)
        is_array |= isinstance(value, np.ndarray) and value.ndim > 0
        if is_array and len(value) == len(self.order):
            name = f"_shuffled_{len(self.inputs)}"
            self.inputs[name] = self._shuffled(value)
            self.variables.add(name)
            return ast.Name(name, ast.Load())
        return node

    def _value(self, node: ast.AST) -> Value:
        try:
            return self.value(ast.unparse(node))
        except Exception:  # A part, such as a slice, need not have a value alone.
            return None

    def _shuffled(self, values: Value) -> Value:
        if isinstance(values, pd.Series | pd.DataFrame):
            return values.iloc[self.order]
        return (
            [values[row] for row in self.order] if isinstance(values, list) else values[self.order]
        )


def _root(node: ast.AST) -> ast.AST:
    """Return the first name of a chain such as np.arange(9).reshape(3, 3)."""
    while isinstance(node, ast.Attribute | ast.Subscript | ast.Call):
        node = node.func if isinstance(node, ast.Call) else node.value
    return node
