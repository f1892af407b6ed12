"""The class that users call for the LM test."""

from panelcoint_sm.base.options.declaration import declared
from panelcoint_sm.base.results.details import FitDetails
from panelcoint_sm.cointegration.differenced.model import DifferencedTest
from panelcoint_sm.cointegration.differenced.procedure import DifferencedOutcome
from panelcoint_sm.cointegration.lm.details import describe
from panelcoint_sm.cointegration.lm.options import LMOptions
from panelcoint_sm.cointegration.lm.procedure import LMProcedure
from panelcoint_sm.panel.data import Panel


@declared
class PanelLMCointegration(LMOptions, DifferencedTest[LMProcedure]):
    r"""Westerlund and Edgerton's LM test of no cointegration, with breaks and common factors.

    The model of entity i, with :math:`D_{it} = 1` after its break, is

    .. math::

        y_{it} = \alpha_i + \eta_i t + \delta_i D_{it} + x_{it}'\beta_i
                 + D_{it} x_{it}'\gamma_i + \lambda_i' F_t + v_{it}.

    The null hypothesis is that :math:`v_{it}` has a unit root for every entity, and the
    alternative that it is stationary for some. The statistics are ``tau``, the mean t-ratio,
    and ``phi``, the mean normalised coefficient. Both reject in the left tail.

    References
    ----------
    Westerlund, J. and D. Edgerton (2005). Panel Cointegration Tests with Deterministic Trends
    and Structural Breaks. Working Paper 2005:42, Lund University.

    Westerlund, J. and D. Edgerton (2006). Simple Tests for Cointegration in Dependent Panels
    with Structural Breaks. Working paper, Lund University.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> data = pc.datasets.load_ppp()
    >>> formula = "log_exchange_rate ~ log_relative_price"
    >>> result = pc.PanelLMCointegration(formula, data, shift="regime").fit()
    >>> result.break_dates.shape
    (20, 1)
    """

    _method = LMProcedure
    _options = LMOptions

    def _details(
        self, panel: Panel, procedure: LMProcedure, outcome: DifferencedOutcome
    ) -> FitDetails:
        return describe(panel, procedure, outcome)
