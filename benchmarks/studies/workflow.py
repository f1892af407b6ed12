"""The cases on which the pre-tests and the other tests of cointegration are measured."""

from dataclasses import dataclass, replace

import numpy as np

import panelcoint_sm as pc
from panelcoint_sm.simulation import BanerjeeCarrion, HarrisLeybourneMcCabe, Process, Regression
from studies import Case

WALKS = HarrisLeybourneMcCabe(n_factors=0, loading=1, rho=1, factor_root=1)
SPURIOUS = BanerjeeCarrion(n_factors=0)
UNIT_ROOT = [pc.LevinLinChuTest, pc.ImPesaranShinTest, pc.FisherADFTest, pc.CIPSTest, pc.PANICTest]
COINTEGRATION = [pc.KaoTest, pc.WesterlundECMTest, pc.CCECointegrationTest]
DEPENDENCE, SLOPES = pc.CrossSectionDependenceTest, pc.SlopeHomogeneityTest


@dataclass(frozen=True)
class Persistent(Process):
    """The changes in the factor and in the errors are AR(0.3)."""

    def generate(
        self, n_entities: int, n_periods: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        process = replace(WALKS, n_factors=1, rho=0.3, factor_root=0.3)
        changes, x = process.generate(n_entities, n_periods, rng)
        return changes.cumsum(axis=0), x


SIZE = []
for n, t in [(20, 100), (60, 30)]:
    for test in UNIT_ROOT:
        SIZE += [
            Case(test, "independent", n, t, WALKS, {}),
            Case(test, "a factor", n, t, replace(WALKS, n_factors=1), {}),
            Case(test, 'a factor, AR(0.3), `trend="ct"`', n, t, Persistent(), {"trend": "ct"}),
        ]
    for test in COINTEGRATION:
        SIZE += [
            Case(test, "independent", n, t, SPURIOUS, {}),
            Case(test, "a factor, AR(0.3)", n, t, replace(SPURIOUS, n_factors=1, ar=0.3), {}),
        ]
    for test in (DEPENDENCE, SLOPES):
        SIZE += [
            Case(test, "independent", n, t, Regression(), {}),
            Case(test, "AR(0.5)", n, t, Regression(ar=0.5), {}),
        ]
OTHER = []
POWER = [
    *(Case(test, "root 0.92", 20, 50, WALKS, {}, replace(WALKS, rho=0.92)) for test in UNIT_ROOT),
    *(Case(t, "root 0.9", 20, 50, SPURIOUS, {}, replace(SPURIOUS, rho=0.9)) for t in COINTEGRATION),
    Case(DEPENDENCE, "a factor of s.d. 0.2", 20, 50, Regression(), {}, Regression(factor=0.2)),
    Case(SLOPES, "slopes of s.d. 0.12", 20, 50, Regression(), {}, Regression(slope_spread=0.12)),
]
