"""The base class of the LM and Banerjee-Carrion tests."""

from typing import TypeVar

from panelcoint_sm._text import counted
from panelcoint_sm._typing import Bools, Ints
from panelcoint_sm.base.options.declaration import options_of
from panelcoint_sm.cointegration.base import CointegrationTest
from panelcoint_sm.cointegration.differenced.options import DifferencedOptions
from panelcoint_sm.cointegration.differenced.procedure import (
    DifferencedOutcome,
    DifferencedProcedure,
)
from panelcoint_sm.panel.break_dates import check_known, known_periods
from panelcoint_sm.panel.data import Panel

ProcedureT = TypeVar("ProcedureT", bound=DifferencedProcedure)


class DifferencedTest(DifferencedOptions, CointegrationTest[ProcedureT, DifferencedOutcome]):
    """Checks the entities' lengths and the known break dates, and builds the procedure.

    A subclass sets ``_method`` to the class of its procedure, and ``_options`` to that of its
    options.
    """

    _method: type[ProcedureT]
    _options: type[DifferencedOptions]

    def _is_long_enough(self, nobs: Ints, n_regressors: int) -> Bools:
        return self.has_room(nobs, n_regressors, self.given_pair)

    def _length_depends_on(self, n_regressors: int) -> str:
        return f"{', '.join(self.demands())} and {counted(n_regressors, 'regressor')}"

    def _make_procedure(self, panel: Panel) -> ProcedureT:
        known = known_periods(self.breaks.known, panel)
        sample = panel.arrays.shorten(*self.lost(self.given_pair))
        check_known(known, sample, self.shortest_regime(len(panel.exog_names)), panel)
        return self._method.for_panel(options_of(self, self._options), panel.arrays, known)
