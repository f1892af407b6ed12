"""The checks that come before a regression in differences with breaks."""

from typing import TypeVar

from panelcoint_sm._text import counted
from panelcoint_sm._typing import Bools, Ints
from panelcoint_sm.cointegration.base import CointegrationTest
from panelcoint_sm.cointegration.differenced.procedure import (
    DifferencedOptions,
    DifferencedProcedure,
)
from panelcoint_sm.panel.break_dates import KnownDates, check_known, known_periods
from panelcoint_sm.panel.data import Panel

ProcedureT = TypeVar("ProcedureT", bound=DifferencedProcedure)


class DifferencedTest(CointegrationTest[ProcedureT]):
    """A subclass sets the three attributes before it calls the constructor."""

    _method: type[ProcedureT]
    _options: DifferencedOptions
    _break_dates: KnownDates

    def _fits(self, nobs: Ints, n_regressors: int) -> Bools:
        return self._options.fits(nobs, n_regressors, self._options.leads_lags)

    def _demands(self, n_regressors: int) -> str:
        return f"{', '.join(self._options.demands())} and {counted(n_regressors, 'regressor')}"

    def _bind(self, panel: Panel) -> ProcedureT:
        options, known = self._options, known_periods(self._break_dates, panel)
        sample = panel.arrays.shorten(*options.lost(options.leads_lags))
        check_known(known, sample, options.shortest_regime(len(panel.exog_names)), panel)
        return self._method.for_panel(options, panel.arrays, known)
