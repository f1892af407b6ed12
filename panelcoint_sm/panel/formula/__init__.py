"""A patsy formula, evaluated to one numeric column for each variable."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import patsy

from panelcoint_sm._typing import Floats
from panelcoint_sm.exceptions import PanelDataError, SpecificationError
from panelcoint_sm.panel.data_warnings import warn
from panelcoint_sm.panel.formula.categories import Categories, coded
from panelcoint_sm.panel.formula.row_order import Value
from panelcoint_sm.panel.formula.syntax import parse, plain_name
from panelcoint_sm.panel.formula.terms import Scope
from panelcoint_sm.panel.index import RowIndex

_EXTREME = 1e50  # The kernels multiply up to four values together.


class Variables(NamedTuple):
    """The dependent variable, then the regressors: (variables, rows), with NaN where missing."""

    names: list[str]
    values: Floats
    notes: list[str]


def evaluate_formula(
    formula: str, frame: pd.DataFrame, rows: RowIndex, skip_holes: bool, one_variable: bool
) -> Variables:
    """Evaluate ``y ~ x1 + x2`` on the frame's rows, in their own order.

    For a test of ``one_variable``, ``y`` alone will do, and other terms may be categorical.
    """
    description, doubts = parse(formula, frame, one_variable=one_variable)
    scope = Scope(frame, rows, skip_holes=skip_holes, categorical=one_variable)
    (dependent,) = description.lhs_termlist
    terms = description.rhs_termlist
    terms = [term for term in terms if term.factors]
    factors = {
        factor.code: scope.evaluate(factor.code, categorical=False) for factor in dependent.factors
    }
    for code in (factor.code for term in terms for factor in term.factors):
        if code not in factors:
            factors[code] = scope.evaluate(code, categorical=one_variable)
    categorical = {code for code, own in factors.items() if isinstance(own, Categories)}
    dummies = coded(terms, factors) if categorical else {}

    names, values = _product(dependent, factors)
    if len(values) > 1:
        name = ":".join(plain_name(factor.code) for factor in dependent.factors)
        raise SpecificationError(f"{name} has several columns. Give one dependent variable.")
    columns = [values]
    for term in terms:
        own_names, values = dummies[term] if term in dummies else _product(term, factors)
        names += own_names
        columns.append(values)
    notes = [note for own in scope.notes.values() for note in own]
    notes += [warn(doubt.message) for doubt in doubts if not doubt.factors & categorical]
    return Variables(names, np.concatenate(columns), notes)


def _product(term: patsy.Term, factors: dict[str, Value]) -> tuple[list[str], Floats]:
    """The names and the columns of a term whose factors are all numbers."""
    name = ":".join(plain_name(factor.code) for factor in term.factors)
    product, *others = (factors[factor.code] for factor in term.factors)
    for values in others:
        product = (product[:, None] * values).reshape(-1, product.shape[1])
    largest = np.fmax.reduce(np.abs(product), axis=None, initial=0)
    if largest and not 1 / _EXTREME < largest < _EXTREME:
        raise PanelDataError(
            f"The largest value of {name} is {largest:.3g} in size, too extreme to compute "
            "with. Change its unit, or take its log."
        )
    return [name] if len(product) == 1 else [f"{name}[{j}]" for j in range(len(product))], product
