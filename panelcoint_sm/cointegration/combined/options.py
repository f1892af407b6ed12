"""The options of the combined test, and those of its members, which follow from them."""

from functools import cached_property
from typing import Annotated, Literal

import numpy as np

from panelcoint_sm import _checks
from panelcoint_sm._typing import Bools, Ints
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.breaks import BreakOptions
from panelcoint_sm.base.options.declaration import Options, declared
from panelcoint_sm.cointegration.banerjee_carrion.options import BanerjeeCarrionOptions
from panelcoint_sm.cointegration.westerlund_ecm.options import ECMOptions
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.panel.arrays import TERMS

_MAX_DX_LAGS = 3


def _check_shift(name: str, value: object) -> object:
    if isinstance(value, str) and value in ("trend", "full"):
        raise SpecificationError(
            f"shift={value!r} is not valid here. Use 'level', 'regime' or None; or for a "
            "break in the trend, PanelGregoryHansenTest or BanerjeeCarrionTest."
        )
    return _checks.choice(name, value, ("level", "regime", None))


@declared
class CombinedOptions(Options):
    trend: Annotated[option.Trend, "Variables may drift with either."] = "c"
    shift: Annotated[
        Literal["level", "regime"] | None,
        "What may break, at each entity's own dates: the constant, or the slopes with it. None "
        "leaves out the member that allows for breaks.",
        _check_shift,
    ] = "level"
    n_breaks: Annotated[
        int | Literal["auto"] | None,
        'How many breaks to estimate for each entity. By default "auto", which keeps as many as '
        "the data supports, from none to ``max_breaks``.",
    ] = None
    max_breaks: option.MaxBreaks = 1
    trim: option.Trim = 0.15
    break_dates: option.BreakDates = None

    def _check_together(self) -> None:
        self.breaks.check()

    @cached_property
    def breaks(self) -> BreakOptions:
        number = self.n_breaks
        if number is None and self.shift and self.break_dates is None:
            number = "auto"
        return BreakOptions(
            self.shift,
            number,
            self.trim,
            common_break=False,
            break_dates=self.break_dates,
            max_breaks=self.max_breaks,
        )


def ecm_options(options: CombinedOptions, *, means: bool) -> ECMOptions:
    """Return the options of the member ``ecm``, or with ``means`` those of ``ecm_means``."""
    if means:
        return ECMOptions(trend=options.trend, lags=0, average_lags=0)
    return ECMOptions(trend=options.trend, lags=1)


def breaks_member_options(options: CombinedOptions, dx_lags: int) -> BanerjeeCarrionOptions:
    """Return the options of the member ``breaks``, with dx and ``dx_lags`` lags of it.

    Without those lags the test would take the short-run slope for the long-run one.
    """
    return BanerjeeCarrionOptions(
        trend=options.trend,
        shift=options.shift,
        n_breaks=options.breaks.n_breaks,
        max_breaks=options.max_breaks,
        trim=options.trim,
        break_dates=options.break_dates,
        lags=0,
        standardize=True,
        leads_lags=(0, dx_lags),
    )


def choose_dx_lags(options: CombinedOptions, nobs: Ints, n_regressors: int) -> int:
    """Return the number of lags of dx for the member ``breaks``, from 0 to 3.

    It is the most for which every entity of ``nobs`` (N,) has room, and for which the coefficients
    on x, dx and its lags number at most a quarter of the median T.
    """
    for lags in range(_MAX_DX_LAGS, 0, -1):
        member = breaks_member_options(options, lags)
        is_small = n_regressors * (lags + 2) <= np.median(nobs) / 4
        if is_small and member.has_room(nobs, n_regressors, (0, lags)).all():
            return lags
    return 0


def members_have_room(options: CombinedOptions, nobs: Ints, n_regressors: int) -> Bools:
    """Return whether ``nobs`` (N,) leave every member three degrees of freedom."""
    plain = ecm_options(options, means=False).n_coefficients(n_regressors, lags=1, leads=0)
    with_means = ecm_options(options, means=True).n_coefficients(n_regressors, lags=0, leads=0)
    has_room = (nobs - 2 - plain >= 3) & (nobs - 1 - with_means >= 3)
    if options.shift:
        breaks = options.breaks
        has_room &= breaks_member_options(options, 0).has_room(nobs, n_regressors, (0, 0))
        in_breaks = (breaks.n_estimated or breaks.n_known) * breaks.n_switching(n_regressors)
        in_relation = len(TERMS[options.trend]) + 3 * n_regressors + in_breaks
        has_room &= nobs - in_relation >= 4
    return has_room
