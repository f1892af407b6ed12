import numpy as np

import panelcoint_sm as pc

COINTEGRATION = [
    pc.PanelLMCointegration,
    pc.PedroniTest,
    pc.PanelGregoryHansenTest,
    pc.BanerjeeCarrionTest,
    pc.KaoTest,
    pc.WesterlundECMTest,
    pc.CCECointegrationTest,
    pc.CombinedCointegrationTest,
]
STATIONARITY = [pc.HarrisLeybourneMcCabeTest, pc.FactorKPSSTest, pc.PanelKPSSTest]
UNIT_ROOT = [pc.LevinLinChuTest, pc.ImPesaranShinTest, pc.FisherADFTest, pc.CIPSTest, pc.PANICTest]
ESTIMATORS = [pc.PanelFMOLS, pc.PanelDOLS, pc.CommonCorrelatedEffects]
ONE_VARIABLE = [*STATIONARITY, *UNIT_ROOT, pc.CrossSectionDependenceTest]
RELATIONS = [*COINTEGRATION, pc.SlopeHomogeneityTest, *ESTIMATORS]
MODELS = {
    1: {"trend": "c", "shift": "level"},
    2: {"trend": "ct", "shift": "level"},
    3: {"trend": "ct", "shift": "trend"},
    4: {"trend": "c", "shift": "regime"},
    5: {"trend": "ct", "shift": "regime"},
    6: {"trend": "ct", "shift": "full"},
}


def fit(test, data, formula="y ~ x", **options):
    model = test(formula, data, **options)
    if test is pc.CombinedCointegrationTest:
        return model.fit(reps=19)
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
