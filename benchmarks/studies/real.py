"""Size and power on panels made from real series, each judged against draws of its own."""

import pandas as pd

import panelcoint_sm as pc
from panelcoint_sm.simulation import Economic, HarrisLeybourneMcCabe
from studies import Case, Study, grid, headline_rates, markdown
from studies.real_designs import (
    COINTEGRATED,
    HELD_OUT,
    NO_COINTEGRATION,
    PartialAdjustment,
    PassThrough,
    Static,
    Unrelated,
)

N_PANELS = 500
DESIGNS = NO_COINTEGRATION | HELD_OUT | COINTEGRATED
TESTS = {
    "combined": pc.CombinedCointegrationTest,
    "LM": pc.PanelLMCointegration,
    "Banerjee-Carrion": pc.BanerjeeCarrionTest,
    "Pedroni": pc.PedroniTest,
    "ECM": pc.WesterlundECMTest,
}


def of_designs(names: list[str], first_seed: int, with_mean: bool = False) -> Study:
    def measure(seed: int, design: str, test: str) -> dict[str, float]:
        process, n, t = DESIGNS[design]
        case = Case(TESTS[test], design, n, t, process, {})
        return headline_rates(case, first_seed + seed, N_PANELS, design not in COINTEGRATED)

    def render(cells: pd.DataFrame) -> str:
        def shown(rate: float, published: float) -> str:
            return f"{rate:.1f}" + (f" ({published:.0f})" if with_mean and published >= 0 else "")

        rows = [
            [
                f"`{design}`",
                "{} x {}".format(*DESIGNS[design][1:]),
                *map(shown, group["rate"], group["asymptotic"]),
            ]
            for design, group in cells.groupby("design", sort=False)
        ]
        if with_mean:
            means = cells.groupby("test", sort=False)[["rate", "asymptotic"]].mean()
            rows.append(["mean", "", *map(shown, means["rate"], means["asymptotic"])])
        return markdown(["design", "N x T", *TESTS], rows)

    return Study(grid(design=names, test=TESTS), measure, render)


def on_real(test: type, design: str, process: Unrelated | Static | PartialAdjustment) -> Case:
    return Case(test, design, 20, 40, process, {})


BREAKS, LM = pc.StructuralBreakTest, pc.PanelLMCointegration
OTHERS = [
    *(on_real(BREAKS, f"GDP plus an AR({r}) error", Static("gdp", r)) for r in (0.5, 0.7)),
    *(
        on_real(BREAKS, f"the same, AR({r}), `y ~ lag(y) + x`", Static("gdp", r, lag_of_y=True))
        for r in (0.5, 0.7)
    ),
    *(
        on_real(
            BREAKS, f"partial adjustment, root {r}, `y ~ lag(y) + x`", PartialAdjustment("gdp", r)
        )
        for r in (0.5, 0.7)
    ),
    on_real(
        BREAKS, "held out: exports plus an AR(0.6) error", Static("exports", 0.6, "investment")
    ),
    *(
        Case(pc.McCoskeyKaoTest, f"`{name}`", 25, 40, Economic(name), {})
        for name in ("static", "slow", "slow_real", "x_adjusts")
    ),
    *(
        Case(pc.McCoskeyKaoTest, f"`{name}`", 20, 40, COINTEGRATED[name][0], {})
        for name in ("static_2", "gradual_2", "gradual_5")
    ),
    *(
        on_real(test, name.replace("_", " "), Unrelated(name))
        for test in (pc.ImPesaranShinTest, pc.LevinLinChuTest)
        for name in ("prices", "exchange_rate", "population")
    ),
    Case(LM, "Parity's shocks", 17, 104, PassThrough(), {}),
    Case(LM, "the same, prices follow the rates slowly", 17, 104, PassThrough(to_prices=1), {}),
    Case(LM, "the same, a factor follows inflation slowly", 17, 104, PassThrough(to_rates=2), {}),
    *(
        Case(
            pc.PanelKPSSTest,
            f"{kind}: {round(25 * share)} random walks, a strong AR({root}) factor",
            25,
            90,
            HarrisLeybourneMcCabe(n_factors=1, factor_root=root, rho=0.4, unit_root_share=share),
            {},
        )
        for kind, share in [("size", 0), ("power", 0.4)]
        for root in (0.4, 0.8)
    ),
    Case(pc.McCoskeyKaoTest, "power: `real_errors`", 25, 40, Economic("real_errors"), {}),
]


def measure_other(seed: int, **_: object) -> dict[str, float]:
    return headline_rates(OTHERS[seed], 33_000 + seed, N_PANELS)


def render_others(cells: pd.DataFrame) -> str:
    rows = [
        [f"`{c.test}`", c.design, f"{c.n} x {c.t}", f"{c.rate:.1f}"] for c in cells.itertuples()
    ]
    return markdown(["test", "data", "N x T", "rejects"], rows)


STUDIES = {
    "real-size": of_designs(list(NO_COINTEGRATION), 30_000, with_mean=True),
    "real-held-out": of_designs(list(HELD_OUT), 31_000, with_mean=True),
    "real-power": of_designs(list(COINTEGRATED), 32_000),
    "real-others": Study(
        [{"test": c.test.__name__, "design": c.design, "n": c.n, "t": c.t} for c in OTHERS],
        measure_other,
        render_others,
    ),
}
