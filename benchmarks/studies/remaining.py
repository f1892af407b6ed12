"""The size and power of the tests that referees ask for beside the main ones."""

from dataclasses import replace

import panelcoint_sm as pc
from panelcoint_sm.simulation import NULLS, BanerjeeCarrion, Process, Regression
from studies import Case, Study, economic, further, grid
from studies.breaks import Shifted
from studies.workflow import WALKS

SIZES = [(20, 30), (20, 100), (100, 40)]
SHARED_WALK = replace(WALKS, n_factors=1)
SPURIOUS = BanerjeeCarrion(n_factors=1)
RELATED = Shifted(has_x=True)
NO_COINTEGRATION = {
    "Variance ratio": pc.VarianceRatioTest,
    "Durbin-Hausman": pc.DurbinHausmanTest,
    "Rank": pc.PanelRankTest,
}


def cases(test: type, design: str, null: Process, other: Process, **options: object) -> list[Case]:
    return [Case(test, design, n, t, null, options, other) for n, t in SIZES]


def unit_root(test: type, design: str, **options: object) -> list[Case]:
    return cases(test, design, SHARED_WALK, SHARED_WALK.alternative(), **options)


def no_cointegration(test: type, design: str, **options: object) -> list[Case]:
    return cases(test, design, SPURIOUS, Shifted(has_x=True, root=0.7), **options)


def cointegration(design: str, null: Shifted = RELATED, **options: object) -> list[Case]:
    return cases(pc.McCoskeyKaoTest, design, null, replace(null, integrated=True), **options)


CASES = [
    *unit_root(pc.BreitungTest, "a factor"),
    *unit_root(pc.HarrisTzavalisTest, "a factor"),
    Case(pc.HarrisTzavalisTest, "independent", 200, 5, WALKS, {}, WALKS.alternative()),
    *unit_root(pc.FisherADFTest, 'a factor, `method="pp"`', method="pp"),
    *(case for test in NO_COINTEGRATION.values() for case in no_cointegration(test, "a factor")),
    *no_cointegration(pc.PanelRankTest, "a factor, `n_factors=1`", n_factors=1),
    *cointegration("a factor, AR(0.4)"),
    *cointegration('the same, `draws="resampled"`', draws="resampled"),
    *cointegration('a shift of 5, `shift="level"`', replace(RELATED, shift=5), shift="level"),
    *cases(
        pc.SlopeHomogeneityTest,
        "a factor, AR(0.4), `hac=True`",
        RELATED,
        Regression(ar=0.4, slope_spread=0.3),
        hac=True,
    ),
]
STUDIES = {
    "remaining": further.study(CASES, 25_000, 2000),
    "remaining-economic": Study(
        grid(design=NULLS, size=economic.SIZES, test=NO_COINTEGRATION),
        economic.single(NO_COINTEGRATION, 26_000),
        economic.render_extent,
    ),
    "remaining-held-out": Study(
        grid(design=economic.HELD_OUT_NULLS, size=economic.ONE_SIZE, test=NO_COINTEGRATION),
        economic.single(NO_COINTEGRATION, 27_000),
        economic.render_extent,
    ),
}
