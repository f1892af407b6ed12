"""Categorical terms, such as seasonal dummies, in patsy's coding."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd
import patsy
from patsy.builtins import C

from panelcoint_sm._text import label, listing
from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.panel.formula.row_order import Value
from panelcoint_sm.panel.formula.syntax import plain_name, term_name

_MAX_CATEGORIES = 400


class Categories(NamedTuple):
    """A categorical factor, with the patsy ``contrast`` that the user asked for, or None.

    ``codes`` (rows,) has each row's position in ``levels``, or -1 if the value is missing.
    """

    codes: Ints
    levels: list[Hashable]
    contrast: object


def as_categories(name: str, result: Value, index: pd.Index) -> Categories | None:
    """Return the categories of the factor ``name``, whose value is ``result``, on ``index``.

    C(...), text, booleans and pandas categoricals have categories. Anything else gives None.
    """
    is_wrapped = type(result).__module__ == "patsy.categorical"
    values = result.data if is_wrapped else result
    if np.shape(values) != (len(index),):
        return None
    if isinstance(values, pd.Series) and not values.index.equals(index) and index.is_unique:
        values = values.reindex(index)
    values = pd.Series(values)
    # Numbers with some text among them are a fault, and not categories.
    text = values.dtype.kind == "O" and pd.to_numeric(values.astype(object), "coerce").isna().all()
    if not (is_wrapped or text or values.dtype.kind == "b" or values.dtype == "category"):
        return None
    codes, levels = values.factorize(sort=True)
    if is_wrapped and result.levels is not None:
        positions = pd.Index(list(result.levels), dtype=object).get_indexer(levels.astype(object))
        if (positions < 0).any():
            raise SpecificationError(f"In {name}, levels= lacks {listing(levels[positions < 0])}.")
        codes = np.where(codes < 0, -1, positions[codes])
        levels = result.levels
    if len(levels) > _MAX_CATEGORIES:
        raise SpecificationError(
            f"The term {name} has {len(levels):,} categories, and the limit is "
            f"{_MAX_CATEGORIES}. Use a coarser one, such as the month or the quarter."
        )
    return Categories(
        codes, [_plain(level) for level in levels], result.contrast if is_wrapped else None
    )


def _plain(level: Hashable) -> Hashable:
    """Return a level as a name should show it: the quarter 2.0 of a float column becomes 2."""
    if isinstance(level, float | np.floating) and float(level).is_integer():
        return int(level)
    if isinstance(level, pd.Timestamp | pd.Period):
        return label(level)
    return level.item() if isinstance(level, np.generic) else level


def coded(
    terms: list[patsy.Term], factors: dict[str, Value]
) -> dict[patsy.Term, tuple[list[str], Floats]]:
    """Return the names and the values (columns, rows) of each term with a categorical factor.

    ``factors`` maps each factor's code to its value. patsy is given all the terms, since a factor's
    coding depends on which others are there.
    """
    data = {}
    missing = {}
    for code, values in factors.items():
        if isinstance(values, Categories):
            filled = pd.Categorical.from_codes(np.maximum(values.codes, 0), values.levels)
            data[plain_name(code)] = C(filled, values.contrast)
            missing[code] = values.codes < 0
        else:
            data[plain_name(code)] = values.T

    def looked_up(term: patsy.Term) -> patsy.Term:
        return patsy.Term([patsy.LookupFactor(plain_name(factor.code)) for factor in term.factors])

    description = patsy.ModelDesc([], [patsy.INTERCEPT, *map(looked_up, terms)])
    try:
        design = patsy.dmatrix(description, data, NA_action=patsy.NAAction(NA_types=[]))
    except (patsy.PatsyError, ValueError, TypeError) as error:
        which = listing(map(plain_name, missing))
        raise SpecificationError(f"The categories of {which} cannot be coded: {error}") from None

    columns = {}
    for term in terms:
        categorical = [factor.code for factor in term.factors if factor.code in missing]
        if categorical:
            where = design.design_info.slice(looked_up(term))
            values = np.array(design[:, where].T)
            names = design.design_info.column_names[where]
            values[:, np.any([missing[code] for code in categorical], axis=0)] = np.nan
            is_full = len(categorical) == 1 and len(names) == len(factors[categorical[0]].levels)
            if is_full and len(term.factors) > 1:  # No contrast is used: a column for each level.
                names = [f"{term_name(term)}[{j}]" for j in range(len(names))]
            columns[term] = names, values
    return columns
