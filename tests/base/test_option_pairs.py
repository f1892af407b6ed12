"""Any two options can be given together, or else the error says why not."""

from itertools import combinations

import numpy as np
import pytest
from helpers import CLASSES, fit, statistics
from record_results import listed_settings

import panelcoint_sm as pc


def pairs_of_options(cls):
    pairs = combinations(listed_settings(cls), 2)
    return [first | second for first, second in pairs if first.keys() != second.keys()]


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
