from inspect import signature

import numpy as np

import panelcoint_sm as pc
from panelcoint_sm.base.model import PanelModel
from panelcoint_sm.cointegration.base import CointegrationTest
from panelcoint_sm.estimators.base import PanelEstimator
from panelcoint_sm.stationarity.base import StationarityTest
from panelcoint_sm.unitroot.base import UnitRootTest


def exported(base):
    """So that a new class joins the shared suites as soon as it is exported."""
    values = [getattr(pc, name) for name in pc.__all__]
    return [value for value in values if isinstance(value, type) and issubclass(value, base)]


CLASSES = exported(PanelModel)
COINTEGRATION = exported(CointegrationTest)
STATIONARITY = exported(StationarityTest)
UNIT_ROOT = exported(UnitRootTest)
ESTIMATORS = exported(PanelEstimator)
ONE_VARIABLE = [cls for cls in CLASSES if cls.one_variable]
RELATIONS = [cls for cls in CLASSES if not cls.one_variable]
MODELS = {
    1: {"trend": "c", "shift": "level"},
    2: {"trend": "ct", "shift": "level"},
    3: {"trend": "ct", "shift": "trend"},
    4: {"trend": "c", "shift": "regime"},
    5: {"trend": "ct", "shift": "regime"},
    6: {"trend": "ct", "shift": "full"},
}


def takes(test, option):
    return option in signature(test).parameters


def fit(test, data, formula="y ~ x", **options):
    model = test(formula, data, **options)
    if test is pc.CombinedCointegrationTest:
        return model.fit(reps=19)
    if test is pc.PanelARDL:
        return model.fit("analytic")
    return model.fit() if test in ESTIMATORS else model.fit(inference="asymptotic")


def statistics(result):
    return result.tvalues if isinstance(result, pc.PanelEstimationResults) else result.statistics


def lm(data, formula="y ~ x", **options):
    return fit(pc.PanelLMCointegration, data, formula, **options)


def pass_through(shared):
    frame = shared("pass_through.csv").query("'1996-01' <= month <= '2004-12'")
    return frame.set_index(["unit", "month"])


def ragged(data, seed=0, most=8):
    """Each entity loses up to `most` periods at either end."""
    rng = np.random.default_rng(seed)
    keep = []
    for _, rows in data.groupby(level=0):
        head, tail = rng.integers(0, most + 1, 2)
        keep += list(rows.index[head : len(rows) - tail])
    return data.loc[keep]


def assert_same_statistics(result, expected, tolerance=1e-8):
    np.testing.assert_allclose(statistics(result), statistics(expected), atol=tolerance, rtol=0)
