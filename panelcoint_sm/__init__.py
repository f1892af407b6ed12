"""Cointegration and stationarity in panels with structural breaks and cross-section dependence."""

# One line exports a name. "as" tells editors and type checkers that it is public.
from . import _old_paths, _old_pickles
from . import datasets as datasets
from . import simulation as simulation
from ._version import __version__ as __version__
from .base.results.tests import PanelTestResults as PanelTestResults
from .cointegration.banerjee_carrion import BanerjeeCarrionTest as BanerjeeCarrionTest
from .cointegration.cce import CCECointegrationTest as CCECointegrationTest
from .cointegration.combined import CombinedCointegrationTest as CombinedCointegrationTest
from .cointegration.combined import CombinedResults as CombinedResults
from .cointegration.durbin_hausman import DurbinHausmanTest as DurbinHausmanTest
from .cointegration.gregory_hansen import PanelGregoryHansenTest as PanelGregoryHansenTest
from .cointegration.kao import KaoTest as KaoTest
from .cointegration.lm import PanelLMCointegration as PanelLMCointegration
from .cointegration.mccoskey_kao import McCoskeyKaoTest as McCoskeyKaoTest
from .cointegration.pedroni import PedroniTest as PedroniTest
from .cointegration.rank import PanelRankResults as PanelRankResults
from .cointegration.rank import PanelRankTest as PanelRankTest
from .cointegration.variance_ratio import VarianceRatioTest as VarianceRatioTest
from .cointegration.westerlund_ecm import WesterlundECMTest as WesterlundECMTest
from .diagnostics.causality import GrangerCausalityTest as GrangerCausalityTest
from .diagnostics.dependence import CrossSectionDependenceTest as CrossSectionDependenceTest
from .diagnostics.slope_homogeneity import SlopeHomogeneityTest as SlopeHomogeneityTest
from .diagnostics.structural_break import StructuralBreakResults as StructuralBreakResults
from .diagnostics.structural_break import StructuralBreakTest as StructuralBreakTest
from .estimators.amg import AugmentedMeanGroup as AugmentedMeanGroup
from .estimators.ardl import PanelARDL as PanelARDL
from .estimators.ardl import PanelARDLResults as PanelARDLResults
from .estimators.cce import CommonCorrelatedEffects as CommonCorrelatedEffects
from .estimators.dols import PanelDOLS as PanelDOLS
from .estimators.fmols import PanelFMOLS as PanelFMOLS
from .estimators.results import PanelEstimationResults as PanelEstimationResults
from .exceptions import PanelDataError as PanelDataError
from .exceptions import PanelDataWarning as PanelDataWarning
from .exceptions import SpecificationError as SpecificationError
from .panel.files import read_panel as read_panel
from .report.analyze import analyze as analyze
from .report.comparison import compare as compare
from .stationarity.factor_kpss import FactorKPSSTest as FactorKPSSTest
from .stationarity.harris_leybourne_mccabe import (
    HarrisLeybourneMcCabeTest as HarrisLeybourneMcCabeTest,
)
from .stationarity.panel_kpss import PanelKPSSTest as PanelKPSSTest
from .storage.stored import load as load
from .unitroot.bai_carrion import BaiCarrionTest as BaiCarrionTest
from .unitroot.breitung import BreitungTest as BreitungTest
from .unitroot.cips import CIPSTest as CIPSTest
from .unitroot.fisher import FisherADFTest as FisherADFTest
from .unitroot.harris_tzavalis import HarrisTzavalisTest as HarrisTzavalisTest
from .unitroot.im_pesaran_shin import ImPesaranShinTest as ImPesaranShinTest
from .unitroot.levin_lin_chu import LevinLinChuTest as LevinLinChuTest
from .unitroot.panel_lm import PanelLMUnitRootTest as PanelLMUnitRootTest
from .unitroot.panic import PANICTest as PANICTest

__all__ = ["__version__", "datasets", "simulation"]
__all__ += sorted(name for name, value in globals().items() if callable(value))

_old_paths.install()
_old_pickles.install()
