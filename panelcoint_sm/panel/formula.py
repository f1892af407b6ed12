"""A patsy formula, evaluated to one numeric column for each variable."""

import ast
import re
import warnings
from collections import ChainMap
from collections.abc import Mapping
from tokenize import TokenError
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import patsy

from panelcoint_sm._checks import is_integer
from panelcoint_sm._text import label
from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.exceptions import PanelDataError, SpecificationError
from panelcoint_sm.panel.index import RowIndex, column, suggest_column
from panelcoint_sm.panel.suspects import missing_value_code, users_frame

_EXTREME = 1e50  # The kernels multiply up to four values together.
_MOST_CATEGORIES = 400
_HINTS = {
    "EntityEffects": "Each entity already has its own constant.",
    "TimeEffects": "Use time_effects=True.",
    **{name: f"Did you mean np.{name}?" for name in ("log", "exp", "sqrt")},
}


class Variables(NamedTuple):
    """The dependent variable, then the regressors: (variables, rows), with NaN where missing."""

    names: list[str]
    values: Floats
    notes: list[str]


def caller_namespace() -> Mapping[str, Any]:
    """The variables of the nearest calling frame that is outside this package."""
    frame, _ = users_frame()
    return ChainMap(dict(frame.f_locals), frame.f_globals) if frame else {}


def evaluate_formula(
    formula: str, frame: pd.DataFrame, rows: RowIndex, skip_holes: bool, one_variable: bool
) -> Variables:
    """Evaluate ``y ~ x1 + x2`` on the frame's rows, in their own order.

    For a test of ``one_variable``, ``y`` alone will do, and other terms may be categorical.
    """
    description = _parse(formula, frame, one_variable)
    scope = _Scope(frame, rows, skip_holes, one_variable)
    names: list[str] = []
    columns = []
    for term in [*description.lhs_termlist, *description.rhs_termlist]:
        if not term.factors:
            continue
        name = ":".join(_plain_name(factor.code) for factor in term.factors)
        product = np.ones((1, len(frame)))
        for factor in term.factors:
            values, levels = scope.evaluate(factor.code, one_variable and bool(names))
            product = (product[:, None] * values).reshape(-1, len(frame))
        if levels and len(term.factors) == 1:  # The constant stands for the first category.
            names += [f"{name}[T.{level}]" for level in levels[1:]]
            columns.append(product[1:])
            continue
        if not names and len(product) > 1:
            raise SpecificationError(f"{name} has several columns. Give one dependent variable.")
        names += [name] if len(product) == 1 else [f"{name}[{j}]" for j in range(len(product))]
        columns.append(product)
        largest = np.fmax.reduce(np.abs(product), axis=None, initial=0)
        if largest and not 1 / _EXTREME < largest < _EXTREME:
            raise PanelDataError(
                f"The largest value of {name} is {largest:.3g} in size, too extreme to compute "
                "with. Change its unit, or take its log."
            )
    return Variables(
        names, np.concatenate(columns), [n for own in scope.notes.values() for n in own]
    )


def _parse(formula: str, frame: pd.DataFrame, one_variable: bool) -> Any:
    if not isinstance(formula, str):
        raise SpecificationError(
            f"The formula must be text such as 'y ~ x', not {type(formula).__name__}. "
            "For Series and arrays use from_arrays."
        )
    try:
        description = patsy.ModelDesc.from_formula(_with_quotes(formula, frame))
    except (patsy.PatsyError, SyntaxError, TokenError) as error:
        raise SpecificationError(f"The formula {formula!r} cannot be read: {error}") from None
    for term in [*description.lhs_termlist, *description.rhs_termlist]:
        for code in (factor.code for factor in term.factors if not _is_python(factor.code)):
            raise SpecificationError(
                f"The term {code!r} cannot be read. {suggest_column(frame, code)} Write a name "
                'with spaces or symbols as `its name` or Q("its name").'
            )
    if one_variable and not description.lhs_termlist:
        terms = [term for term in description.rhs_termlist if term.factors]
        if len(terms) != 1:
            raise SpecificationError(
                f"The formula {formula!r} must name one variable, as in 'q' or 'I(a - b)'."
            )
        description.rhs_termlist.remove(terms[0])
        description.lhs_termlist.append(terms[0])
    if len(description.lhs_termlist) != 1 or not description.lhs_termlist[0].factors:
        raise SpecificationError(
            f"The formula {formula!r} needs exactly one variable left of '~', as in 'y ~ x'."
        )
    if patsy.INTERCEPT not in description.rhs_termlist:
        raise SpecificationError(
            f"The formula {formula!r} removes the constant, but trend= sets the deterministic "
            "terms. Take '- 1' or '0 +' out of the formula, and use trend=."
        )
    return description


def _quoted(node: ast.AST) -> Any:
    """The column in patsy's Q("column name"), or None for any other expression."""
    match node:
        case ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=name)]):
            return name
    return None


def _is_python(code: str) -> bool:
    try:
        with warnings.catch_warnings(action="ignore"):
            ast.parse(code.strip(), mode="eval")
    except (SyntaxError, ValueError):
        return False
    return True


def _with_quotes(formula: str, frame: pd.DataFrame) -> str:
    """Names in backticks, and columns' names that can mean nothing else, go into Q("...")."""
    present = [name for name in frame.columns if isinstance(name, str) and name in formula]
    bare = [name for name in present if re.search(r"[^\W\d]", name) and not _is_python(name)]
    names = "".join(
        rf"|(?<![\w.])({re.escape(name)})(?!\w)" for name in sorted(bare, key=len)[::-1]
    )

    def quoted(match: re.Match[str]) -> str:
        return f"Q({match[match.lastindex]!r})" if match.lastindex else match[0]

    return re.sub(rf"""`([^`]+)`{names}|"[^"]*"|'[^']*'""", quoted, formula)


def _plain_name(code: str) -> str:
    name = _quoted(ast.parse(code, mode="eval").body)
    return code if name is None else str(name)


def _dummies(name: str, result: Any, n_rows: int) -> tuple[Floats, list[str]] | None:
    """A column for each category of C(...), text or booleans; None for anything else."""
    boxed = type(result).__module__ == "patsy.categorical"
    values = result.data if boxed else result
    if np.shape(values) != (n_rows,):
        return None
    values = pd.Series(values)
    # Numbers with some text among them are a fault, and not categories.
    text = values.dtype.kind == "O" and pd.to_numeric(values.astype(object), "coerce").isna().all()
    if not (boxed or text or values.dtype.kind == "b" or values.dtype == "category"):
        return None
    codes, levels = values.factorize(sort=True)
    if len(levels) > _MOST_CATEGORIES:
        raise SpecificationError(
            f"The term {name} has {len(levels):,} categories, and the limit is "
            f"{_MOST_CATEGORIES}. Use a coarser one, such as the month or the quarter."
        )
    columns = np.where(codes < 0, np.nan, codes == np.arange(len(levels))[:, None])
    return columns, [label(level) for level in levels]


class _Scope:
    """The columns and functions that a formula's terms can see."""

    def __init__(
        self, frame: pd.DataFrame, rows: RowIndex, skip_holes: bool, categorical: bool
    ) -> None:
        self.frame, self.rows, self.skip_holes = frame, rows, skip_holes
        self.categorical = categorical
        self.notes: dict[Any, list[str]] = {}
        self.caller = caller_namespace()
        # Ahead of the caller's names: NumPy's diff would run from one entity into the next.
        functions = {"lag": self.lag, "diff": self.diff}
        self.environment = patsy.EvalEnvironment([functions, self.caller, {"np": np}])

    def lag(self, x: Any, k: int = 1) -> Floats:
        if not is_integer(k):
            raise ValueError(f"the number of periods must be an integer, not {k!r}")
        source = self.rows.earlier(k, self.skip_holes)
        return np.where(source >= 0, np.asarray(x, dtype=float)[source], np.nan)

    def diff(self, x: Any, k: int = 1) -> Floats:
        return np.asarray(x, dtype=float) - self.lag(x, k)

    def evaluate(self, code: str, categorical: bool) -> tuple[Floats, list[str]]:
        """One factor of a term, as (columns, rows), and its categories if it has dummies."""
        tree = ast.parse(code, mode="eval").body
        inputs = self._inputs(tree)
        result = (
            inputs[code]
            if isinstance(tree, ast.Name) and code in inputs
            else self._run(code, inputs)
        )
        name = _plain_name(code)
        if categorical and (dummies := _dummies(name, result, len(self.frame))):
            return dummies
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
        return values, []

    def _run(self, code: str, inputs: dict[Any, Any]) -> Any:
        factor = patsy.EvalFactor(code)
        state: dict[str, Any] = {}
        try:
            with np.errstate(all="ignore"):
                for step in range(factor.memorize_passes_needed(state, self.environment)):
                    factor.memorize_chunk(state, step, inputs)
                    factor.memorize_finish(state, step)
                return factor.eval(state, inputs)
        except patsy.PatsyError as error:
            raise self._explain(code, error.__cause__ or error, inputs) from None

    def _inputs(self, tree: ast.expr) -> dict[Any, Any]:
        """The columns that an expression names, and the caller's Series in the rows' order."""
        called = {node.func for node in ast.walk(tree) if isinstance(node, ast.Call)}
        inputs = {}
        for node in ast.walk(tree):
            name = node.id if isinstance(node, ast.Name) and node not in called else _quoted(node)
            values = None if name is None else column(self.frame, name)
            if values is None and isinstance(self.caller.get(name), pd.Series):
                values = self.caller[name]
                if len(values) != len(self.frame):
                    inputs[name] = values  # Such as a look-up table: not a variable.
                    continue
            if values is not None:
                inputs[name] = self._as_numbers(name, values, strict=False)
                if inputs[name].dtype == float and name not in self.notes:
                    numbers, rows = inputs[name].to_numpy(), self.rows
                    self.notes[name] = missing_value_code(name, numbers, rows.entity, rows.describe)
        return inputs

    def _as_numbers(self, name: Any, values: pd.Series, strict: bool) -> pd.Series:
        """A float copy of the Series in the rows' order; unless ``strict``, text may stay text."""
        if not values.index.equals(self.frame.index):
            matches = values.index.is_unique and self.frame.index.isin(values.index).all()
            if not matches:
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

    def _explain(self, code: str, cause: BaseException, inputs: dict[Any, Any]) -> Exception:
        if isinstance(cause, NameError):
            name = cause.name or _plain_name(code)
            return SpecificationError(
                f"The formula names {name!r}, which is neither a column of data nor a variable. "
                + (_HINTS.get(name) or suggest_column(self.frame, name))
            )
        for name, values in inputs.items():
            if len(values) == len(self.frame):
                self._as_numbers(name, values, strict=True)
        return SpecificationError(f"The term {code} cannot be evaluated: {cause}")

    def _refuse_undefined(
        self, name: str, values: Floats, tree: ast.expr, inputs: dict[Any, Any]
    ) -> None:
        """NaN means "not observed", so one that a term itself produces must not pass as that."""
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
            methods = {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
            if methods & {"shift", "diff", "pct_change"}:
                raise SpecificationError(
                    f"The term {name} goes by the order of the rows. Write lag(x, k) or diff(x), "
                    "which go by the periods of each entity."
                )
            raise PanelDataError(
                f"{name} is {'infinite' if infinite[row] else 'undefined'} for "
                f"{self.rows.describe(row)}{', where ' if given else ''}{' and '.join(given)}. "
                "Correct the value, or make it NaN if it is missing."
            )

    def _missing(self, node: ast.AST, inputs: dict[Any, Any]) -> Bools:
        """The rows where an expression lacks one of its inputs."""
        missing = np.zeros(len(self.frame), dtype=bool)
        name = node.id if isinstance(node, ast.Name) else _quoted(node)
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
                steps = [*rest, *(keyword.value for keyword in node.keywords)]
                k = self.environment.eval(ast.unparse(steps[0])) if steps else 1
                now = self._missing(inner, inputs)
                before = np.isnan(self.lag(np.where(now, np.nan, 0), k))
                return before if function == "lag" else before | now
        for child in ast.iter_child_nodes(node):
            missing |= self._missing(child, inputs)
        return missing
