"""Classes that users built on the paths and hooks that version 0.3.0 documented keep working."""

from typing import Annotated, ClassVar, Literal

import numpy as np
import pytest
from panelcoint_sm.base.declaration import declared

import panelcoint_sm as pc
from panelcoint_sm.base import vocabulary as option
from panelcoint_sm.unitroot.base import UnitRootProcedure, UnitRootTest


class MedianProcedure(UnitRootProcedure):
    tails: ClassVar = {"median": "left"}
    untabulated = "The median has no published distribution"

    def _pool(self, y, fit, ratios):
        return [np.median(ratios)], [np.median(ratios)]


@declared
class MedianTest(UnitRootTest[MedianProcedure]):
    """The median t-ratio."""

    _method, _title = MedianProcedure, "Median ADF"

    max_lags: option.MaxLags = 4
    weights: Annotated[Literal["equal", "length"], "How much each entity counts."] = "equal"

    def _check_together(self):
        if self.weights == "length" and self.time_effects:
            raise pc.SpecificationError("Choose one.")


def test_a_unit_root_test_of_the_users():
    data = pc.datasets.load_ppp()
    result = MedianTest("log_real_rate", data, weights="length").fit(reps=19)
    assert result.stat == pytest.approx(result.unit_statistics["median"].median())
    assert "Median ADF" in result.summary().as_text()
    with pytest.raises(pc.SpecificationError, match="Choose one"):
        MedianTest("log_real_rate", data, weights="length", time_effects=True)
