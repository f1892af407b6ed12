"""Cointegration and stationarity in panels with structural breaks and cross-section dependence."""

from panelcoint_sm import datasets, simulation
from panelcoint_sm._version import __version__
from panelcoint_sm.base.results import PanelTestResults
from panelcoint_sm.cointegration.banerjee_carrion import BanerjeeCarrionTest
from panelcoint_sm.cointegration.cce import CCECointegrationTest
from panelcoint_sm.cointegration.combined import CombinedCointegrationTest, CombinedResults
from panelcoint_sm.cointegration.gregory_hansen import PanelGregoryHansenTest
from panelcoint_sm.cointegration.kao import KaoTest
from panelcoint_sm.cointegration.lm import PanelLMCointegration
from panelcoint_sm.cointegration.pedroni import PedroniTest
from panelcoint_sm.cointegration.westerlund_ecm import WesterlundECMTest
from panelcoint_sm.diagnostics.dependence import CrossSectionDependenceTest
from panelcoint_sm.diagnostics.slope_homogeneity import SlopeHomogeneityTest
from panelcoint_sm.estimators.cce import CommonCorrelatedEffects
from panelcoint_sm.estimators.dols import PanelDOLS
from panelcoint_sm.estimators.fmols import PanelFMOLS
from panelcoint_sm.estimators.results import PanelEstimationResults
from panelcoint_sm.exceptions import PanelDataError, PanelDataWarning, SpecificationError
from panelcoint_sm.panel.files import read_panel
from panelcoint_sm.report.comparison import compare
from panelcoint_sm.report.study import analyze
from panelcoint_sm.stationarity.factor_kpss import FactorKPSSTest
from panelcoint_sm.stationarity.harris_leybourne_mccabe import HarrisLeybourneMcCabeTest
from panelcoint_sm.stationarity.panel_kpss import PanelKPSSTest
from panelcoint_sm.unitroot.cips import CIPSTest
from panelcoint_sm.unitroot.fisher import FisherADFTest
from panelcoint_sm.unitroot.im_pesaran_shin import ImPesaranShinTest
from panelcoint_sm.unitroot.levin_lin_chu import LevinLinChuTest
from panelcoint_sm.unitroot.panic import PANICTest

__all__ = [
    "BanerjeeCarrionTest",
    "CCECointegrationTest",
    "CIPSTest",
    "CombinedCointegrationTest",
    "CombinedResults",
    "CommonCorrelatedEffects",
    "CrossSectionDependenceTest",
    "FactorKPSSTest",
    "FisherADFTest",
    "HarrisLeybourneMcCabeTest",
    "ImPesaranShinTest",
    "KaoTest",
    "LevinLinChuTest",
    "PANICTest",
    "PanelDOLS",
    "PanelDataError",
    "PanelDataWarning",
    "PanelEstimationResults",
    "PanelFMOLS",
    "PanelGregoryHansenTest",
    "PanelKPSSTest",
    "PanelLMCointegration",
    "PanelTestResults",
    "PedroniTest",
    "SlopeHomogeneityTest",
    "SpecificationError",
    "WesterlundECMTest",
    "__version__",
    "analyze",
    "compare",
    "datasets",
    "read_panel",
    "simulation",
]
