"""One declaration gives an option its place in the signature, its check and its help."""

import inspect
import re
from typing import Annotated, Literal

import numpy as np
import pytest
from helpers import CLASSES

import panelcoint_sm as pc
from panelcoint_sm.base.options.declaration import declared

each_class = pytest.mark.parametrize("cls", CLASSES)


@each_class
def test_every_option_is_a_real_parameter_with_its_own_explanation(cls):
    formula, data, *options = inspect.signature(cls).parameters.values()
    assert (formula.name, data.name) == ("formula", "data")
    assert {option.kind for option in options} == {inspect.Parameter.KEYWORD_ONLY}
    for parameter in (formula, data, *options):
        assert re.search(rf"^{parameter.name}( : .*)?\n    \S", cls.__doc__, re.MULTILINE)
    assert "As for" not in cls.__doc__


@each_class
def test_every_option_refuses_nonsense_by_name(cls, data):
    formula = "y" if cls.one_variable else "y ~ x"
    for name in list(inspect.signature(cls).parameters)[2:]:
        with pytest.raises(pc.SpecificationError, match=name):
            cls(formula, data, **{name: "nonsense"})
    with pytest.raises(TypeError, match="no_such_option"):
        cls(formula, data, no_such_option=1)


def test_a_model_shows_its_options_and_they_cannot_be_changed(data):
    dates = [1999]
    model = pc.PanelLMCointegration(
        "y ~ x", data, shift="level", break_dates=dates, lags=np.int8(2)
    )
    dates.append(2005)
    assert (model.trend, model.break_dates, model.lags, type(model.lags)) == ("ct", [1999], 2, int)
    with pytest.raises(AttributeError, match="Make a new model with trend="):
        model.trend = "c"


def test_a_subclass_adds_an_option_in_one_line(data):
    @declared
    class Mine(pc.FisherADFTest):
        """A test."""

        weights: Annotated[Literal["equal", "length"], "How entities count."] = "equal"

    assert "weights : {'equal', 'length'}, default 'equal'\n    How entities count." in Mine.__doc__
    fits = [Mine("y", data, weights=own).fit("asymptotic") for own in ("equal", "length")]
    assert list(pc.compare(fits).results) == ["weights=equal", "weights=length"]
    with pytest.raises(pc.SpecificationError, match="Use 'equal' or 'length'"):
        Mine("y", data, weights="none")


def test_a_subclass_may_have_a_constructor_of_its_own(data):
    class Stata(pc.PedroniTest):
        def __init__(self, data, trend="c"):
            super().__init__("y ~ x", data, trend=trend, convention="stata")
            self.trend = trend

    expected = pc.PedroniTest("y ~ x", data, trend="ct", convention="stata").fit("asymptotic")
    assert Stata(data, "ct").fit("asymptotic").stat == expected.stat
