"""Any two options can be given together, or else the error says why not."""

from inspect import signature
from itertools import combinations
from typing import Literal, get_args, get_origin

import numpy as np
import pytest
from helpers import CLASSES, fit, statistics

import panelcoint_sm as pc


def listed_values(kind):
    if kind is bool:
        return [False, True]
    if get_origin(kind) is Literal:
        return list(get_args(kind))
    return [value for member in get_args(kind) for value in listed_values(member)]


def pairs_of_options(cls):
    settings = [
        (option.name, value)
        for option in signature(cls).parameters.values()
        for value in listed_values(option.annotation)
        if value != option.default and option.name not in ("gaps", "degenerate")
    ]
    return [dict(pair) for pair in combinations(settings, 2) if pair[0][0] != pair[1][0]]


@pytest.mark.slow
@pytest.mark.parametrize("cls", CLASSES)
def test_each_pair_gives_finite_numbers_or_a_clear_error(cls, data):
    formula = "y" if cls.one_variable and cls is not pc.StructuralBreakTest else "y ~ x"
    n_fitted = 0
    for options in [{}, *pairs_of_options(cls)]:
        try:
            result = fit(cls, data, formula, **options)
        except pc.SpecificationError:
            assert options
            continue
        assert np.isfinite(statistics(result)).all(axis=None), options
        n_fitted += 1
    assert n_fitted > len(pairs_of_options(cls)) / 4
