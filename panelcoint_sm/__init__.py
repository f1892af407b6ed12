"""Cointegration and stationarity in panels with structural breaks and cross-section dependence."""

from panelcoint_sm import datasets, simulation
from panelcoint_sm._version import __version__
from panelcoint_sm.base.results import PanelTestResults
from panelcoint_sm.cointegration.banerjee_carrion import BanerjeeCarrionTest
from panelcoint_sm.cointegration.gregory_hansen import PanelGregoryHansenTest
from panelcoint_sm.cointegration.lm import PanelLMCointegration
from panelcoint_sm.cointegration.pedroni import PedroniTest
from panelcoint_sm.exceptions import PanelDataError, PanelDataWarning, SpecificationError
from panelcoint_sm.panel.files import read_panel
from panelcoint_sm.stationarity.factor_kpss import FactorKPSSTest
from panelcoint_sm.stationarity.harris_leybourne_mccabe import HarrisLeybourneMcCabeTest
from panelcoint_sm.stationarity.panel_kpss import PanelKPSSTest

__all__ = [
    "BanerjeeCarrionTest",
    "FactorKPSSTest",
    "HarrisLeybourneMcCabeTest",
    "PanelDataError",
    "PanelDataWarning",
    "PanelGregoryHansenTest",
    "PanelKPSSTest",
    "PanelLMCointegration",
    "PanelTestResults",
    "PedroniTest",
    "SpecificationError",
    "__version__",
    "datasets",
    "read_panel",
    "simulation",
]
