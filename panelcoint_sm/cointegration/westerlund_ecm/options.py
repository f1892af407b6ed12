"""The options of Westerlund's test, and the size of the regression that they imply."""

from functools import cached_property
from typing import Annotated

import numpy as np

from panelcoint_sm import _checks
from panelcoint_sm._typing import Ints
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import Options, declared
from panelcoint_sm.base.options.lags import KernelOptions
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.panel.arrays import TERMS

Orders = int | tuple[int, int]


def _check_orders(name: str, value: object) -> Orders:
    pair = value if isinstance(value, tuple | list) else (value, value)
    if len(pair) == 2 and all(map(_checks.is_integer, pair)) and 0 <= pair[0] <= pair[1] <= 10**6:
        return (int(pair[0]), int(pair[1])) if pair is value else int(pair[0])
    raise SpecificationError(
        f"{name}={value!r} is not valid. Use an integer of at least 0, or a (min, max) pair."
    )


def _as_range(orders: Orders) -> range:
    minimum, maximum = orders if isinstance(orders, tuple) else (orders, orders)
    return range(minimum, maximum + 1)


@declared
class ECMOptions(Options):
    """The options of `WesterlundECMTest`."""

    trend: option.TrendOrNone = "c"
    lags: Annotated[
        Orders, "p. From a (min, max) pair, each entity's is chosen by AIC.", _check_orders
    ] = 1
    leads: Annotated[Orders, "q, which may be a pair too.", _check_orders] = 0
    bandwidth: Annotated[
        option.UsualBandwidth, "This is ``xtwest``'s ``lrwindow``, with the Bartlett kernel."
    ] = 2
    westerlund: Annotated[
        bool,
        "``xtwest``'s option of that name: the conventions of the paper's own application. It "
        "needs one regressor and a constant.",
    ] = False
    average_lags: Annotated[
        int | None,
        "Allow for common factors by the cross-section means of y and x: their lagged levels, "
        "their changes, and this many lags of those. A rejection then means cointegration up to "
        "common trends, and there are only bootstrap p-values. By default there are no means.",
    ] = None
    time_effects: option.TimeEffects = False

    def _check_together(self) -> None:
        has_means = self.average_lags is not None
        if has_means and (self.time_effects or self.westerlund or self.trend == "n"):
            raise SpecificationError(
                "average_lags needs a constant, and does not go with time_effects=True or "
                "westerlund=True. Leave out one or the other."
            )

    @cached_property
    def lag_range(self) -> range:
        """The lag orders p among which AIC chooses. A fixed order is a range of one."""
        return _as_range(self.lags)

    @cached_property
    def lead_range(self) -> range:
        """The lead orders q among which AIC chooses."""
        return _as_range(self.leads)

    @cached_property
    def kernel_options(self) -> KernelOptions:
        return KernelOptions("bartlett", self.bandwidth)

    def n_coefficients(self, n_regressors: int, lags: int | Ints, leads: int | Ints) -> int | Ints:
        """Count the coefficients of an entity's regression, for one pair of orders or for (N,)."""
        count = len(TERMS[self.trend]) + 1 + lags + n_regressors * (lags + leads + 2)
        if self.average_lags is None:
            return count
        return count + (n_regressors + 1) * (self.average_lags + 2)

    def lost(self, lags: int | Ints) -> Ints:
        """Count the initial differences that the ``lags``, or the means' lags, use up."""
        return np.maximum(lags, self.average_lags or 0)
