"""Evaluate a patsy formula to numeric columns.

`syntax` and `operators` read the text. `terms` evaluates each factor, with `row_order` and
`categories`. `spelling` deals with the names of the coefficients.
"""

import numpy as np
import pandas as pd
import patsy

from panelcoint_sm._typing import Floats
from panelcoint_sm.exceptions import PanelDataError, SpecificationError
from panelcoint_sm.panel.data_warnings import warn
from panelcoint_sm.panel.formula.categories import Categories, coded
from panelcoint_sm.panel.formula.row_order import Value
from panelcoint_sm.panel.formula.syntax import parse, term_name
from panelcoint_sm.panel.formula.terms import Scope
from panelcoint_sm.panel.index import RowIndex

_EXTREME = 1e50  # The kernels multiply up to four values together.


def evaluate_formula(
    formula: str, frame: pd.DataFrame, rows: RowIndex, skip_holes: bool, one_variable: bool
) -> tuple[list[str], Floats, list[str]]:
    """Evaluate ``y ~ x1 + x2`` on ``frame``, and return names, values and notes on the data.

    The values (1 + K, rows) are y and then the regressors, in the frame's order, with NaN where
    missing. With ``skip_holes``, lag and diff count an entity's rows instead of periods. For a test
    of ``one_variable``, the formula may be ``y`` alone, and other terms may be categorical.
    """
    description, suspects = parse(formula, frame, one_variable=one_variable)
    scope = Scope(frame, rows, skip_holes=skip_holes, categorical=one_variable)
    (dependent,) = description.lhs_termlist
    terms = [term for term in description.rhs_termlist if term.factors]
    factors = {
        factor.code: scope.evaluate(factor.code, categorical=False) for factor in dependent.factors
    }
    for code in (factor.code for term in terms for factor in term.factors):
        if code not in factors:
            factors[code] = scope.evaluate(code, categorical=one_variable)
    categorical = {code for code, value in factors.items() if isinstance(value, Categories)}
    dummies = coded(terms, factors) if categorical else {}

    names, values = _product(dependent, factors)
    if len(values) > 1:
        raise SpecificationError(
            f"{term_name(dependent)} has several columns. Give one dependent variable."
        )
    columns = [values]
    for term in terms:
        term_names, values = dummies[term] if term in dummies else _product(term, factors)
        names += term_names
        columns.append(values)
    notes = [note for found in scope.notes.values() for note in found]
    notes += [warn(suspect.message) for suspect in suspects if not suspect.factors & categorical]
    return names, np.concatenate(columns), notes


def _product(term: patsy.Term, factors: dict[str, Value]) -> tuple[list[str], Floats]:
    """Return the names and the values (columns, rows) of a term whose factors are all numeric."""
    name = term_name(term)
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
